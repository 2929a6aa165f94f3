import { isHttpException } from '../../core/nest-classes';
import { isObject } from '../../values/visibility/visible';
import { classifyError } from '../outcome/classify-error';
import type { Exchange } from '../request/exchange';
import type { RequestPart } from '../request/request-state';
import { setErrorHeaders, setRetryAfter } from './failure-headers';
import { isAbandonedStream, isAfterMiddlewareAnswered } from './harmless-errors';
import { exposeHeaders, setRouteHeaders } from './response-headers';
import { warnOfUndocumentedError } from './undocumented-responses';

/* Failures under `envelopes.none`. Nest answers and logs them; `errors.map` and the reporter still run. */

export function delegatesErrorsToNest(state: RequestPart<'envelope'>): boolean {
  try {
    return state.envelope.failure.delegatesToNest === true;
  } catch {
    // The app's function that chooses the envelope has thrown. `sendFailure` has a fallback for that.
    return false;
  }
}

export function sendAsNest(
  exchange: Exchange,
  thrown: unknown,
  runNestFilter: (error: unknown) => void,
): void {
  const { state, response } = exchange;
  if (isAbandonedStream(response, thrown)) return;
  const { errorLog } = state.features;
  const classified = classifyError(state, thrown);
  const { failure, mapped = thrown } = classified;
  if (isAfterMiddlewareAnswered(exchange, thrown, failure.status)) return;
  const { headersSent } = response.raw;
  if (!headersSent) {
    // Nest's body has no code, so only its status can contradict the document.
    if (!state.runtime.documented.get(state.plan)?.statuses.has(failure.status))
      warnOfUndocumentedError(state, classified);
    response.dropSuccessHeaders();
    setRetryAfter(response, failure);
    setErrorHeaders(response, failure);
    setRouteHeaders(state, response, undefined);
    exposeHeaders(state, response);
  }
  runNestFilter(mapped);
  if (!headersSent && response.status < 500) return;
  // Nest has seen only the mapped error, so log the original here.
  if (mapped !== thrown) errorLog.log(String(response.status), thrown, state);
  errorLog.notifyReporter(thrown, state, mapped);
}

/** The body that Nest's own filter would send, for callers that have no response to send it to. */
export function toNestErrorBody(error: unknown): unknown {
  if (!isHttpException(error)) return { statusCode: 500, message: 'Internal server error' };
  const body = error.getResponse();
  if (isObject(body)) return body;
  const { errorCode } = error as { errorCode?: unknown };
  return { statusCode: error.getStatus(), message: body, errorCode };
}
