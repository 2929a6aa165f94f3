import { takesList } from '../../core/field-type';
import type { Dictionary } from '../../values/dictionary';
import { UTC } from '../../values/scalars/time-zone';
import { invalidFilter } from './filter-issues';
import type { ListRules } from './list-rules';
import type { ParsedListQuery } from './parse-list-query';
import { parseTypedValues } from './read-filters';

/** The value that a `@ListFilter()` gives its handler, or `undefined` if the client has not used that filter. */
export function readHandlerFilter(
  list: ListRules,
  { names, filters, zone = UTC }: ParsedListQuery,
  name: string,
): unknown {
  const { handler } = list.filter.get(name) ?? {};
  const written = filters.filter(({ field }) => field === name);
  if (!handler || written.length === 0) return undefined;
  const byOperator: Dictionary = {};
  for (const filter of written) {
    const { key, op } = filter;
    // The handler's object has room for one value of each operator, and none may be dropped.
    if (op in byOperator)
      throw invalidFilter(names.filter, key, 'once', `${key} must be given only once`);
    const values = parseTypedValues(names.filter, filter, handler.type, zone);
    byOperator[op] = takesList(op) ? values : values[0];
  }
  return handler.isByOperator ? byOperator : byOperator.eq;
}
