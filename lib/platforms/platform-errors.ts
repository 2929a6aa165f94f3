import { HttpException } from '@nestjs/common';
import { isHttpException } from '../core/nest-classes';
import { withoutStackTrace } from '../core/stack-traces';
import { reasonPhrase } from '../core/status';
import type { Exchange } from '../pipeline/request/exchange';
import { type Dictionary, isDictionary } from '../values/dictionary';

/**
 * Turns a 4xx error of the platform, a middleware or a plugin into an `HttpException`. Other errors give `undefined`,
 * since their status may be that of an upstream service.
 */
export function toPlatformException(thrown: unknown, exchange: Exchange): Error | undefined {
  const { platformError: raised, hasReachedRoute } = exchange;
  const isSyntaxError = raised instanceof SyntaxError;
  const { type, statusCode: raisedStatus } = (raised ?? {}) as Dictionary;
  // Use our own message, since the parser's quotes the request body.
  if (type === 'entity.parse.failed' || (isSyntaxError && raisedStatus === 400))
    return withoutStackTrace(() => new HttpException('The request body could not be parsed.', 400));
  // Nest 11 takes every SyntaxError for a bad body, even one from writing the response.
  if (isSyntaxError && raisedStatus === undefined) return raised;
  if (!isDictionary(thrown) || isHttpException(thrown)) return undefined;

  const { code, expose, message } = thrown;
  const status = thrown.statusCode ?? thrown.status;
  if (typeof status !== 'number' || status < 400 || status > 499) return undefined;
  const isFastifyError =
    thrown instanceof Error && typeof code === 'string' && code.startsWith('FST_');
  const isHttpError = thrown === raised && typeof expose === 'boolean' && thrown.status === status;
  if (!isFastifyError && !isHttpError && (hasReachedRoute || isUpstreamError(thrown)))
    return undefined;
  const isExposed = typeof message === 'string' && (expose ?? isFastifyError) === true;
  return withoutStackTrace(
    () => new HttpException(isExposed ? message : reasonPhrase(status), status),
  );
}

/** Recognises the error of an HTTP client or an SDK by the upstream response, or the request, that it carries. */
function isUpstreamError(error: Dictionary): boolean {
  const { headers, meta } = error;
  return (
    ['response', 'request', 'config', '$metadata', 'requestId', 'requestID'].some(
      (key) => key in error,
    ) ||
    (isDictionary(meta) && 'statusCode' in meta) ||
    headers instanceof Headers ||
    (isDictionary(headers) && ('date' in headers || 'content-type' in headers))
  );
}
