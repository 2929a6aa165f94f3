import { RequestMethod } from '@nestjs/common';
import { logger } from '../../core/logger';
import type { RoutePlan } from '../../routes/route-plan';
import { andThen } from '../../values/maybe-promise';
import { FactoryEnhancer } from '../discovery/enhancers';
import {
  hasMethods,
  isCacheInterceptor,
  isClassSerializer,
  isStandardSerializer,
  isZodSerializer,
} from '../discovery/interceptor-kinds';
import { wrapMethod } from '../internals/wrap-method';
import { bridgeCache } from './cache-bridge';
import { adaptInterceptor } from './interceptor-adapter';
import { hideReservedParametersFrom, hidesReservedParameters } from './reserved-query';
import { adaptValidationPipe, isValidationPipe } from './validation-pipes';

/** Wraps the app's pipes and interceptors so that they work with the package, and warns of those that cannot. */
export function adaptEnhancers(plans: readonly RoutePlan[]): void {
  const pipes = [...new Set(plans.flatMap(({ enhancers }) => enhancers.pipes))];
  pipes.filter(isValidationPipe).forEach(adaptValidationPipe);
  const interceptors = [...new Set(plans.flatMap(({ enhancers }) => enhancers.interceptors))];
  for (const interceptor of interceptors) forEachInstance(interceptor, adaptAnyInterceptor);
  for (const { enhancers } of plans.filter(hidesReservedParameters))
    for (const pipe of enhancers.pipes) forEachInstance(pipe, hideReservedParametersFrom);
  plans.forEach(warnOfCacheOrder);
}

function warnOfCacheOrder({ name, route, enhancers }: RoutePlan): void {
  const { interceptors, serializerSchema } = enhancers;
  const cacheIndex = interceptors.findLastIndex(isCacheInterceptor);
  if (cacheIndex < 0 || route.method !== RequestMethod.GET) return;
  const isOutside = (isKind: (interceptor: object) => boolean): boolean =>
    interceptors.some(isKind) && interceptors.findLastIndex(isKind) < cacheIndex;
  const warn = (serializer: string, harm: string): void =>
    logger.warn(
      `${name}: ${serializer} is bound outside CacheInterceptor, so ${harm}. Bind the serializer after the cache, or use a transformer.`,
    );
  if (isOutside(isClassSerializer))
    warn('ClassSerializerInterceptor', 'a cache hit shows @Exclude() fields');
  if (!serializerSchema) return;
  const harm =
    'the cache stores what the schema hides, and a hit fails where a Date has become text';
  if (isOutside(isStandardSerializer)) warn('StandardSchemaSerializerInterceptor', harm);
  if (isOutside(isZodSerializer)) warn('ZodSerializerInterceptor', harm);
}

/** Calls `adapt` with an enhancer, or later with each instance that its factory makes. */
function forEachInstance(enhancer: object, adapt: (instance: object) => void): void {
  if (!(enhancer instanceof FactoryEnhancer)) return adapt(enhancer);
  wrapMethod(enhancer.wrapper, 'metatype', (make, _self, ...args: unknown[]): unknown =>
    andThen(make(...args), (made) => (adapt(made as object), made)),
  );
}

function adaptAnyInterceptor(interceptor: object): void {
  if (isCacheInterceptor(interceptor)) bridgeCache(interceptor);
  else if (hasMethods(interceptor, 'intercept')) adaptInterceptor(interceptor);
}
