import { type RequestMethod, VersioningType } from '@nestjs/common';
import type { ApplicationConfig } from '@nestjs/core';
import { pathToRegexp } from 'path-to-regexp';
import type { HttpRequest } from '../../core/response-context';
import type { AppRoutes, Route, RoutePath, Version } from '../../routes/route';
import { getNestMetadata, internals, loadRouteSorter } from '../internals/internals';

type HostPattern = string | RegExp;

interface DeclaredPaths {
  modulePath?: string;
  controllerPaths: readonly string[];
  methodPaths: readonly string[];
  versions: readonly Version[];
  method?: RequestMethod;
}

/** Builds a route's full paths with Nest's own `RoutePathFactory`, so that they match the router's. */
export function buildFullPaths(
  config: ApplicationConfig,
  { modulePath, controllerPaths, methodPaths, versions: declared, method }: DeclaredPaths,
  globalPrefix = config.getGlobalPrefix(),
): RoutePath[] {
  const factory = new (internals().RoutePathFactory)(config);
  const versioningOptions = config.getVersioning();
  const isUri = versioningOptions?.type === VersioningType.URI && declared.length > 0;
  const paths: RoutePath[] = [];
  for (const versions of isUri ? declared.map((version) => [version]) : [declared]) {
    const methodVersion = isUri ? (versions[0] as string) : undefined;
    for (const ctrlPath of controllerPaths) {
      for (const methodPath of methodPaths) {
        const parts = { globalPrefix, modulePath, ctrlPath, methodPath, methodVersion };
        for (const path of factory.create({ ...parts, versioningOptions }, method))
          paths.push({ path, modernPath: modernize(path), versions });
      }
    }
  }
  return paths;
}

/** Adapts Nest's own sorter for `routeResolutionStrategy: 'specificity'`. */
export function createSpecificitySorter(): AppRoutes['sortRoutes'] {
  const sorter = loadRouteSorter();
  return (paths) =>
    sorter
      .sort(paths.map((original) => ({ path: original.modernPath, original })))
      .map(({ original }) => original);
}

function modernize(path: string): string {
  if (!/[*+]/.test(path)) return path;
  return internals().LegacyRouteConverter.tryConvert(path, { logs: false });
}

/** Builds the test for `@Controller({ host })`, or for Fastify's `@RouteConstraints({ host })`. */
export function createHostMatcher(controller: object, handler: object): Route['servesHost'] {
  const constraints = Reflect.getMetadata('__fastify_route_constraints__', handler) as
    { host?: HostPattern } | undefined;
  const constraint = constraints?.host;
  if (constraint) {
    return ({ headers }) => {
      const host = String(headers.host ?? headers[':authority']);
      return typeof constraint === 'string' ? host === constraint : host.search(constraint) >= 0;
    };
  }
  const hosts = getNestMetadata<HostPattern | HostPattern[]>('HOST_METADATA', controller);
  if (!hosts) return undefined;
  let patterns: RegExp[] | undefined;
  return (request) => {
    // Compiled on first use, so that Nest reports an invalid host pattern first, with its own message.
    patterns ??= [hosts]
      .flat()
      .map((host) => (typeof host === 'string' ? pathToRegexp(host).regexp : host));
    // Before routing, Fastify's request has no `hostname` yet, so any host may match.
    const { hostname } = request as HttpRequest & { hostname?: string };
    return hostname === undefined || patterns.some((pattern) => hostname.search(pattern) >= 0);
  };
}
