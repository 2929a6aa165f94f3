/** The time from one `BEGIN`, `COMMIT` or `ROLLBACK` on a connection to the next. */
export interface TransactionSpan {
  /** Whether a `COMMIT` or a `ROLLBACK` has ended the span, which shows that it was a transaction. */
  hasEnded: boolean;
}

const BOUNDARY =
  /^\s*(?:(BEGIN|START\s+TRANSACTION)|COMMIT|END|ABORT|ROLLBACK(?!\s+(?:\w+\s+)?TO\b))\b/i;

const spans = new WeakMap<object, TransactionSpan>();

/** Finds a connection's current span. `watch` is called once for each connection, and must report all its statements. */
export function getCurrentSpan(
  connection: object,
  watch: (onStatement: (sql: string) => void) => void,
): TransactionSpan {
  const known = spans.get(connection);
  if (known) return known;
  let span = { hasEnded: false };
  spans.set(connection, span);
  watch((sql) => {
    const boundary = BOUNDARY.exec(sql);
    if (!boundary) return;
    span.hasEnded = boundary[1] === undefined;
    spans.set(connection, (span = { hasEnded: false }));
  });
  return span;
}
