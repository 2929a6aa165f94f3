import { StreamableFile } from '@nestjs/common';
import { Readable } from 'node:stream';
import { isAnyArrayBuffer } from 'node:util/types';
import { LIMITS } from '../../core/limits';
import { isPlainObject } from '../../values/dictionary';
import { andThen, type MaybePromise } from '../../values/maybe-promise';
import { mapStream } from '../../values/streams/map-stream';
import { isRowSource, type RowSource } from '../../values/streams/row-source';
import { RowStream } from '../../values/streams/row-stream';
import type { ResponseWriter } from '../http/response-writer';
import type { HandlerResult } from '../request/handler-result';
import { parseIfJsonText } from './json-text';
import { isObjectStream, passesThrough } from './pass-through';
import {
  canStream,
  collectRows,
  collectRowsIfFew,
  type RowsRequest,
  tooManyRowsError,
  transformBatches,
} from './rows';
import { needsTransforming, transformData, type TransformRequest } from './transform-data';
import type { UnwrappedResult } from './unwrap-result';

/** Runs the transformer and the converters. Outside HTTP there is no `response`, and no stream. */
export function transform(
  state: TransformRequest & RowsRequest,
  response: ResponseWriter | undefined,
  result: UnwrappedResult,
): MaybePromise<HandlerResult> {
  const { data, overrides, binding, isTransformed } = result;
  if (overrides?.empty) return result;
  if (passesThrough(state, response, data, overrides))
    return response && isObjectStream(data) ? transformItems(state, result, data) : result;
  if (data instanceof RowStream && isTransformed && !binding) return result;
  if (response && isRowSource(data)) return transformRows(state, response, result, data);
  const hasTransformer = binding ?? (!isTransformed && state.plan.transformer);
  const hides = response && (hasTransformer || state.plan.restrictions?.fields.length);
  return transformData(state, result, hides ? parseIfJsonText(response, result) : data);
}

/** Transforms the objects in a stream that Nest sends by itself. Its text and bytes stay as they are. */
function transformItems(
  state: TransformRequest,
  result: UnwrappedResult,
  source: AsyncIterable<unknown>,
): HandlerResult {
  const uncacheable = { ...result, isUncacheable: true };
  if (!needsTransforming(state, result)) return uncacheable;
  const transformItem = (item: unknown): unknown =>
    andThen(transformData(state, result, item), ({ data }) => data);
  const isChunk = (item: unknown): boolean =>
    typeof item === 'string' || ArrayBuffer.isView(item) || isAnyArrayBuffer(item);
  const data = mapStream(source, (item) => (isChunk(item) ? item : transformItem(item)));
  // Nest 11 does not stream iterables. One that also has fields, such as an SDK's page, is sent as JSON.
  if (isPlainObject(data) && Object.keys(source).length > 0)
    data.toJSON = () => transformItem(source);
  return { ...uncacheable, data };
}

async function transformRows(
  state: TransformRequest & RowsRequest,
  response: ResponseWriter,
  result: UnwrappedResult,
  source: RowSource,
): Promise<HandlerResult> {
  const rows = RowStream.from(source, LIMITS);
  response.onEnd(() => void rows.close());
  const uncacheable = { ...result, isUncacheable: true };
  const [first] = await rows.peek();
  if (ArrayBuffer.isView(first))
    return { ...uncacheable, data: new StreamableFile(Readable.from(rows, { objectMode: false })) };
  if (!state.plan.mayStreamRows || !canStream(state, state.offeredFormat)) {
    const all = await collectRows(state, rows, (limit) => tooManyRowsError(state, limit));
    return transformData(state, uncacheable, all);
  }
  const data = transformBatches(rows, (batch) =>
    andThen(transformData(state, uncacheable, batch), ({ data }) => data as unknown[]),
  );
  if (result.mayOutliveTransaction)
    return { ...uncacheable, data: await collectRowsIfFew(state, data) };
  // Transform the first batch now, so that a transformer that throws gives an ordinary error response.
  await data.peek();
  return { ...uncacheable, data };
}
