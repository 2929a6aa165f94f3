import { InTransaction } from '../replies/in-transaction';
import { andThen, type MaybePromise } from '../values/maybe-promise';
import { isFinishedData } from './data/finished-data';
import { admitExport } from './data/list-step';
import { unwrapStream } from './data/pass-through';
import { loadInTransaction } from './data/transaction';
import { transform } from './data/transform';
import { type UnwrappedResult, unwrapResult } from './data/unwrap-result';
import { toSuccess } from './outcome/success-outcome';
import { renderSuccess } from './render/render';
import type { Exchange } from './request/exchange';
import { type HandlerResult, NO_RESULT } from './request/handler-result';
import { parseListRequest } from './request/list-request';
import { refuseMisspelledParameters } from './request/misspelled-parameters';
import { refuseMediaParameters } from './request/negotiate';
import { applyRestrictions } from './request/restricted-request';
import { exposeHeaders, setRouteHeaders } from './send/response-headers';
import { sendSuccess } from './send/send-success';

/** Runs before the handler. Returns false if the route sends its own response, so that its result is left alone. */
export function beginRequest({ state, response }: Exchange): MaybePromise<boolean> {
  const { plan, isRaw } = state;
  state.hasPassedGuards = true;
  if (plan.route?.handlesResponse !== false || isRaw) {
    if (response.raw.headersSent) return false;
    if (plan.deprecationHeaders) setRouteHeaders(state, response, undefined);
    exposeHeaders(state, response);
    const hidesInEvents = plan.restrictions && plan.route?.sendsEvents && !isRaw;
    return hidesInEvents ? andThen(state.access.decide(), () => false) : false;
  }
  // Each of these may refuse the request, and must do so before the handler has done any work.
  state.negotiate();
  refuseMediaParameters(state);
  if (!plan.steps.checksQuery) return true;
  refuseMisspelledParameters(state);
  return andThen(applyRestrictions(state), () => {
    state.readRequestedSelection();
    parseListRequest(state);
    if (state.isListExport) admitExport(state.runtime, response);
    return true;
  });
}

/** The whole way from a handler's result to the bytes. It returns a promise only if a step does. */
export function answer(exchange: Exchange, returned: unknown): unknown {
  const { state, response, innerInterceptor, handoff } = exchange;
  const value = handoff?.isStreamedByNest ? unwrapStream(returned) : returned;
  const result = loadData(exchange, value, innerInterceptor && handedOffResult(exchange));
  const success = andThen(result, (value) => toSuccess(state, response, value));
  const rendered = andThen(success, (value) => renderSuccess(state, response, value));
  return andThen(rendered, (value) => sendSuccess(state, response, value));
}

/** Runs only the data step, so that the app's interceptors get bare, transformed data. The rest waits in the handoff. */
export function prepareForInterceptor(
  exchange: Exchange,
  returned: unknown,
  isFromInterceptor = false,
): unknown {
  const earlier = isFromInterceptor ? handedOffResult(exchange) : undefined;
  const { handoff } = exchange;
  return andThen(loadData(exchange, returned, earlier), (result) => {
    if (handoff) handoff.result = result;
    return result.data;
  });
}

/** Unwraps and transforms a value. The result of an `inTransaction()` is loaded within its callback. */
function loadData(
  exchange: Exchange,
  value: unknown,
  earlier: HandlerResult | undefined,
  transaction?: UnwrappedResult,
): MaybePromise<HandlerResult> {
  const { state, response, handoff } = exchange;
  if (!transaction && isFinishedData(state, value))
    return { data: value, overrides: earlier?.overrides, isUncacheable: earlier?.isUncacheable };
  return andThen(unwrapResult(state, value, earlier, transaction), (unwrapped) => {
    if (!(unwrapped.data instanceof InTransaction)) return transform(state, response, unwrapped);
    if (handoff) handoff.hasOwnTransaction = true;
    return loadInTransaction(unwrapped.data, response, (inner) =>
      loadData(exchange, inner, earlier, unwrapped),
    );
  });
}

function handedOffResult({ handoff }: Exchange): HandlerResult {
  return handoff?.result ?? NO_RESULT;
}
