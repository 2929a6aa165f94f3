import { MethodNotAllowedException, RequestMethod } from '@nestjs/common';
import { withoutStackTrace } from '../../core/stack-traces';
import { servesMethod } from '../../routes/path-pattern';
import type { RouteMatch } from '../../routes/route-table';
import { urlPath } from '../../values/text/url';
import type { Exchange } from '../request/exchange';
import type { RequestPart } from '../request/request-state';

/** If an unmatched request's path has routes for other methods, sets `Allow` and returns the 405. */
export function wrongMethodError({ state, response }: Exchange): Error | undefined {
  const routes = findRoutesAtPath(state);
  const methods = routes.map(({ plan }) => plan.route.method);
  // If a route does serve the method, it has called `next()`, and the answer stays a 404.
  if (!routes[0] || methods.some((method) => servesMethod(method, state.request.method)))
    return undefined;
  const names = methods.flatMap((method) =>
    method === RequestMethod.GET ? ['GET', 'HEAD'] : [RequestMethod[method]],
  );
  state.bind(routes[0].plan);
  response.setHeader('Allow', [...new Set(names)].sort().join(', '));
  return withoutStackTrace(() => new MethodNotAllowedException());
}

/** For `/cities.csv`, this includes the routes at `/cities` that offer CSV. */
function findRoutesAtPath({
  runtime,
  request,
  url,
}: RequestPart<'runtime' | 'request' | 'url'>): RouteMatch[] {
  const { plans, settings } = runtime;
  const path = urlPath(url);
  const [, stem, suffix = ''] = /^(.*[^/])\.([\w-]+)$/.exec(path) ?? [];
  const bySuffix =
    stem && settings.options.negotiation?.suffix !== false ? plans.matchPath(request, stem) : [];
  return [
    ...plans.matchPath(request, path),
    ...bySuffix.filter(
      ({ plan }) => plan.hasOwnFormats && !plan.raw && plan.offer.findByName(suffix),
    ),
  ];
}
