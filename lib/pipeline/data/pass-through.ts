import { isStreamableFile } from '../../core/nest-classes';
import type { ResponseOverrides } from '../../replies/response-overrides';
import { isPlainObject } from '../../values/dictionary';
import { isAsyncIterable, isSyncIterator } from '../../values/streams/row-source';
import { RowStream } from '../../values/streams/row-stream';
import { isJsonType } from '../../values/text/media-type';
import type { ResponseWriter } from '../http/response-writer';
import type { RequestPart } from '../request/request-state';

/** Whether a value is sent as it is, with no envelope. Outside HTTP there is no `response`. */
export function passesThrough(
  state: RequestPart<'plan' | 'envelope'>,
  response: ResponseWriter | undefined,
  value: unknown,
  overrides: ResponseOverrides | undefined,
): boolean {
  const { plan } = state;
  if (value instanceof RowStream) return false;
  if (isSyncIterator(value))
    return !plan.hasOwnFormats && state.envelope.success.delegatesToNest === true;
  // On a route with `@Formats()`, a stream of objects is rows.
  if (isObjectStream(value)) return !response || !plan.hasOwnFormats;
  if (typeof value !== 'string') return ArrayBuffer.isView(value) || isSentAsStream(value);
  const type = findAppContentType(response, overrides);
  return type !== undefined && !isJsonType(type);
}

/** The `Content-Type` that the app has set, in a `Reply` or on the response. */
export function findAppContentType(
  response: ResponseWriter | undefined,
  overrides: ResponseOverrides | undefined,
): string | undefined {
  return overrides?.headers?.['content-type']?.toString() ?? response?.getHeader('content-type');
}

/** Whether a stream may hold objects. Nest 12 sends each object as a line of JSON. */
export function isObjectStream(value: unknown): value is AsyncIterable<unknown> {
  return (
    isAsyncIterable(value) &&
    (value as { readableObjectMode?: boolean }).readableObjectMode !== false
  );
}

/** Nest 12 sends a handler's stream even if an interceptor has put it in an object, as in `{ data }`. */
export function unwrapStream(value: unknown): unknown {
  if (!isPlainObject(value) || isAsyncIterable(value)) return value;
  return Object.values(value).find(isAsyncIterable) ?? value;
}

/** Whether Nest sends the value as a stream: a file, a Node or web stream, an async iterable or a fetch `Response`. */
export function isSentAsStream(value: unknown): boolean {
  if (typeof value !== 'object' || value === null || Array.isArray(value)) return false;
  const stream = value as { pipe?: unknown; [Symbol.toStringTag]?: string };
  return (
    isStreamableFile(value) ||
    isAsyncIterable(value) ||
    typeof stream.pipe === 'function' ||
    stream[Symbol.toStringTag] === 'Response'
  );
}
