import type { CallHandler, ExecutionContext, NestInterceptor } from '@nestjs/common';
import type { Observable } from 'rxjs';
import { prepareForInterceptor } from '../pipeline/answer';
import { collectRows } from '../pipeline/data/rows';
import { transformEvent, transformsEvents } from '../pipeline/data/transform-event';
import { Exchange } from '../pipeline/request/exchange';
import type { Route } from '../routes/route';
import type { RoutePlan } from '../routes/route-plan';
import { andThen } from '../values/maybe-promise';
import { isAsyncIterable } from '../values/streams/row-source';
import { RowStream } from '../values/streams/row-stream';
import { callHandler } from './call-handler';
import { OWN_ENHANCER } from './discovery/enhancers';
import { getNestMetadata, internals } from './internals/internals';
import { mapInOrder } from './interop/map-in-order';
import { linkQueryToRequest } from './interop/reserved-query';

/**
 * The inner interceptor, last on each route that has any of the app's. It unwraps the result and runs the transformer,
 * so the app's serializer and cache see bare data, and the transformer sees real instances.
 */
class InnerInterceptor implements NestInterceptor {
  readonly [OWN_ENHANCER] = true;

  intercept(context: ExecutionContext, next: CallHandler): Observable<unknown> {
    const exchange = Exchange.of(context);
    if (!exchange || exchange.innerInterceptor !== this) return next.handle();
    const { state, handoff } = exchange;
    // The outer interceptor has done this too, but one of the app's may have replaced the query since.
    linkQueryToRequest(state);
    if (!handoff) return callWithoutHandoff(exchange, next);
    const { formatReads } = state;
    return mapInOrder(callHandler(exchange, next), (value) =>
      andThen(prepareForInterceptor(exchange, value), (prepared) => {
        handoff.validFormats = findValidFormats(exchange, state.formatReads > formatReads);
        if (prepared instanceof RowStream) return collectUnlessAdapted(exchange, prepared);
        handoff.isStreamedByNest = isAsyncIterable(prepared);
        return prepared;
      }),
    );
  }
}

/** Calls a handler whose result the package does not send. Only server-sent events are transformed. */
export function callWithoutHandoff({ state }: Exchange, next: CallHandler): Observable<unknown> {
  if (!transformsEvents(state)) return next.handle();
  return mapInOrder(next.handle(), (event) => transformEvent(state, event));
}

/**
 * The formats for which the handler would have returned the same result, for the replay guard. `undefined` if the route
 * has one format and no batches, so that no replay can be wrong.
 */
function findValidFormats(
  { state, handoff }: Exchange,
  wasFormatRead: boolean,
): readonly string[] | undefined {
  const { offer, list, mayStreamRows } = state.plan;
  if (!mayStreamRows && offer.formats.length === 1) return undefined;
  const { name } = state.offeredFormat;
  const others = handoff?.result?.overrides?.otherFormats;
  if (wasFormatRead || others?.includes(name)) return [name];
  const formats = (state.isListExport && list?.exports) || offer.names;
  return others ? formats.filter((format) => !others.includes(format)) : formats;
}

/** Collects the rows into an array if any interceptor is not adapted: it would take a stream for a plain object. */
function collectUnlessAdapted({ state, handoff }: Exchange, rows: RowStream): unknown {
  const { name, enhancers } = state.plan;
  if ((handoff?.adapted?.size ?? 0) >= new Set(enhancers.interceptors).size) return rows;
  const tooManyRows = (limit: string): Error =>
    new TypeError(
      `${name} streams more than ${limit} through an interceptor that cannot be given them in batches. Make its intercept() a method of its class.`,
    );
  return collectRows(state, rows, tooManyRows);
}

/* These two hold no state, since they are stored in metadata that every app in the process shares. */
const onHandler = new InnerInterceptor();
const onController = new InnerInterceptor();
/** The handlers and controllers that have an inner interceptor. Faster to ask than their metadata. */
const boundTargets = new WeakSet<object>();

export function bindInnerInterceptor({ controller, handler, callback }: Route): void {
  for (const target of new Set([handler, callback ?? handler])) bindLast(target, onHandler);
  // A request-scoped controller may `.bind()` its handler, which drops the handler's metadata.
  if (!callback) bindLast(controller, onController);
}

/** Finds the inner interceptor that Nest will run last. If there is none, the outer one does its work. */
export function findInnerInterceptor(
  context: ExecutionContext,
  { enhancers }: RoutePlan,
): object | undefined {
  if (enhancers.interceptors.length === 0) return undefined;
  const handler = context.getHandler();
  if (boundTargets.has(handler) || listInterceptors(handler).includes(onHandler)) return onHandler;
  return listInterceptors(context.getClass()).includes(onController) ? onController : undefined;
}

function listInterceptors(target: object): unknown[] {
  return getNestMetadata<unknown[]>('INTERCEPTORS_METADATA', target) ?? [];
}

/** Avoids `@UseInterceptors()`, which would add the interceptor again for each app in the process. */
function bindLast(target: object, inner: InnerInterceptor): void {
  const others = listInterceptors(target).filter((interceptor) => interceptor !== inner);
  Reflect.defineMetadata(internals().INTERCEPTORS_METADATA, [...others, inner], target);
  boundTargets.add(target);
}
