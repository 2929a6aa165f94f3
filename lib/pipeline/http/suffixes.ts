import type { IncomingMessage } from 'node:http';
import type { HttpRequest } from '../../core/response-context';
import type { RoutePlans } from '../../routes/route-plans';
import { decodeOrKeep, urlPath } from '../../values/text/url';
import type { Platform } from './platform';

const SUFFIX = Symbol('nest-api-response.suffix');

type RequestWithSuffix = IncomingMessage & { originalUrl?: string; [SUFFIX]?: string };

export function getFormatSuffix(request: RequestWithSuffix): string | undefined {
  return request[SUFFIX];
}

/**
 * Turns `/admin.csv` into `/admin` before anything has seen the URL. If `/admin.csv` were a second path
 * of the route instead, it would bypass the middleware that is bound to `/admin`.
 */
export class FormatSuffixes {
  private readonly offered: ReadonlySet<string>;

  constructor(
    private readonly plans: RoutePlans,
    private readonly platform: Platform,
  ) {
    this.offered = new Set(
      plans.all.flatMap(({ hasOwnFormats, raw, offer }) =>
        hasOwnFormats && !raw ? offer.names : [],
      ),
    );
  }

  strip(request: RequestWithSuffix): void {
    const { url = '' } = request;
    if (this.offered.size === 0 || !url.includes('.')) return;
    const path = urlPath(url);
    const dot = path.lastIndexOf('.');
    const stem = path.slice(0, dot);
    const suffix = path.slice(dot + 1);
    if (dot < 0 || !this.offered.has(suffix.toLowerCase())) return;
    if (!this.namesFormat(request as HttpRequest, path, stem, suffix)) return;

    const removeSuffix = (text: string): string => {
      const end = text.search(/[?#]|$/);
      return text.slice(0, end - suffix.length - 1) + text.slice(end);
    };
    request[SUFFIX] = suffix;
    request.url = removeSuffix(url);
    if (request.originalUrl && urlPath(request.originalUrl).endsWith(`.${suffix}`))
      request.originalUrl = removeSuffix(request.originalUrl);
  }

  private namesFormat(request: HttpRequest, path: string, stem: string, suffix: string): boolean {
    // Leave `/a/.csv` and `/a/...csv` alone: stripped, they end in `/` or `/..`, which a URL parser would resolve.
    if (/\/(?:\.|%2e){0,2}$/i.test(stem)) return false;
    const plan = this.plans.matchRequest(request, stem)[0]?.plan;
    if (!plan?.hasOwnFormats || plan.raw || !plan.offer.findByName(suffix)) return false;
    if (this.plans.exclusions.covers(request.method, stem, undefined)) return false;

    // A route that is really named `/cities.csv` wins over the suffix.
    const ending = `.${suffix.toLowerCase()}`;
    const named = this.plans.matchRequest(request, path);
    if (named.some((match) => match.path.toLowerCase().endsWith(ending))) return false;
    return !this.platform.hasOwnRoute(decodeOrKeep(path));
  }
}
