import { NotAcceptableException } from '@nestjs/common';
import { AsyncLocalStorage } from 'node:async_hooks';

/** Set during the requests of an app with `debug`. An AsyncLocalStorage costs nothing until it is first run. */
const keepsStacks = new AsyncLocalStorage<true>();

/** Runs a request with stack traces kept, because the `debug` option shows them. */
export function withStackTraces<T>(work: () => T): T {
  return keepsStacks.run(true, work);
}

/** Runs code that makes an error whose stack nobody reads. For one of the package's own 4xx, that is a fifth of the response's cost. */
export function withoutStackTrace<T>(make: () => T): T {
  if (keepsStacks.getStore()) return make();
  const { stackTraceLimit } = Error;
  // Under --frozen-intrinsics, Reflect.set fails quietly, where an assignment would throw.
  Reflect.set(Error, 'stackTraceLimit', 0);
  try {
    return make();
  } finally {
    Reflect.set(Error, 'stackTraceLimit', stackTraceLimit);
  }
}

export function notAcceptable(body: string | object): NotAcceptableException {
  return withoutStackTrace(() => new NotAcceptableException(body));
}
