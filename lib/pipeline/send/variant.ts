import { VersioningType } from '@nestjs/common';
import type { FromRequest, HttpRequest } from '../../core/response-context';
import { candidateEnvelopes, compileEnvelope } from '../../envelope/envelope';
import type { TableOptions } from '../../formats/renderer';
import { ignoreRejection } from '../../values/maybe-promise';
import type { RequestPart } from '../request/request-state';
import { findServedVersion, type VersionRequest } from '../request/version';

/* A response's variant is what selects it besides its URL and format: the version, language and envelope. */

export type VariantRequest = VersionRequest &
  RequestPart<'settings' | 'features' | 'locale' | 'envelope' | 'offeredFormat'>;

/** The request headers that selected this response, for `Vary`. */
export function listVaryHeaders(state: VariantRequest, isCacheable: boolean): string[] {
  const { plan, runtime, settings, request } = state;
  const { versioning } = runtime.plans.app;
  const headers: string[] = [];
  const isVersioned = versioning && plan.route?.paths[0]?.versions.length;
  if (isVersioned && versioning.type === VersioningType.HEADER) headers.push(versioning.header);
  if (isVersioned && versioning.type === VersioningType.MEDIA_TYPE) headers.push('Accept');
  // Running the app's functions again costs time, so do it only for a response that may be cached.
  if (!isCacheable) return headers;
  const choosers = [
    isVersioned && versioning.type === VersioningType.CUSTOM && versioning.extractor,
    settings.options.i18n?.locale,
    settings.options.timeZone,
    (state.offeredFormat.options as TableOptions).locale,
    plan.envelopeChoice,
  ].filter((chooser) => typeof chooser === 'function');
  return [...headers, ...choosers.flatMap((choose) => headersReadBy(choose, request))];
}

/** Runs one of the app's functions on a proxy of the request, to see which headers it reads. */
function headersReadBy(choose: FromRequest<unknown>, request: HttpRequest): string[] {
  const read: string[] = [];
  const headers = new Proxy(request.headers, {
    get: (target, name): unknown => {
      if (typeof name === 'string' && /^[a-z\d-]+$/.test(name)) read.push(name);
      return Reflect.get(target, name);
    },
  });
  const watched = new Proxy(request, {
    get: (target, key, receiver): unknown => {
      if (key === 'cookies' || key === 'signedCookies') read.push('cookie');
      return key === 'headers' ? headers : Reflect.get(target, key, receiver);
    },
  });
  try {
    ignoreRejection(choose(watched));
  } catch {
    // The function has already run for this request, and its error was handled then.
  }
  return read;
}

/** How this response differs from the default one at the same URL, such as `['v2', 'de']`. For its ETag. */
export function describeVariant(state: VariantRequest, isTranslated: boolean): string[] {
  const { plan, runtime, features } = state;
  const { versioning } = runtime.plans.app;
  const parts: string[] = [];
  if (versioning && versioning.type !== VersioningType.URI && plan.route) {
    const version = findServedVersion(plan.route, state);
    if (typeof version === 'string' && version !== versioning.defaultVersion)
      parts.push(`v${version}`);
  }
  const locale = isTranslated && features.translations && state.locale;
  if (locale && locale !== features.translations?.locales.fallback) parts.push(locale);
  const candidates = plan.envelope ? [] : candidateEnvelopes(plan.envelopeChoice);
  const index = candidates.findIndex(
    (choice) => compileEnvelope(choice, state.settings.keyCase, plan.dataKey) === state.envelope,
  );
  if (index > 0) parts.push(`e${index}`);
  return parts.map(encodeURIComponent);
}
