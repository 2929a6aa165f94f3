import type { ArgumentMetadata } from '@nestjs/common';
import { isPlainOrBracketedKey } from '../../core/query-string';
import { inspectAppQuery } from '../../pipeline/request/app-query';
import type { RequestState } from '../../pipeline/request/request-state';
import type { ResponsePlan } from '../../routes/route-plan';
import { type Dictionary, isDictionary } from '../../values/dictionary';
import { normalizeName } from '../../values/text/key-case';
import { hasMethods } from '../discovery/interceptor-kinds';
import { wrapMethod } from '../internals/wrap-method';

/* Hides the package's query parameters from pipes only. A pipe that validates the whole query would reject them. */

const statesByQuery = new WeakMap<object, RequestState>();

export function hidesReservedParameters({ reservedParameters, route }: ResponsePlan): boolean {
  return reservedParameters.length > 0 && route !== undefined && inspectAppQuery(route).isValidated;
}

/** A pipe gets the query but not the request, so remember which request each query object belongs to. */
export function linkQueryToRequest(state: RequestState): void {
  const query = hidesReservedParameters(state.plan) && state.request.query;
  if (!isDictionary(query)) return;
  statesByQuery.set(query, state);
  // Pin the object: in Express 5, `query` is a getter that parses the URL again on each read.
  const descriptor = { value: query, writable: true, enumerable: true, configurable: true };
  Object.defineProperty(state.request, 'query', descriptor);
}

export function hideReservedParametersFrom(pipe: object): void {
  if (hasMethods(pipe, 'transform')) wrapMethod(pipe, 'transform', transformAppQuery, 'query');
}

function transformAppQuery(
  transform: (value: unknown, metadata?: ArgumentMetadata) => unknown,
  _pipe: object,
  value: unknown,
  metadata?: ArgumentMetadata,
): unknown {
  const state = isDictionary(value) && statesByQuery.get(value);
  // A custom parameter decorator with no class to validate against gets the whole query.
  const isUnchecked = metadata?.type === 'custom' && (metadata.metatype ?? Object) === Object;
  return transform(state && !isUnchecked ? withoutReserved(value, state) : value, metadata);
}

function withoutReserved(query: Dictionary, { plan, queryNames }: RequestState): Dictionary {
  const appNames = plan.route && inspectAppQuery(plan.route).names;
  const reserved = plan.reservedParameters
    .map((key) => queryNames[key])
    .filter((name) => name !== false)
    .map(normalizeName);
  // An interceptor may have changed the keys' case. With Express's extended parser, `page[size]` arrives under `page`.
  const isReserved = (key: string): boolean =>
    reserved.some((name) => isPlainOrBracketedKey(key, name) || isPlainOrBracketedKey(name, key));
  return Object.fromEntries(
    Object.entries(query).filter(([key]) => appNames?.has(key) || !isReserved(normalizeName(key))),
  );
}
