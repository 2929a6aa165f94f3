import type { HttpException } from '@nestjs/common';
import type { Restrictions } from '../core/access/restrictions';
import type { ViewType } from '../core/schemas/view';
import type { TransformerBinding } from '../core/transformer';
import type { Envelope, EnvelopeChooser } from '../envelope/envelope';
import type { FormatChoice } from '../formats/renderer';
import type { ColumnDefinition } from '../formats/table/column';
import type { HandlerParameters, ListDeclaration } from '../lists/query/list-declaration';
import type { ListOptions } from '../lists/query/list-request';
import type { Class } from '../values/class';
import type { DeprecationOptions, HttpCacheOptions } from './route-headers';

export type PagingKind = 'page' | 'cursor';

/** The arguments of the package's decorators on a method or a controller. They are checked at boot. */
export interface RouteMetadata extends HandlerParameters {
  raw?: boolean;
  message?: string;
  formats?: readonly FormatChoice[];
  envelope?: Envelope | EnvelopeChooser;
  dataKey?: string;
  httpCache?: HttpCacheOptions;
  deprecated?: DeprecationOptions;
  throws?: readonly Class<HttpException>[];
  metaTypes?: readonly ViewType[];
  transformer?: TransformerBinding;
  pagedResponse?: PagingKind;
  pageQuery?: boolean;
  cursorQuery?: boolean;
  listQuery?: ListOptions;
  list?: ListDeclaration;
  columns?: readonly (string | ColumnDefinition)[];
  restrictions?: readonly Restrictions[];
}

/** A decorator for a method or a controller. */
export type RouteDecorator = MethodDecorator & ClassDecorator;

/** The lists that add up, where any other decorator replaces an earlier one. */
const COMBINED_KEYS = ['throws', 'metaTypes', 'restrictions', 'listFilters'] as const;

const METADATA_KEY = 'nest-api-response:route';

/** The metadata that is attached to a controller class or to a method's function. */
export function getAttachedMetadata(target: object): RouteMetadata | undefined {
  return Reflect.getMetadata(METADATA_KEY, target) as RouteMetadata | undefined;
}

/** A route's metadata: its controller's, overridden by that of its method, which may be inherited. */
export function getRouteMetadata(controller: Class, methodName: string): RouteMetadata {
  let owner = controller.prototype as object;
  while (!Object.hasOwn(owner, methodName)) owner = Object.getPrototypeOf(owner) as object;
  return [
    getAttachedMetadata(controller),
    getAttachedMetadata(Reflect.get(owner, methodName) as object),
    Reflect.getOwnMetadata(METADATA_KEY, owner, methodName) as RouteMetadata | undefined,
  ].reduce<RouteMetadata>(mergeMetadata, {});
}

/** Merges two sets of metadata. `later` wins, except in the {@link COMBINED_KEYS}. */
function mergeMetadata(earlier?: RouteMetadata, later?: RouteMetadata): RouteMetadata {
  const merged = { ...earlier, ...later };
  for (const key of COMBINED_KEYS)
    if (earlier?.[key] && later?.[key])
      Object.assign(merged, { [key]: [...new Set([...earlier[key], ...later[key]])] });
  return merged;
}

/**
 * Stores a method's metadata twice. The copy under the method's name survives a decorator that replaces the function.
 * The copy on the function survives a mixin that copies the function to another class.
 */
export function addRouteMetadata(
  metadata: RouteMetadata,
  target: object,
  key?: string | symbol,
  method?: object,
): void {
  const owner = method ?? target;
  Reflect.defineMetadata(METADATA_KEY, mergeMetadata(getAttachedMetadata(owner), metadata), owner);
  if (key === undefined || !method) return;
  const byName = Reflect.getOwnMetadata(METADATA_KEY, target, key) as RouteMetadata | undefined;
  Reflect.defineMetadata(METADATA_KEY, mergeMetadata(byName, metadata), target, key);
}

export function routeDecorator(metadata: RouteMetadata): RouteDecorator {
  return (target: object, key?: string | symbol, descriptor?: PropertyDescriptor): void =>
    addRouteMetadata(metadata, target, key, descriptor?.value as object | undefined);
}
