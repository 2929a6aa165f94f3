import { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { isStreamableFile } from '../../core/nest-classes';
import { LIMITS } from '../../core/limits';
import type { InTransaction } from '../../replies/in-transaction';
import { ignoreRejection, type MaybePromise } from '../../values/maybe-promise';
import { ROWS_CLOSED } from '../../values/streams/row-batcher';
import { isAsyncIterable } from '../../values/streams/row-source';
import { RowStream } from '../../values/streams/row-stream';
import type { ResponseWriter } from '../http/response-writer';
import type { HandlerResult } from '../request/handler-result';

/** Runs the callback of `inTransaction()`. `load` reads and transforms the value that the app passes to `read`. */
export function loadInTransaction(
  carrier: InTransaction,
  response: ResponseWriter,
  load: (value: unknown) => MaybePromise<HandlerResult>,
): Promise<HandlerResult> {
  return new Transaction(response, load).run(carrier);
}

/** Ties a response to a transaction: if either fails, so does the other. */
class Transaction {
  /** The pipeline awaits this. */
  private readonly result = Promise.withResolvers<HandlerResult>();
  /** The app's `read()` returns this. Resolving it lets the app commit, and rejecting it makes it roll back. */
  private readonly reading = Promise.withResolvers<void>();
  /** Resolves when the app's callback has ended, and so has committed or rolled back. */
  private readonly callbackEnd = Promise.withResolvers<void>();
  private wasReadCalled = false;
  private isFullyRead = false;
  private failure: { error: unknown } | undefined;

  constructor(
    private readonly response: ResponseWriter,
    private readonly load: (value: unknown) => MaybePromise<HandlerResult>,
  ) {
    ignoreRejection(this.reading.promise);
  }

  run(carrier: InTransaction): Promise<HandlerResult> {
    void this.runCallback(carrier);
    return this.result.promise;
  }

  private async runCallback(carrier: InTransaction): Promise<void> {
    try {
      await carrier.run((value) => this.read(value));
      if (!this.isFullyRead)
        this.fail(
          new TypeError(
            'The callback of inTransaction() ended before its result was read. Return or await read(result) within the transaction.',
          ),
        );
    } catch (error) {
      // The callback's error wins: the app may have translated the one that `read()` rejected with.
      this.failure = { error };
      this.fail(error);
    }
    this.callbackEnd.resolve();
    if (this.failure) this.result.reject(this.failure.error);
  }

  private read(value: unknown): Promise<void> {
    if (this.wasReadCalled) {
      const error = new TypeError(
        "inTransaction()'s read() was called twice. A response can be read only once, so the transaction must not be retried.",
        { cause: this.failure?.error },
      );
      this.fail(error);
      const refused = Promise.reject(error);
      ignoreRejection(refused);
      return refused;
    }
    this.wasReadCalled = true;
    if (!this.failure) this.loadResult(value).then(this.result.resolve, this.result.reject);
    return this.reading.promise;
  }

  private async loadResult(value: unknown): Promise<HandlerResult> {
    const loading = (async () => {
      const result = await this.load(value);
      const source: unknown = isStreamableFile(result.data) ? result.data.getStream() : result.data;
      return { result, rows: isAsyncIterable(source) ? RowStream.from(source, LIMITS) : undefined };
    })();
    this.response.onEnd(() => void this.abort(loading.then(({ rows }) => rows?.close())));
    const { result, rows } = await this.whileOpen(loading);
    if (rows) return { ...result, data: toSameStreamKind(result.data, this.commitAtEnd(rows)) };
    await this.commit();
    return result;
  }

  /** Returns the same rows, as a stream that ends only after the transaction has committed. */
  private commitAtEnd(rows: RowStream): RowStream {
    const close = (): Promise<void> => rows.close().then(() => this.fail(ROWS_CLOSED));
    const read = async (): Promise<unknown[] | undefined> => {
      const batch = await this.whileOpen(this.failure ? Promise.resolve([]) : rows.next(), rows);
      if (!batch) await this.commit();
      return batch;
    };
    return RowStream.fromBatches(read, () => (this.isFullyRead ? rows.close() : close()));
  }

  /** Awaits a read. If the read or the transaction has failed by then, waits for the rollback and throws. */
  private async whileOpen<T>(work: Promise<T>, rows?: RowStream): Promise<T> {
    try {
      const value = await work;
      this.throwIfFailed();
      return value;
    } catch (error) {
      await rows?.close();
      this.fail(error);
      await this.callbackEnd.promise;
      throw this.failure?.error;
    }
  }

  private async commit(): Promise<void> {
    this.isFullyRead = true;
    this.reading.resolve();
    await this.callbackEnd.promise;
    this.throwIfFailed();
  }

  /** Rolls back when the response ends early. A running query gets a moment to stop, since it needs the connection. */
  private async abort(closing: Promise<unknown>): Promise<void> {
    ignoreRejection(closing);
    if (this.isFullyRead) return;
    this.failure ??= { error: ROWS_CLOSED };
    await Promise.race([
      Promise.allSettled([closing]),
      sleep(LIMITS.closeWaitMs, undefined, { ref: false }),
    ]);
    this.fail(ROWS_CLOSED);
  }

  private fail(error: unknown): void {
    this.failure ??= { error };
    this.reading.reject(this.failure.error);
  }

  private throwIfFailed(): void {
    if (this.failure) throw this.failure.error;
  }
}

/** Wraps `rows` in the same kind of stream as `original`, since the kind decides how Nest sends it. */
function toSameStreamKind(original: unknown, rows: RowStream): unknown {
  if (original instanceof RowStream) return rows;
  if (isStreamableFile(original)) {
    const stream = Readable.from(delayLastBatch(rows), { objectMode: false });
    return Object.assign(original, { getStream: () => stream });
  }
  if (original instanceof Readable)
    return Readable.from(rows, { objectMode: original.readableObjectMode });
  return original instanceof ReadableStream
    ? Readable.toWeb(Readable.from(rows))
    : rows[Symbol.asyncIterator]();
}

/** Delays the last batch until the commit. A file that reaches its Content-Length looks complete, commit or not. */
async function* delayLastBatch(rows: RowStream): AsyncGenerator {
  let held: unknown[] = [];
  for await (const batch of rows.batches()) {
    yield* held;
    held = batch;
  }
  yield* held;
}
