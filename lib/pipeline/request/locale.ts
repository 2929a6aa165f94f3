import type { HttpRequest, ResponseContext } from '../../core/response-context';
import { invalidField } from '../../core/validation-issue';
import type { ApiResponseOptions } from '../../options/options';
import { TimeZone, UTC } from '../../values/scalars/time-zone';
import { runOptionalCallback } from './optional-callback';
import type { RequestPart } from './request-state';

/** The language of the response's messages: by the `i18n.locale` option, or else by `Accept-Language`. */
export function resolveLocale(
  state: ResponseContext & RequestPart<'settings' | 'features'>,
): string {
  const locales = state.features.translations?.locales;
  if (!locales) return 'en';
  const preferred = runOptionalCallback(state, 'i18n.locale', () =>
    state.settings.options.i18n?.locale?.(state.request),
  );
  return (
    (typeof preferred === 'string' && locales.findNearest(preferred)) ||
    locales.resolveAcceptLanguage(state.request.headers['accept-language'])
  );
}

/** The option's function may pass on a client's text, so an unknown zone is a validation error. */
export function resolveTimeZone({ timeZone }: ApiResponseOptions, request: HttpRequest): TimeZone {
  const name: unknown = typeof timeZone === 'function' ? timeZone(request) : timeZone;
  const zone = name ? typeof name === 'string' && TimeZone.named(name) : UTC;
  if (zone) return zone;
  const message = 'The time zone must be an IANA name, such as Europe/Berlin';
  throw invalidField('timeZone', 'isTimeZone', message);
}
