import { parseExactly } from '../../values/scalars/raw-json';
import { isJsonType } from '../../values/text/media-type';
import type { ResponseWriter } from '../http/response-writer';
import type { HandlerResult } from '../request/handler-result';
import { findAppContentType } from './pass-through';

/** Parses a returned string that holds an object or array and has a JSON `Content-Type`. Other data is unchanged. */
export function parseIfJsonText(
  response: ResponseWriter,
  { data, overrides }: HandlerResult,
): unknown {
  if (typeof data !== 'string' || !/^\s*[[{]/.test(data)) return data;
  if (!isJsonType(findAppContentType(response, overrides) ?? '')) return data;
  try {
    return parseExactly(data);
  } catch {
    return data;
  }
}
