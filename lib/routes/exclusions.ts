import { RequestMethod } from '@nestjs/common';
import { withErrorPrefix } from '../core/checks/option-rules';
import type { ExcludedRoute } from '../options/options';
import { compilePathPattern, servesMethod } from './path-pattern';
import type { AppRoutes } from './route';
import { servesVersion } from './versions';

type IsExcluded = (method: string, path: string, versions?: readonly string[]) => boolean;

/** The `exclude` option. As with middleware, a path is written without the global prefix. */
export class Exclusions {
  private readonly matchers: IsExcluded[];

  constructor(routes: readonly ExcludedRoute[], app: AppRoutes) {
    this.matchers = routes.map((route) => compileExclusion(route, app));
  }

  get isEmpty(): boolean {
    return this.matchers.length === 0;
  }

  covers(method: string, path: string, versions: readonly string[] | undefined): boolean {
    return this.matchers.some((matches) => matches(method, path, versions));
  }
}

function compileExclusion(route: ExcludedRoute, app: AppRoutes): IsExcluded {
  const excluded = typeof route === 'string' ? { path: route, method: RequestMethod.ALL } : route;
  const versions = [excluded.version ?? []].flat();
  const patterns = withErrorPrefix(`ApiResponseModule: options.exclude "${excluded.path}"`, () =>
    app.expandPath(excluded.path, versions).map((path) => compilePathPattern(path, false)),
  );
  return (method, path, requested) =>
    servesMethod(excluded.method, method) &&
    servesVersion(versions, requested) &&
    patterns.some((pattern) => pattern.test(path));
}
