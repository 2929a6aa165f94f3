import type { CallHandler, ExecutionContext } from '@nestjs/common';
import { from, isObservable, map, mergeAll, Observable, type Subscriber } from 'rxjs';
import { Exchange } from '../../pipeline/request/exchange';
import { hasModelBindings } from '../../transformers/model-bindings';
import { isPlainObject } from '../../values/dictionary';
import { RowStream } from '../../values/streams/row-stream';
import { isSerializer } from '../discovery/interceptor-kinds';
import { wrapMethod } from '../internals/wrap-method';
import { InterceptorRun } from './interceptor-run';
import { mapInOrder, observeInOrder } from './map-in-order';
import { NO_VALUE, RowRelay } from './row-relay';

type InterceptResult = Observable<unknown> | Promise<Observable<unknown>>;
type Intercept = (next: CallHandler) => InterceptResult;

export const wrapIntercept = wrapMethod<[ExecutionContext, CallHandler], InterceptResult>;

/** Wraps one of the app's interceptors so that it gets bare arrays and objects, whatever the route sends. */
export function adaptInterceptor(interceptor: object): void {
  const serializes = isSerializer(interceptor);
  const name = isPlainObject(interceptor) ? 'an interceptor' : interceptor.constructor.name;
  wrapIntercept(interceptor, 'intercept', (original, self, context, next) => {
    const exchange = Exchange.of(context);
    if (!exchange?.handoff || !exchange.innerInterceptor) return original(context, next);
    const { mayStreamRows, transformer, offer, paging } = exchange.state.plan;
    const isPlainRoute = !mayStreamRows && !transformer && !paging && offer.formats.length === 1;
    if (isPlainRoute && !serializes && !hasModelBindings()) return original(context, next);

    const plain: Intercept = (inner) => original(context, inner);
    const intercept = serializes ? withWholeObjects(exchange, plain) : plain;
    const run = new InterceptorRun(exchange, name);
    if (mayStreamRows) {
      (exchange.handoff.adapted ??= new Set()).add(self);
      return interceptRows(run, intercept, next);
    }
    const handle = (): Observable<unknown> => next.handle().pipe(map((data) => run.onInput(data)));
    return mapInOrder(toObservable(intercept({ handle })), (data) => run.onOutput(data));
  });
}

/** `onReady` is called just before the interceptor's observable is subscribed to. */
function toObservable(result: InterceptResult, onReady?: () => void): Observable<unknown> {
  if (!isObservable(result)) return from(Promise.resolve(result).finally(onReady)).pipe(mergeAll());
  onReady?.();
  return result;
}

/** Gives a serializer whole objects, and applies `only` and `?fields=` to its output instead. */
function withWholeObjects({ state }: Exchange, intercept: Intercept): Intercept {
  return (next) => {
    const { narrowing } = state.transformScope;
    const inputs: unknown[] = [];
    const widen = (value: unknown): unknown => {
      inputs.push(value);
      return narrowing.widen(value);
    };
    return toObservable(intercept({ handle: () => next.handle().pipe(map(widen)) })).pipe(
      map((serialized) => narrowing.narrowAgain(inputs.shift(), serialized)),
    );
  };
}

/** Runs an interceptor on a route that may stream. If it does, a {@link RowRelay} takes over input and output. */
function interceptRows(
  run: InterceptorRun,
  intercept: Intercept,
  next: CallHandler,
): Observable<unknown> {
  let relay: RowRelay | undefined;
  let downstream: Subscriber<unknown> | undefined;
  let isConnected = false;
  const emitResult = (data: unknown): void => {
    if (data !== NO_VALUE) downstream?.next(data);
    downstream?.complete();
  };

  const handle = (): Observable<unknown> => {
    const results: Observable<unknown> = next.handle();
    return new Observable((input) => {
      // A retry() after some rows would run the handler a second time.
      if (relay) return input.complete();
      // The interceptor has subscribed before returning an observable, as with `await lastValueFrom(...)`.
      const isDetached = !isConnected;
      return results.subscribe({
        next: (value) => {
          if (!(value instanceof RowStream)) return input.next(run.onInput(value));
          relay = new RowRelay(run.exchange, run.name, value, input);
          relay.start(isDetached).then(emitResult, (error: unknown) => downstream?.error(error));
        },
        error: (error: unknown) => input.error(error),
        complete: () => {
          if (!relay) input.complete();
        },
      });
    });
  };

  const intercepted = intercept({ handle });
  return new Observable((subscriber) => {
    downstream = subscriber;
    const unrelayed = observeInOrder(subscriber, (value) => run.onOutput(value));
    const subscription = toObservable(intercepted, () => (isConnected = true)).subscribe({
      next: (value) => (relay ? relay.receive({ kind: 'N', value }) : unrelayed.next(value)),
      error: (error: unknown) =>
        relay ? relay.receive({ kind: 'E', error }) : unrelayed.error(error),
      complete: () => (relay ? relay.receive({ kind: 'C' }) : unrelayed.complete()),
    });
    // A relay keeps the interceptor subscribed until the last row, and then ends its input.
    return () => {
      if (!relay) subscription.unsubscribe();
    };
  });
}
