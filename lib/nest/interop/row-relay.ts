import { AsyncResource } from 'node:async_hooks';
import type { ObservableNotification, Subscriber } from 'rxjs';
import { LIMITS } from '../../core/limits';
import { prepareForInterceptor } from '../../pipeline/answer';
import { createCollectionLimit } from '../../pipeline/data/rows';
import { OpenStreams } from '../../pipeline/http/open-streams';
import type { Exchange } from '../../pipeline/request/exchange';
import { Reply } from '../../replies/reply';
import { isRowsClosed, ROWS_CLOSED } from '../../values/streams/row-batcher';
import { RowStream } from '../../values/streams/row-stream';
import { ReadAhead } from './read-ahead';
import { ReplayGuard } from './replay-guard';
import { WatchedRows } from './watched-rows';
import { WholeListCheck } from './whole-list-check';

/** A value (kind `N`), an error (`E`) or the completion (`C`) of the interceptor's observable. */
type InterceptorOutput = ObservableNotification<unknown>;

/** The result of {@link RowRelay.start} if the interceptor completes without a value. */
export const NO_VALUE = Symbol('nothing');

const RESHAPES_LIST = 'turns the list into something else';
const NEEDS_ALL_ROWS = 'sorts the list or cuts it short';

/**
 * Takes a stream through one of the app's interceptors, which gets the first batch as an array. If it reads no row, the
 * other batches skip it. Otherwise each is a further value. See docs/design/streams.md.
 */
export class RowRelay {
  private readonly outputs: InterceptorOutput[] = [];
  private readonly batches: ReadAhead;
  private readonly check = new WholeListCheck();
  private readonly guard: ReplayGuard;
  private readonly openStreams: OpenStreams;
  /** The interceptor's async context. Its input is ended there, so that a commit finds its transaction. */
  private readonly scope = new AsyncResource('nest-api-response.relay');
  private wake: (() => void) | undefined;
  private aborting: Promise<void> | undefined;
  /** The interceptor has returned the first batch unread, so later batches skip it. */
  private passesRowsBy = false;
  private isDrained = false;
  /** The relay has completed the input before the last row, to make the interceptor emit. */
  private wasCompletedEarly = false;
  private mustWarnOfEarlyEnd = false;
  /** The interceptor's first input and output. If no batch follows, they are recorded as whole results. */
  private onlyBatch: unknown[] | undefined;

  constructor(
    private readonly exchange: Exchange,
    private readonly name: string,
    private readonly source: RowStream,
    private readonly input: Subscriber<unknown>,
  ) {
    const { state, response } = exchange;
    this.batches = new ReadAhead(source);
    this.guard = ReplayGuard.of(state.plan);
    if (!response.openStreams) response.ignoreLateHeaders();
    this.openStreams = response.openStreams ??= new OpenStreams();
    this.openStreams.add({
      isDrained: () => this.isDrained,
      finish: () => this.scope.runInAsyncScope(() => this.finish()),
      fail: (error) => this.abort(error),
    });
    response.onEnd(() => {
      const isForced = state.runtime.isClosing && response.isAborted;
      void this.abort(isForced ? new Error('The response was cut by a shutdown.') : ROWS_CLOSED);
    });
  }

  receive(output: InterceptorOutput): void {
    this.outputs.push(output);
    this.wake?.();
  }

  /** Resolves to the next interceptor's input: a stream, or plain data if there is one batch and an obstacle. */
  start(isDetached: boolean): Promise<unknown> {
    return this.failAllOnError(this.relayFirst(isDetached));
  }

  private async relayFirst(isDetached: boolean): Promise<unknown> {
    const { exchange, guard, input } = this;
    const batch = (await this.batches.next()) ?? [];
    const watched = new WatchedRows(batch, true);
    guard.recordBatch(exchange.state, batch, true);
    input.next(watched.rows);
    if (this.outputs.length === 0) await this.completeIfAwaited(isDetached);
    const output = await this.nextOutput();
    const wasRead = watched.stop();
    if (output?.kind === 'E') throw output.error;
    if (output?.kind !== 'N') return this.abort(ROWS_CLOSED).then(() => NO_VALUE);

    const data = await prepareForInterceptor(exchange, output.value, true);
    this.mustWarnOfEarlyEnd = input.closed;
    this.passesRowsBy = !wasRead && data === watched.rows;
    this.onlyBatch = [batch, data];
    if (wasRead && Array.isArray(data)) guard.recordBatch(exchange.state, data, true);
    const obstacle = this.findObstacle(watched, data, wasRead || output.value instanceof Reply);
    if (!obstacle) return this.toStream(data as unknown[]);
    if (await this.nextBatch()) throw this.relayError(obstacle);
    await this.openStreams.finish();
    return data;
  }

  /**
   * Completes the input if the interceptor emits nothing for a second: it may be waiting for that, as `lastValueFrom`
   * does. Meanwhile rows are read ahead, while any transaction that it holds is still open.
   */
  private async completeIfAwaited(isDetached: boolean): Promise<void> {
    const deadline = this.waitForOutput(LIMITS.interceptorWaitMs);
    const isFull = createCollectionLimit(this.exchange.state);
    const isOneBatch = await this.batches.readUntil(deadline, isFull);
    if (!isOneBatch && !isDetached) await deadline;
    this.wake?.();
    this.wasCompletedEarly = this.outputs.length === 0 && !this.aborting && !this.input.closed;
    if (this.wasCompletedEarly) this.input.complete();
  }

