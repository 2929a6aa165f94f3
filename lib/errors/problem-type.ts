import { escapeUrl } from '../values/text/url';
import type { ErrorsOptions } from './error-options';

/** The RFC 9457 `type` URI for an error code, if the app has set `errors.typeUrl`. */
export function resolveProblemType(options: ErrorsOptions = {}, code: string): string | undefined {
  const { typeUrl } = options;
  if (typeof typeUrl !== 'string') {
    const type: unknown = typeUrl?.(code);
    return typeof type === 'string' && type !== '' ? escapeUrl(type) : undefined;
  }
  const base = /[/#:=]$/.test(typeUrl) ? typeUrl : `${typeUrl}/`;
  return escapeUrl(base) + encodeURIComponent(code.toWellFormed());
}
