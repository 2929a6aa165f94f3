import { type CallHandler, StreamableFile } from '@nestjs/common';
import { defer, map, mergeAll, mergeMap, type Observable, of } from 'rxjs';
import { isStreamableFile } from '../../core/nest-classes';
import { prepareForInterceptor } from '../../pipeline/answer';
import { Exchange, type InterceptorHandoff } from '../../pipeline/request/exchange';
import type { RequestState } from '../../pipeline/request/request-state';
import { hasModelBindings } from '../../transformers/model-bindings';
import { isRawNumber, unwrapRawJson } from '../../values/scalars/raw-json';
import { stringifyJson } from '../../values/visibility/plain-value';
import { containsDeep } from '../../values/visibility/replace-deep';
import { fromCacheEntry, MARKER, toCacheEntry } from './cache-entry';
import { wrapIntercept } from './interceptor-adapter';
import { mapInOrder } from './map-in-order';

/**
 * Wraps a `CacheInterceptor` so that it stores a result's overrides (status, meta, paging) with the data. A hit skips
 * the handler, and would otherwise lose them.
 */
export function bridgeCache(interceptor: object): void {
  wrapIntercept(interceptor, 'intercept', (intercept, self, context, next) => {
    const exchange = Exchange.of(context);
    const handoff = exchange?.handoff;
    if (!exchange || !handoff) return intercept(context, next);

    const { state } = exchange;
    // The cache counts as adapted: it is never given a stream, and so never stores a batch.
    if (state.plan.mayStreamRows) (handoff.adapted ??= new Set()).add(self);
    const dataByEntry = new Map<unknown, unknown>();
    let hasHandlerRun = false;
    const entryHandler: CallHandler = {
      handle: () => {
        hasHandlerRun = true;
        const { formatReads } = state;
        return next.handle().pipe(
          map((data: unknown) => {
            // Code that has read the format may give another result for each format.
            const isShareable = state.formatReads === formatReads && !state.isPersonal;
            const entry = buildEntry(state, handoff, data, isShareable);
            dataByEntry.set(entry, data);
            return entry;
          }),
        );
      },
    };
    return defer(async () => intercept(context, entryHandler)).pipe(
      mergeAll(),
      mergeMap((entry) => {
        if (!hasHandlerRun) return answerFromEntry(entry, exchange, handoff, next);
        if (dataByEntry.has(entry)) return of(dataByEntry.get(entry));
        // A subclass has given a value of its own, for example in place of an error.
        if (dataByEntry.size === 0) handoff.result = undefined;
        return mapInOrder(of(entry), (value) => prepareForInterceptor(exchange, value, true));
      }),
    );
  });
}

function buildEntry(
  state: RequestState,
  { result }: InterceptorHandoff,
  data: unknown,
  isShareable: boolean,
): unknown {
  if (isStreamableFile(data)) return data;
  // A list's result without paging is an export or an interceptor's own answer, and must not pass for a page.
  const isUnpaged = state.parsedList && !result?.overrides?.paging;
  // To keep a result out of the cache, pose as a file: no version of CacheInterceptor stores one. If a subclass stores
  // it anyway, the unknown version 0 makes it a miss.
  if (!isShareable || result?.isUncacheable || isUnpaged || hasLongNumber(data))
    return Object.assign(Object.create(StreamableFile.prototype), { [MARKER]: 0 });
  return toCacheEntry({ data, overrides: result?.overrides, variant: describeCacheVariant(state) });
}

/** Whether the data contains a raw JSON number that a store's `JSON.parse` would round. */
function hasLongNumber(data: unknown): boolean {
  const matches = (value: object): boolean =>
    isRawNumber(value) && typeof unwrapRawJson(value) === 'string';
  return containsDeep(data, { matches });
}

function answerFromEntry(
  entry: unknown,
  { state, response }: Exchange,
  handoff: InterceptorHandoff,
  next: CallHandler,
): Observable<unknown> {
  const cached = fromCacheEntry(entry);
  if (
    cached?.variant === describeCacheVariant(state) &&
    !cached.overrides?.otherFormats?.includes(state.offeredFormat.name)
  ) {
    handoff.result = { data: cached.data, overrides: cached.overrides };
    if (hasModelBindings()) state.transformedInstances.expectReplay();
    return of(cached.data);
  }
  if (response.getHeader('x-cache') === 'HIT') response.setHeader('X-Cache', 'MISS');
  return next.handle();
}

/**
 * Describes the request that shaped the data, since a cache's key may lack the query, and lacks the time zone and the
 * user's rights. A part that the request does not use adds no text, so entries of earlier releases still match.
 */
function describeCacheVariant(state: RequestState): string {
  const rest = describeSelection(state) + state.access.describeVerdicts();
  if (!state.parsedList) return rest;
  const { names: _names, zone, ...query } = state.parsedList;
  return JSON.stringify([query, zone?.name]) + rest;
}

function describeSelection(state: RequestState): string {
  const requested = state.readRequestedSelection();
  if (!requested || (requested.includes.length === 0 && requested.fields.size === 0)) return '';
  const { includes, keepsIds, parameters = [] } = requested;
  const fields = [...requested.fields].map(([owner, names]) => [owner, ...names]);
  return stringifyJson([includes, fields, Boolean(keepsIds), ...parameters]);
}
