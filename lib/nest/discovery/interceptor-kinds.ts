import { ClassSerializerInterceptor } from '@nestjs/common';

/** Recognises a class by its methods, where `instanceof` would need a package that may not be installed. */
export function hasMethods(enhancer: object, ...names: string[]): boolean {
  return names.every((name) => typeof Reflect.get(enhancer, name) === 'function');
}

export function isCacheInterceptor(interceptor: object): boolean {
  return hasMethods(interceptor, 'trackBy', 'isRequestCacheable');
}

export function isClassSerializer(interceptor: object): boolean {
  const { prototype } = ClassSerializerInterceptor;
  return interceptor === prototype || interceptor instanceof ClassSerializerInterceptor;
}

export function isStandardSerializer(interceptor: object): boolean {
  return (
    !isClassSerializer(interceptor) &&
    hasMethods(interceptor, 'serialize', 'transformToPlain', 'getContextOptions')
  );
}

export function isZodSerializer(interceptor: object): boolean {
  return hasMethods(interceptor, 'getContextResponseSchema');
}

/** Nest's two serializers, and that of `nestjs-zod`. */
export function isSerializer(interceptor: object): boolean {
  return [isClassSerializer, isStandardSerializer, isZodSerializer].some((is) => is(interceptor));
}
