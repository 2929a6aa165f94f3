import { LIMITS } from '../../core/limits';
import { isPlainObject } from '../../values/dictionary';
import { estimateBytes } from '../../values/streams/estimate-bytes';

type BatchIterator = AsyncIterator<unknown[]>;
type BatchRead = ReturnType<BatchIterator['next']>;

/** The first rows of a table, read before any output to infer its columns and their widths. */
interface Lookahead {
  readonly rows: unknown[];
  /** The batches after `rows`. */
  readonly rest: AsyncIterable<unknown[]>;
}

export interface LookaheadSize {
  /** How many rows to wait for, however long they take. */
  readonly minRows: number;
  /** How many rows to read if they arrive within `LIMITS.headerWaitMs`. */
  readonly maxRows: number;
  /** For streamed rows, reading also stops at `LIMITS.headerBytes`, even before `minRows`. */
  readonly isStreamed: boolean;
}

/** Reads whole batches, so the result may have more than `maxRows` rows. */
export async function readLookahead(
  source: BatchIterator,
  { minRows, maxRows, isStreamed }: LookaheadSize,
): Promise<Lookahead> {
  const rows: unknown[] = [];
  let pending: BatchRead | undefined;
  let isLate = false;
  let wake: ((result: undefined) => void) | undefined;
  const timer = setTimeout(() => {
    isLate = true;
    wake?.(undefined);
  }, LIMITS.headerWaitMs);
  // Not Promise.race(): one deadline promise raced against every read would keep all their batches in memory.
  const readUntilDeadline = (read: BatchRead): Promise<Awaited<BatchRead> | undefined> =>
    new Promise((resolve, reject) => {
      read.then(resolve, reject);
      wake = resolve;
      if (isLate) resolve(undefined);
    });
  try {
    for (let bytes = 0; rows.length < maxRows && bytes < LIMITS.headerBytes;) {
      pending = source.next();
      const result = await (rows.length < minRows ? pending : readUntilDeadline(pending));
      if (!result) break;
      pending = undefined;
      if (result.done) break;
      // Keep copies, so that the app's own row objects are short-lived. If thousands of them survive, V8 allocates all
      // later ones in its old generation, which slows the whole export by a fifth.
      for (const row of result.value)
        rows.push(isStreamed && isPlainObject(row) && !JSON.isRawJSON(row) ? { ...row } : row);
      if (isStreamed && rows.length < maxRows)
        for (const row of result.value) bytes += estimateBytes(row);
    }
  } finally {
    clearTimeout(timer);
  }
  async function* rest(): AsyncGenerator<unknown[]> {
    // A read cannot be cancelled, so the one that missed the deadline holds the next rows.
    const late = await pending;
    if (late && !late.done) yield late.value;
    yield* { [Symbol.asyncIterator]: () => source };
  }
  return { rows, rest: rest() };
}
