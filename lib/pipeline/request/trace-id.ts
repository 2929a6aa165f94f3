import { randomUUID } from 'node:crypto';
import type { IncomingHttpHeaders } from 'node:http';
import type { ResponseContext } from '../../core/response-context';
import { runOptionalCallback } from './optional-callback';
import type { RequestPart } from './request-state';

const TRACE_ID = /^[\w.:=+/@-]{1,128}$/;

// W3C Trace Context 3.2: version ff and all-zero ids are invalid; later versions may add fields.
const TRACEPARENT =
  /^(?!ff)([\da-f]{2})-(?!0{32})([\da-f]{32})-(?!0{16})[\da-f]{16}-[\da-f]{2}(-|$)/;

/** Whether a value is safe to repeat in a header, a body and a log line. */
export function isTraceId(value: unknown): value is string {
  return typeof value === 'string' && TRACE_ID.test(value);
}

/** The id from the request's trace header, or else from its `traceparent`. `header` is in lower case. */
export function incomingTraceId(headers: IncomingHttpHeaders, header: string): string | undefined {
  const sent = headers[header];
  if (isTraceId(sent)) return sent;
  const { traceparent } = headers;
  const match = typeof traceparent === 'string' ? TRACEPARENT.exec(traceparent) : null;
  if (!match) return undefined;
  const [, version, traceId, moreFields] = match;
  return version === '00' && moreFields ? undefined : traceId;
}

export function generateTraceId(
  state: ResponseContext & RequestPart<'settings' | 'features'>,
): string {
  const generate = state.settings.options.traceId?.generate;
  const generated =
    generate && runOptionalCallback(state, 'traceId.generate', () => generate(state.request));
  return isTraceId(generated) ? generated : randomUUID();
}
