import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { estimateBytes } from './estimate-bytes';
import { type RowSource, SourceReader } from './row-source';

export interface BatchLimits {
  readonly batchRows: number;
  readonly batchBytes: number;
  readonly batchWaitMs: number;
  readonly closeWaitMs: number;
}

/**
 * Reads a source in batches, at most one batch ahead of its consumer. A batch is handed over when it is full or
 * after `batchWaitMs`, so a fast source is encoded in bulk and a slow one is not held up.
 */
export class RowBatcher {
  private readonly reader: SourceReader;
  private rows: unknown[] = [];
  private bytes = 0;
  private failure: { error: unknown } | undefined;
  private isReading = false;
  private hasEnded = false;
  private isOverdue = false;
  private timer: NodeJS.Timeout | undefined;
  private wake: (() => void) | undefined;
  private closing: Promise<void> | undefined;

  constructor(
    source: RowSource,
    private readonly limits: BatchLimits,
  ) {
    this.reader = new SourceReader(source);
  }

  async next(): Promise<unknown[] | undefined> {
    // Yield to the event loop: a source that never waits would block other requests.
    await nextTurn();
    if (!this.hasEnded && !this.isOverdue && this.hasRoom) {
      await new Promise<void>((resolve) => {
        this.wake = resolve;
        if (!this.isReading) void this.read();
      });
    }
    clearTimeout(this.timer);
    if (this.failure) throw this.failure.error;
    const batch = this.rows;
    this.rows = [];
    this.bytes = 0;
    this.isOverdue = false;
    return batch.length > 0 ? batch : undefined;
  }

  /** Resolves when the source has closed, or after `closeWaitMs` if that takes longer. */
  async close(): Promise<void> {
    if (!this.hasEnded) {
      this.hasEnded = true;
      this.failure = { error: ROWS_CLOSED };
      this.wake?.();
      const timeout = sleep(this.limits.closeWaitMs, undefined, { ref: false });
      this.closing = Promise.race([this.reader.close(), timeout]);
    }
    await this.closing;
  }

  private get hasRoom(): boolean {
    return this.rows.length < this.limits.batchRows && this.bytes < this.limits.batchBytes;
  }

  private async read(): Promise<void> {
    this.isReading = true;
    try {
      while (!this.hasEnded && this.hasRoom) {
        const step = await this.reader.next();
        if (step.done) this.hasEnded = true;
        else this.add(step.value);
      }
    } catch (error) {
      this.hasEnded = true;
      this.failure ??= { error };
    }
    this.isReading = false;
    this.wake?.();
  }

  private add(row: unknown): void {
    this.bytes += estimateBytes(row);
    if (this.rows.push(row) > 1) return;
    this.timer = setTimeout(() => {
      this.isOverdue = true;
      this.wake?.();
    }, this.limits.batchWaitMs);
  }
}

/** Thrown to stop work on rows that nobody waits for any more. This error is not a server failure. */
export const ROWS_CLOSED = new Error('The rows were closed before their end.');

export function isRowsClosed(thrown: unknown): boolean {
  return thrown === ROWS_CLOSED;
}
