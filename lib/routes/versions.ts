import { VERSION_NEUTRAL, type VersioningOptions, VersioningType } from '@nestjs/common';
import type { HttpRequest } from '../core/response-context';
import type { Version } from './route';

/** The versions that a request names outside its URL, preferred first. `undefined` if they cannot be determined. */
export function requestedVersions(
  request: HttpRequest,
  versioning: VersioningOptions | undefined,
): readonly string[] | undefined {
  switch (versioning?.type) {
    case VersioningType.HEADER:
      return [request.headers[versioning.header.toLowerCase()] ?? []].flat();
    case VersioningType.MEDIA_TYPE: {
      const parameter = (request.headers.accept ?? '')
        .split(',')
        .flatMap((range) => range.split(';').slice(1))
        .map((text) => text.trim())
        .find((text) => text.startsWith(versioning.key));
      if (parameter === undefined) return [];
      return [parameter.slice(versioning.key.length).replaceAll('"', '')];
    }
    case VersioningType.CUSTOM:
      try {
        return [versioning.extractor(request) ?? []].flat();
      } catch {
        // An extractor may throw because it relies on middleware that has not run yet.
        return undefined;
      }
    default:
      return undefined;
  }
}

export function servesVersion(
  served: readonly Version[],
  requested: readonly string[] | undefined,
): boolean {
  return (
    !requested ||
    served.length === 0 ||
    served.some((version) => version === VERSION_NEUTRAL || requested.includes(version as string))
  );
}

/** A version as it is shown to clients: `2` becomes `v2`. */
export function formatVersion(version: Version | undefined): string | undefined {
  if (typeof version !== 'string') return undefined;
  return /^\d/.test(version) ? `v${version}` : version;
}
