import { AsyncResource } from 'node:async_hooks';
import type { MaybePromise } from '../maybe-promise';
import { type BatchLimits, RowBatcher } from './row-batcher';
import type { RowSource } from './row-source';

/** A response's rows, to be read once. */
export interface Rows extends AsyncIterable<unknown> {
  /** False if all rows are in memory. They then come as one batch. */
  readonly streamed: boolean;
  /** The same rows in groups, which is much faster to encode than one by one. */
  batches(): AsyncIterable<unknown[]>;
}

type NextBatch = () => MaybePromise<unknown[] | undefined>;

/** The implementation of {@link Rows}: batches that are pulled one at a time, and can be mapped on the way. */
export class RowStream implements Rows {
  private peeked: unknown[] | undefined;

  private constructor(
    private readonly read: NextBatch,
    /** Closes the source. Never rejects, and may be called more than once. */
    readonly close: () => Promise<void>,
    readonly streamed: boolean,
  ) {}

  static of(rows: unknown[]): RowStream {
    const batches = rows.length > 0 ? [rows] : [];
    return new RowStream(
      () => batches.pop(),
      () => Promise.resolve(),
      false,
    );
  }

  static from(source: RowSource, limits: BatchLimits): RowStream {
    if (source instanceof RowStream) return source;
    const batcher = new RowBatcher(source, limits);
    return RowStream.fromBatches(
      () => batcher.next(),
      () => batcher.close(),
    );
  }

  /** Runs `read` and `close` in the async context of this call, not in that of the socket's events. */
  static fromBatches(read: NextBatch, close: () => Promise<void>): RowStream {
    const scope = new AsyncResource('nest-api-response.rows');
    return new RowStream(
      () => scope.runInAsyncScope(read),
      () => scope.runInAsyncScope(close),
      true,
    );
  }

  /** The next batch, which is never empty, or `undefined` at the end. */
  async next(): Promise<unknown[] | undefined> {
    let batch = this.peeked ?? (await this.read());
    this.peeked = undefined;
    while (batch?.length === 0) batch = await this.read();
    return batch;
  }

  /** Waits for the next batch, without consuming it. */
  async peek(): Promise<unknown[]> {
    return (this.peeked = await this.next()) ?? [];
  }

  map(mapBatch: (batch: unknown[]) => MaybePromise<unknown[]>): RowStream {
    const read: NextBatch = async () => {
      const batch = await this.next();
      return batch && mapBatch(batch);
    };
    return this.streamed
      ? RowStream.fromBatches(read, this.close)
      : new RowStream(read, this.close, false);
  }

  async *batches(): AsyncGenerator<unknown[]> {
    try {
      for (let batch = await this.next(); batch; batch = await this.next()) yield batch;
    } finally {
      void this.close();
    }
  }

  async *[Symbol.asyncIterator](): AsyncGenerator {
    for await (const batch of this.batches()) yield* batch;
  }
}
