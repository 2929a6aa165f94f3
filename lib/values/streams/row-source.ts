import type { Readable } from 'node:stream';
import { attempt, ignoreRejection } from '../maybe-promise';

/** An iterable that a handler may return to stream its rows. */
export type RowSource = AsyncIterable<unknown> | IterableIterator<unknown>;

export function isAsyncIterable(value: unknown): value is AsyncIterable<unknown> {
  return (
    typeof (value as Partial<AsyncIterable<unknown>> | null)?.[Symbol.asyncIterator] === 'function'
  );
}

/** Whether a value is a generator or an iterator such as `map.values()`, which JSON would write as `{}`. */
export function isSyncIterator(value: unknown): value is IterableIterator<unknown> {
  const iterator = value as (Partial<IterableIterator<unknown>> & { toJSON?: unknown }) | null;
  return (
    typeof iterator?.next === 'function' &&
    typeof iterator[Symbol.iterator] === 'function' &&
    iterator.toJSON === undefined
  );
}

export function isRowSource(value: unknown): value is RowSource {
  return isAsyncIterable(value) || isSyncIterator(value);
}

/** Adds an error listener, without which a Node stream's error ends the process. Its reader still gets the error. */
export function deferStreamErrors(source: RowSource): void {
  const stream = source as Partial<Readable>;
  if (stream.pipe) stream.on?.('error', ignore);
}

function ignore(): void {}

/** Reads any kind of source, and closes it. */
export class SourceReader {
  private readonly iterator: AsyncIterator<unknown> | Iterator<unknown>;
  private hasStarted = false;

  constructor(private readonly source: RowSource) {
    deferStreamErrors(source);
    this.iterator = openIterator(source);
  }

  next(): IteratorResult<unknown> | Promise<IteratorResult<unknown>> {
    this.hasStarted = true;
    return this.iterator.next();
  }

  /** Never rejects. A generator that is awaiting something closes only once that has settled. */
  async close(): Promise<void> {
    const source = this.source as { destroy?: () => unknown; close?: () => unknown };
    const ignoringErrors = (work: () => unknown): unknown => attempt<unknown>(work, ignore);
    // Start an unstarted generator, which would otherwise skip its `finally`.
    if (!this.hasStarted) ignoreRejection(ignoringErrors(() => this.next()));
    // Close the source too: the iterator of a stream or a cursor handles return() only after its next row.
    await Promise.all([
      ignoringErrors(() => (source.destroy ?? source.close)?.call(source)),
      ignoringErrors(() => this.iterator.return?.()),
    ]);
  }
}

function openIterator(source: RowSource): AsyncIterator<unknown> | Iterator<unknown> {
  if (!(source instanceof ReadableStream))
    return isAsyncIterable(source) ? source[Symbol.asyncIterator]() : source;
  // Only a reader can cancel a web stream while a read is pending.
  const reader = (source as ReadableStream<unknown>).getReader();
  return {
    next: () => reader.read() as Promise<IteratorResult<unknown>>,
    return: () => reader.cancel().then(() => ({ done: true, value: undefined })),
  };
}
