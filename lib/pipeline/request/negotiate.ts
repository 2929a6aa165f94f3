import { NotFoundException, VersioningType } from '@nestjs/common';
import { capAcceptHeader } from '../../core/limits';
import { notAcceptable, withoutStackTrace } from '../../core/stack-traces';
import { type OfferedFormat, parseMediaRanges } from '../../formats/offer';
import { urlPath } from '../../values/text/url';
import type { RequestPart } from './request-state';

type NegotiationRequest = RequestPart<'plan' | 'settings' | 'request' | 'url' | 'suffix' | 'query'>;

/** Chooses the format by the path's suffix, else `?format=`, else `Accept`, else the route's default. */
export function chooseFormat(state: NegotiationRequest): OfferedFormat {
  const { plan, settings, request, url, suffix } = state;
  const { offer } = plan;
  if (suffix !== undefined) {
    const format = plan.hasOwnFormats ? offer.findByName(suffix) : undefined;
    // The suffix was stripped for one route, but the router has chosen another, for example by its host.
    if (!format)
      throw withoutStackTrace(
        () => new NotFoundException(`Cannot ${request.method} ${urlPath(url)}.${suffix}`),
      );
    return format;
  }
  if (plan.reservedParameters.includes('format') && url.includes('?')) {
    const [format, ...others] = state.query
      .all(settings.queryNames.format)
      .map((name) => offer.findByName(name) ?? null);
    if (format === null || others.some((other) => other !== format))
      throw offer.notAcceptableError();
    if (format) return format;
  }
  const isStrict = settings.options.negotiation?.strict;
  if (!isStrict && offer.formats.length === 1) return offer.default;
  const accepted = offer.findByAccept(request.headers.accept);
  if (!accepted && isStrict) throw offer.notAcceptableError();
  return accepted ?? offer.default;
}

/** JSON:API 1.0 demands a 406 if a client accepts its media type only with parameters. Nest's version key is allowed. */
export function refuseMediaParameters(
  state: RequestPart<'request' | 'runtime' | 'envelope' | 'offeredFormat'>,
): void {
  const { accept } = state.request.headers;
  if (!accept?.includes(';')) return;
  const { mediaType, refusesParameters } = state.envelope.success;
  if (!refusesParameters || !state.offeredFormat.abilities.isJson) return;
  const { versioning } = state.runtime.plans.app;
  const versionKey = versioning?.type === VersioningType.MEDIA_TYPE && versioning.key.toLowerCase();
  const isForbidden = (parameter: string): boolean =>
    !versionKey || !parameter.startsWith(versionKey);
  const ranges = parseMediaRanges(capAcceptHeader(accept)).filter(({ type }) => type === mediaType);
  if (ranges.length > 0 && ranges.every(({ parameters }) => parameters.some(isForbidden)))
    throw notAcceptable(`Ask for ${mediaType} without media type parameters.`);
}
