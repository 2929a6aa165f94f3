import type { MessageParams } from '../core/message';
import type { DataShape, Paging } from '../core/outcome';
import type { Dictionary } from '../values/dictionary';

export type HeaderValue = string | number | readonly string[];

/**
 * Everything that a handler has set on its response besides the data. It is kept on the request while the data passes
 * through the app's interceptors. Cache entries store it, so its keys must not change.
 */
export interface ResponseOverrides {
  status?: number;
  message?: { text: string; params?: MessageParams };
  code?: string;
  number?: number;
  meta?: Dictionary;
  /** The headers, by lower-case name. */
  headers?: Record<string, HeaderValue>;
  etag?: string;
  view?: string;
  /** Whether the response has no body, as for a redirect. */
  empty?: boolean;
  paging?: Paging;
  shape?: DataShape;
  /** The formats for which the result would have been different, so that a cache must not serve this one. */
  otherFormats?: string[];
}

/** Merges two sets of overrides. `later` wins, and `meta` and `headers` are merged key by key. */
export function mergeOverrides(
  earlier: ResponseOverrides | undefined,
  later: ResponseOverrides,
): ResponseOverrides {
  const merged = { ...earlier, ...later };
  if (earlier?.meta && later.meta) merged.meta = { ...earlier.meta, ...later.meta };
  if (earlier?.headers && later.headers) merged.headers = { ...earlier.headers, ...later.headers };
  return merged;
}
