import type * as Constants from '@nestjs/common/constants.js';
import type * as Paramtypes from '@nestjs/common/enums/route-paramtypes.enum.js';
import type * as Legacy from '@nestjs/core/router/legacy-route-converter.js';
import type * as PathFactory from '@nestjs/core/router/route-path-factory.js';
import { requireInternal } from '../../core/checks/require-internal';

const KEY_NAMES = [
  'CUSTOM_ROUTE_ARGS_METADATA',
  'EXCEPTION_FILTERS_METADATA',
  'FILTER_CATCH_EXCEPTIONS',
  'GUARDS_METADATA',
  'HEADERS_METADATA',
  'HOST_METADATA',
  'HTTP_CODE_METADATA',
  'INTERCEPTORS_METADATA',
  'METHOD_METADATA',
  'MODULE_PATH',
  'OPTIONAL_DEPS_METADATA',
  'PARAMTYPES_METADATA',
  'PATH_METADATA',
  'PIPES_METADATA',
  'PROPERTY_DEPS_METADATA',
  'REDIRECT_METADATA',
  'RENDER_METADATA',
  'RESPONSE_PASSTHROUGH_METADATA',
  'ROUTE_ARGS_METADATA',
  'SELF_DECLARED_DEPS_METADATA',
  'SSE_METADATA',
  'VERSION_METADATA',
] as const;

export type MetadataKey = (typeof KEY_NAMES)[number];

type Internals = Pick<typeof Constants, MetadataKey> &
  typeof Paramtypes &
  typeof Legacy &
  typeof PathFactory;

let loaded: Internals | undefined;

/** The constants and classes that Nest does not export. Loaded lazily, so that a missing one gets a clear error. */
export function internals(): Internals {
  return (loaded ??= load());
}

export function getNestMetadata<T>(
  key: MetadataKey,
  target: object,
  member?: string,
): T | undefined {
  return Reflect.getMetadata(internals()[key], target, member as string) as T | undefined;
}

interface RouteSorter {
  sort<Route extends { path: string }>(routes: Route[]): Route[];
}

/** Loads the sorter of `routeResolutionStrategy: 'specificity'`, which Nest 11 does not have. */
export function loadRouteSorter(): RouteSorter {
  let exported: { RouteSpecificitySorter?: RouteSorter } | undefined;
  let cause: unknown;
  try {
    exported = require('@nestjs/core/router/route-specificity-sorter.js') as typeof exported;
  } catch (error) {
    cause = error;
  }
  return requireInternal(exported?.RouteSpecificitySorter, "Nest's RouteSpecificitySorter", cause);
}

function load(): Internals {
  let found: Internals | undefined;
  let cause: unknown;
  try {
    found = {
      ...(require('@nestjs/common/constants.js') as typeof Constants),
      ...(require('@nestjs/common/enums/route-paramtypes.enum.js') as typeof Paramtypes),
      ...(require('@nestjs/core/router/legacy-route-converter.js') as typeof Legacy),
      ...(require('@nestjs/core/router/route-path-factory.js') as typeof PathFactory),
    };
  } catch (error) {
    cause = error;
  }
  const all = requireInternal(found, "the files of Nest's metadata keys and route paths", cause);
  const classes = ['RouteParamtypes', 'LegacyRouteConverter', 'RoutePathFactory'] as const;
  for (const name of [...KEY_NAMES, ...classes]) requireInternal(all[name], `Nest's ${name}`);
  return all;
}
