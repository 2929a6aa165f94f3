import { ignoreRejection } from '../../values/maybe-promise';
import type { RowStream } from '../../values/streams/row-stream';

/** Gives a stream's batches in order, and can read some before they are asked for. */
export class ReadAhead {
  private readonly queue: Promise<unknown[] | undefined>[] = [];

  constructor(private readonly source: RowStream) {}

  next(): Promise<unknown[] | undefined> {
    return this.queue.shift() ?? this.source.next();
  }

  putBack(batch: unknown[]): void {
    this.queue.unshift(Promise.resolve(batch));
  }

  /** Reads until `deadline` settles, the rows end or `isFull` is truthy. Returns true if no batch was left to read. */
  async readUntil(
    deadline: Promise<void>,
    isFull: (batch: unknown[]) => unknown,
  ): Promise<boolean> {
    const late = deadline.then(() => 'late' as const);
    for (let isFirst = true; ; isFirst = false) {
      const reading = this.source.next();
      ignoreRejection(reading);
      this.queue.push(reading);
      const batch = await Promise.race([late, reading]);
      if (!batch) return isFirst;
      if (batch === 'late' || isFull(batch)) return false;
    }
  }
}