  /** Says why the interceptor cannot be given further batches, or returns `undefined` if it can. */
  private findObstacle(
    watched: WatchedRows,
    data: unknown,
    isFromRows: boolean,
  ): string | undefined {
    if (this.passesRowsBy) return undefined;
    if (!Array.isArray(data) || !isFromRows) return RESHAPES_LIST;
    if (this.input.closed)
      return 'reads the rows but takes only one value, as lastValueFrom() and take(1) do, or was too slow';
    return this.check.isViolatedBy(watched, data) ? NEEDS_ALL_ROWS : undefined;
  }

  private toStream(first: unknown[]): RowStream {
    const ready = [first];
    const read = (): unknown[] | Promise<unknown[] | undefined> =>
      ready.pop() ?? this.failAllOnError(this.relayNext());
    return RowStream.fromBatches(read, this.source.close);
  }

  private async relayNext(): Promise<unknown[] | undefined> {
    const batch = await this.nextBatch();
    if (batch && this.mustWarnOfEarlyEnd) this.warnOfEarlyEnd();
    if (!batch || this.passesRowsBy) return batch;
    if (this.outputs[0]?.kind === 'N') throw this.relayError('gives more values than it gets');
    const { state } = this.exchange;
    const length = this.check.limitBatchLength(batch.length);
    if (length < batch.length) this.batches.putBack(batch.slice(length));
    const watched = new WatchedRows(batch.slice(0, length), false);
    this.guard.recordBatch(state, watched.batch, false);
    this.input.next(watched.rows);
    const output = await this.nextOutput(state.settings.stalledMs);
    watched.stop();
    if (output?.kind === 'E') throw output.error;
    if (output?.kind !== 'N') throw this.relayError('gives no value for a batch');
    const data = await prepareForInterceptor(this.exchange, output.value, true);
    if (!Array.isArray(data)) throw this.relayError(RESHAPES_LIST);
    if (this.check.isViolatedBy(watched, data)) throw this.relayError(NEEDS_ALL_ROWS);
    if (data.length !== length) this.guard.recordBatch(state, data, false);
    return data as unknown[];
  }

  private async nextBatch(): Promise<unknown[] | undefined> {
    const batch = await this.batches.next();
    if (!batch)
      for (const value of this.onlyBatch ?? []) this.guard.recordResult(this.exchange, value);
    this.onlyBatch = undefined;
    this.isDrained = !batch;
    return batch;
  }

  /** Completes the input, and fails if the interceptor then does, as with a commit that is refused. */
  private async finish(): Promise<void> {
    await this.source.close();
    // If the rows skip the interceptor, a timeout() that has fired since the first batch must not cut the download.
    if (this.aborting || (this.passesRowsBy && this.input.closed && !this.wasCompletedEarly))
      return;
    this.input.complete();
    const output = await this.nextOutput(this.exchange.state.settings.stalledMs);
    if (output?.kind === 'E') throw output.error;
    if (output?.kind === 'N' && !this.passesRowsBy)
      throw this.relayError('gives more values than it gets');
  }

  /** A failure in one relay is the failure of the response, so no other interceptor may commit. */
  private async failAllOnError<T>(work: Promise<T>): Promise<T> {
    try {
      return await work;
    } catch (error) {
      await this.openStreams.fail(error);
      throw error;
    }
  }

  /** Ends the input early with `reason` as its error. `ROWS_CLOSED`, as when the client leaves, completes it. */
  private abort(reason: unknown): Promise<void> {
    this.wake?.();
    return (this.aborting ??= this.scope.runInAsyncScope(async () => {
      // Close the source first: it may still need the connection that the interceptor is about to release.
      await this.source.close();
      if (isRowsClosed(reason)) this.input.complete();
      else this.input.error(reason);
    }));
  }

  /** Resolves to `undefined` if the interceptor emits nothing in time. */
  private async nextOutput(timeoutMs?: number): Promise<InterceptorOutput | undefined> {
    await this.waitForOutput(timeoutMs);
    if (this.aborting) throw ROWS_CLOSED;
    return this.outputs.shift();
  }

  private async waitForOutput(timeoutMs?: number): Promise<void> {
    if (this.outputs.length > 0 || this.aborting) return;
    let timer: NodeJS.Timeout | undefined;
    await new Promise<void>((resolve) => {
      this.wake = resolve;
      if (timeoutMs) timer = setTimeout(resolve, timeoutMs);
    });
    clearTimeout(timer);
  }

  private warnOfEarlyEnd(): void {
    const { state, handoff } = this.exchange;
    this.mustWarnOfEarlyEnd = false;
    if (handoff?.hasOwnTransaction) return;
    state.runtime.warnOnce(
      `${state.plan.name} streams its rows, and ${this.name} does not wait for the last: it uses lastValueFrom() or take(1), or is slow to give a value. ` +
        'If it holds a transaction, later rows are read outside it. Return inTransaction() from the handler instead.',
    );
  }

  private relayError(reason: string): Error {
    return new TypeError(
      `${this.exchange.state.plan.name} streams its rows in batches, and ${this.name} ${reason}. ` +
        'Let it map each array that it gets to an array, keep it off this route, or return all rows as one array.',
    );
  }
}
