import { ValidationPipe } from '@nestjs/common';
import { getDeclaredRules } from '../../errors/validation/class-validator-issues';
import type { Route, RouteParameter } from '../../routes/route';

/** How a route's handler reads the query, so that its own parameters are not taken for the package's. */
export interface AppQuery {
  readonly names: ReadonlySet<string>;
  /** A pipe checks the query as a whole, and may refuse what it does not know. */
  readonly isValidated: boolean;
  /** The handler takes the whole query, without declaring its names. */
  readonly readsAll: boolean;
  /** The handler takes the request or has a custom parameter decorator, and so may read any name. */
  readonly readsRequest: boolean;
}

const cache = new WeakMap<Route, AppQuery>();

export function inspectAppQuery(route: Route): AppQuery {
  return cache.getOrInsertComputed(route, inspect);
}

function inspect({ parameters, enhancers }: Route): AppQuery {
  const validatesClasses = enhancers.pipes.some((pipe) => pipe instanceof ValidationPipe);
  const queries = parameters.filter(({ source }) => source === 'query');
  const single = queries.flatMap(({ data }) => (typeof data === 'string' ? [data] : []));
  const whole = queries
    .filter(({ data }) => typeof data !== 'string')
    .map((parameter) => listDeclaredNames(parameter, validatesClasses));
  return {
    names: new Set([...single, ...whole.flatMap((names) => names ?? [])]),
    isValidated: whole.some((names) => names !== undefined),
    readsAll: whole.includes(undefined),
    readsRequest: parameters.some(({ source }) => source === 'request'),
  };
}

function listDeclaredNames(
  { schema, type }: RouteParameter,
  validatesClasses: boolean,
): string[] | undefined {
  // A DTO of nestjs-zod has its schema on the class.
  const objectSchema = schema ?? (type && 'isZodDto' in type && Reflect.get(type, 'schema'));
  if (objectSchema) {
    // An object schema's members are `shape` in Zod, and `entries` in Valibot.
    const { shape, entries } = objectSchema as { shape?: object; entries?: object };
    return Object.keys(shape ?? entries ?? {});
  }
  if (!validatesClasses || !type || type === Object) return undefined;
  return getDeclaredRules(type).map(({ propertyName }) => propertyName);
}
