import { isRowsClosed } from '../../values/streams/row-batcher';
import type { ResponseWriter } from '../http/response-writer';
import type { Exchange } from '../request/exchange';

/* Errors that arrive when the response is already over. They are neither answered nor logged. */

/** Whether streamed rows were closed only because the client has left, or a middleware has answered. */
export function isAbandonedStream(response: ResponseWriter, thrown: unknown): boolean {
  return isRowsClosed(thrown) && (response.isAborted || response.raw.writableEnded);
}

/** A middleware that answers and still calls `next()` causes a 404 or an ERR_HTTP_HEADERS_SENT afterwards. */
export function isAfterMiddlewareAnswered(
  { state, response }: Exchange,
  thrown: unknown,
  status: number,
): boolean {
  if (!response.raw.writableEnded) return false;
  const { code } = Object(thrown) as NodeJS.ErrnoException;
  // With `@Res()`, that error means that the handler has answered twice, which is a real fault.
  return status < 500 || (code === 'ERR_HTTP_HEADERS_SENT' && !state.plan.route?.handlesResponse);
}
