/** Builds the error for a source that is read after the end of the transaction in which it was made. */
export function endedTransactionError(source: string, cause?: unknown): Error {
  return new Error(
    `${source} was made in a transaction that has ended, so it reads no more rows. ` +
      'A source is read after the handler has returned: wrap the transaction in inTransaction() to keep it open, and give it time for the last row.',
    { cause },
  );
}
