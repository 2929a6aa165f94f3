import { isStreamableFile } from '../../core/nest-classes';
import { LIMITS } from '../../core/limits';
import { notAcceptable } from '../../core/stack-traces';
import type { OfferedFormat } from '../../formats/offer';
import { Reply } from '../../replies/reply';
import { isTooManyIncluded } from '../../transformers/transformation';
import type { MaybePromise } from '../../values/maybe-promise';
import { estimateBytes } from '../../values/streams/estimate-bytes';
import { isRowSource } from '../../values/streams/row-source';
import { RowStream } from '../../values/streams/row-stream';
import type { RequestPart } from '../request/request-state';

type LimitRequest = RequestPart<'settings'>;
export type RowsRequest = RequestPart<'plan' | 'settings' | 'envelope' | 'offeredFormat'>;

/** An envelope that reads the data, as JSON:API does, needs all rows at once in the formats that have an envelope. */
export function canStream({ envelope }: RowsRequest, { abilities }: OfferedFormat): boolean {
  return abilities.streams && !(abilities.rendersErrors && envelope.success.readsData);
}

/** Returns a counter of the batches held in memory. Past the limit, it returns that limit as text: "10000 rows". */
export function createCollectionLimit(
  state: LimitRequest,
): (batch: unknown[]) => string | undefined {
  const maxRows = state.settings.maxCollectedRows;
  const maxBytes = Math.max(maxRows, LIMITS.collectedRows) * LIMITS.collectedBytesPerRow;
  let [count, bytes] = [0, 0];
  return (batch) => {
    for (const row of batch) bytes += estimateBytes(row);
    if ((count += batch.length) > maxRows) return `${maxRows} rows`;
    return bytes > maxBytes ? `${Math.round(maxBytes / 1e6)} MB of rows` : undefined;
  };
}

/** Reads to the end of the rows, or until they pass the limit. Only in the second case is `limit` set. */
async function readUpToLimit(
  state: LimitRequest,
  rows: RowStream,
): Promise<{ batches: unknown[][]; limit?: string }> {
  const countBatch = createCollectionLimit(state);
  const batches: unknown[][] = [];
  for (let batch = await rows.next(); batch; batch = await rows.next()) {
    batches.push(batch);
    const limit = countBatch(batch);
    if (limit) return { batches, limit };
  }
  return { batches };
}

/** Reads all rows into an array. Past the limit it throws what `createError` makes of the limit's text. */
export async function collectRows(
  state: LimitRequest,
  rows: RowStream,
  createError: (limit: string) => Error,
): Promise<unknown[]> {
  const { batches, limit } = await readUpToLimit(state, rows).finally(() => void rows.close());
  if (limit) throw createError(limit);
  return batches.flat();
}

/** Reads all rows into an array if they fit the limit. Otherwise it returns a stream of the same rows. */
export async function collectRowsIfFew(
  state: LimitRequest,
  rows: RowStream,
): Promise<unknown[] | RowStream> {
  const { batches, limit } = await readUpToLimit(state, rows);
  return limit
    ? RowStream.fromBatches(() => batches.shift() ?? rows.next(), rows.close)
    : batches.flat();
}

export function tooManyRowsError(state: RowsRequest, limit: string): Error {
  const streaming = state.plan.offer.formats
    .filter((format) => state.plan.mayStreamRows && canStream(state, format))
    .map(({ name }) => name);
  return notAcceptable(
    `There are more than ${limit}, which is the limit for ${state.offeredFormat.name}. Ask for fewer rows, or for ` +
      (streaming.length > 0
        ? `a format that streams: ${streaming.join(', ')}.`
        : 'a format that streams, such as csv, to be offered here.'),
  );
}

/**
 * Transforms batch by batch. A batch that includes too many related objects is halved and tried again: a batch's
 * size depends on the source's speed, and whether a request succeeds must not.
 */
export function transformBatches(
  rows: RowStream,
  transform: (batch: unknown[]) => MaybePromise<unknown[]>,
): RowStream {
  let size = Infinity;
  let pending: unknown[] = [];
  const read = async (): Promise<unknown[] | undefined> => {
    if (pending.length === 0) pending = (await rows.next()) ?? [];
    if (pending.length === 0) return undefined;
    const batch = pending.slice(0, size);
    try {
      const transformed = await transform(batch);
      pending = pending.slice(size);
      return transformed;
    } catch (error) {
      if (batch.length === 1 || !isTooManyIncluded(error)) throw error;
      size = Math.ceil(batch.length / 2);
      return read();
    }
  };
  return RowStream.fromBatches(read, rows.close);
}

/** Closes the source in a result that will not be sent. */
export function closeUnsentResult(result: unknown): void {
  if (result instanceof Reply) closeUnsentResult(result.data);
  else if (isStreamableFile(result)) result.getStream().destroy();
  else if (isRowSource(result)) void RowStream.from(result, LIMITS).close();
  else if (result instanceof Promise) result.then(closeUnsentResult, () => undefined);
}
