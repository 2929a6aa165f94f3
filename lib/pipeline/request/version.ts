import { VersioningType } from '@nestjs/common';
import type { Route, Version } from '../../routes/route';
import { formatVersion } from '../../routes/versions';
import { urlPath } from '../../values/text/url';
import type { RequestPart } from './request-state';

export type VersionRequest = RequestPart<'plan' | 'runtime' | 'request' | 'url'>;

/** `meta.version`: the route's own version, else the option, else the app's default version. */
export function resolveVersion(state: VersionRequest): string | undefined {
  const { route } = state.plan;
  const configured = state.runtime.settings.options.version;
  if (!route?.paths[0]?.versions.length) return configured;
  const served = formatVersion(findServedVersion(route, state));
  return route.hasOwnVersion ? (served ?? configured) : (configured ?? served);
}

/** Which of a route's versions this request has reached. */
export function findServedVersion(
  { paths }: Route,
  { plan, runtime: { plans }, request, url }: VersionRequest,
): Version | undefined {
  const versions = paths[0]?.versions ?? [];
  if (plans.app.versioning?.type === VersioningType.URI) {
    if (paths.length === 1) return versions[0];
    return plans.matchRequest(request, urlPath(url)).find((match) => match.plan === plan)
      ?.versions[0];
  }
  if (versions.length === 1) return versions[0];
  return plans.requestedVersions(request)?.find((version) => versions.includes(version));
}
