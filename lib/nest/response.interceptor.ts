import type { CallHandler, ExecutionContext, NestInterceptor } from '@nestjs/common';
import { Observable } from 'rxjs';
import { withStackTraces } from '../core/stack-traces';
import { answer, beginRequest } from '../pipeline/answer';
import { isSentAsStream } from '../pipeline/data/pass-through';
import type { Exchange } from '../pipeline/request/exchange';
import { andThen, attempt, type MaybePromise } from '../values/maybe-promise';
import { callHandler } from './call-handler';
import { OWN_ENHANCER } from './discovery/enhancers';
import type { RouteFinder } from './discovery/route-finder';
import { callWithoutHandoff, findInnerInterceptor } from './inner.interceptor';
import { handleFileErrors } from './interop/file-errors';
import { linkQueryToRequest } from './interop/reserved-query';

/** The outer interceptor, first on every route. It negotiates before the handler runs, and sends the result. */
export class ResponseInterceptor implements NestInterceptor {
  readonly [OWN_ENHANCER] = true;

  constructor(
    private readonly finder: RouteFinder,
    private readonly findExchange: (context: ExecutionContext) => Exchange | undefined,
  ) {}

  intercept(context: ExecutionContext, next: CallHandler): MaybePromise<Observable<unknown>> {
    const isRoute = context.getType() === 'http' && this.finder.isRoute(context);
    const exchange = isRoute && this.findExchange(context);
    if (!exchange) return next.handle();
    exchange.hasReachedRoute = true;
    const plan = this.finder.find(context, exchange);
    if (!plan) throw unknownRouteError(context);

    exchange.state.bind(plan);
    exchange.innerInterceptor = findInnerInterceptor(context, plan);
    return exchange.state.settings.options.debug
      ? withStackTraces(() => runRoute(exchange, next))
      : runRoute(exchange, next);
  }
}

function runRoute(exchange: Exchange, next: CallHandler): MaybePromise<Observable<unknown>> {
  const { state, innerInterceptor } = exchange;
  linkQueryToRequest(state);
  return andThen(beginRequest(exchange), (sendsResult) => {
    if (!sendsResult) return innerInterceptor ? next.handle() : callWithoutHandoff(exchange, next);
    exchange.handoff = {};
    return answerLastValue(
      exchange,
      innerInterceptor ? next.handle() : callHandler(exchange, next),
    );
  });
}

/** Without a plan nothing says which fields to hide, so the handler must not run. */
function unknownRouteError(context: ExecutionContext): Error {
  return new Error(
    `The route of ${context.getClass().name}.${context.getHandler().name || '(anonymous)'} cannot be told, so it was not run. ` +
      "Its handler was replaced by a function without its metadata, and its path does not tell it from the controller's other routes. " +
      'Copy the metadata to the new function, or do not replace it.',
  );
}

/** Nest sends only an observable's last value, so only that one is rendered. */
function answerLastValue(exchange: Exchange, results: Observable<unknown>): Observable<unknown> {
  return new Observable((subscriber) => {
    let last: { value: unknown } | undefined;
    const emit = (payload: unknown): void => {
      handleFileErrors(exchange, payload);
      if (isSentAsStream(payload)) exchange.response.expectStream();
      subscriber.next(payload);
      subscriber.complete();
    };
    // Fail the open streams here, not in our filter: one of the app's filters may catch the error first.
    const fail = (error: unknown): void => {
      void exchange.response.openStreams?.fail(error);
      subscriber.error(error);
    };
    return results.subscribe({
      next: (value) => (last = { value }),
      error: fail,
      complete: () => {
        if (!last) return subscriber.complete();
        const { value } = last;
        void attempt(() => andThen(answer(exchange, value), emit), fail);
      },
    });
  });
}
