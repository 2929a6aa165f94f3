import type { ApplicationConfig, ModulesContainer } from '@nestjs/core';
import type { Enhancers, RouteParameter } from '../../routes/route';
import { getNestMetadata, type MetadataKey } from '../internals/internals';
import { findClassSerializer } from './class-serializer';
import { isCacheInterceptor, isSerializer } from './interceptor-kinds';
import { findSerializerSchema } from './schema-serializer';

export type ContainerModule = NonNullable<ReturnType<ModulesContainer['get']>>;
export type InstanceWrapper = NonNullable<ReturnType<ContainerModule['injectables']['get']>>;

/** Marks the package's own guard, interceptors and filter, to tell them from the app's. */
export const OWN_ENHANCER = Symbol('nest-api-response.enhancer');

export function readGlobalEnhancers(config: ApplicationConfig): Enhancers {
  const join = (instances: object[], scoped: InstanceWrapper[]): object[] =>
    [...instances, ...scoped.map(toEnhancer)].filter(isAppEnhancer);
  const interceptors = join(config.getGlobalInterceptors(), config.getGlobalRequestInterceptors());
  return {
    guards: join(config.getGlobalGuards(), config.getGlobalRequestGuards()),
    pipes: join(config.getGlobalPipes(), config.getGlobalRequestPipes()),
    filters: join(config.getGlobalFilters(), config.getGlobalRequestFilters()),
    ...describeInterceptors(interceptors, []),
  };
}

/** `targets` are the route's controller and its handler. */
export function readRouteEnhancers(
  module: ContainerModule,
  targets: readonly object[],
  parameters: readonly RouteParameter[],
  global: Enhancers,
): Enhancers {
  const read = (key: MetadataKey): unknown[] =>
    targets.flatMap((target) => getNestMetadata<unknown[]>(key, target) ?? []);
  const resolve = (enhancer: unknown): unknown => {
    const wrapper = typeof enhancer === 'function' && module.injectables.get(enhancer);
    return wrapper ? toEnhancer(wrapper) : enhancer;
  };
  const append = (outer: readonly object[], bound: unknown[]): readonly object[] =>
    bound.length === 0 ? outer : [...outer, ...bound.map(resolve).filter(isAppEnhancer)];
  const parameterPipes = parameters.flatMap(({ pipes }) => pipes);
  return {
    guards: append(global.guards, read('GUARDS_METADATA')),
    pipes: append(global.pipes, [...read('PIPES_METADATA'), ...parameterPipes]),
    filters: append(global.filters, read('EXCEPTION_FILTERS_METADATA')),
    ...describeInterceptors(append(global.interceptors, read('INTERCEPTORS_METADATA')), targets),
  };
}

function describeInterceptors(
  interceptors: readonly object[],
  targets: readonly object[],
): Omit<Enhancers, 'guards' | 'pipes' | 'filters'> {
  return {
    interceptors,
    classSerializer: findClassSerializer(interceptors, targets),
    serializerSchema: findSerializerSchema(interceptors, targets),
    hasSerializer: interceptors.some(isSerializer),
    hasCache: interceptors.some(mayBeCache),
  };
}

function mayBeCache(interceptor: object): boolean {
  return interceptor instanceof FactoryEnhancer || isCacheInterceptor(interceptor);
}

/** A placeholder for an enhancer that a factory makes for each request. Its class is unknown at boot. */
export class FactoryEnhancer {
  constructor(readonly wrapper: InstanceWrapper) {}
}

/** Returns `undefined` for a request-scoped or transient provider. */
export function getSingleton(wrapper: InstanceWrapper): object | undefined {
  const isSingleton = wrapper.isDependencyTreeStatic() && !wrapper.isTransient;
  return isSingleton ? (wrapper.instance as object) : undefined;
}

function toEnhancer(wrapper: InstanceWrapper): unknown {
  const { inject, metatype } = wrapper;
  return getSingleton(wrapper) ?? (inject ? new FactoryEnhancer(wrapper) : metatype?.prototype);
}

export function isOwnEnhancer(enhancer: unknown): boolean {
  return OWN_ENHANCER in Object(enhancer);
}

export function isAppEnhancer(enhancer: unknown): enhancer is object {
  return Boolean(enhancer) && !isOwnEnhancer(enhancer);
}
