import { RequestMethod } from '@nestjs/common';
import { pathToRegexp } from 'path-to-regexp';

/** Compiles a path to a regular expression. Throws on syntax that only Fastify's router knows. */
export function compilePathPattern(modernPath: string, sensitive: boolean): RegExp {
  return pathToRegexp(modernPath, { sensitive }).regexp;
}

export function servesMethod(served: RequestMethod, method: string): boolean {
  return (
    served === RequestMethod.ALL ||
    RequestMethod[served] === method ||
    (served === RequestMethod.GET && method === 'HEAD')
  );
}
