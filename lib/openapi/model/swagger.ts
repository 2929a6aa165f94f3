import type * as Swagger from '@nestjs/swagger';
import { createRequire } from 'node:module';
import { toLoadError } from '../../core/checks/optional-package';
import type { Route } from '../../routes/route';

export function loadSwagger(): typeof Swagger {
  try {
    return require('@nestjs/swagger') as typeof Swagger;
  } catch (error) {
    throw toLoadError(error, '@nestjs/swagger', 'nest-api-response/openapi');
  }
}

/** Returns a `require` for the dependencies of `@nestjs/swagger`, so that an app need not install them again. */
export function createSwaggerRequire(): NodeJS.Require {
  loadSwagger();
  return createRequire(require.resolve('@nestjs/swagger'));
}

/* The document does not show the two facts below, so they are read from Swagger's metadata. */

/** Whether the `default` response is on the method, not on its class or on the whole document. */
export function declaresDefaultResponse({ handler }: Route): boolean {
  const responses = Reflect.getMetadata('swagger/apiResponse', handler) as object | undefined;
  return responses !== undefined && 'default' in responses;
}

/** The media types of `@ApiProduces()`, on the class and on the method. */
export function getProducedTypes({ controller, handler }: Route): string[] {
  return [controller, handler].flatMap(
    (target) => (Reflect.getMetadata('swagger/apiProduces', target) as string[] | undefined) ?? [],
  );
}
