import { hasUnfitValueCode } from '../../core/unfit-values';
import { invalidParameter } from '../../core/validation-issue';
import { invalidFilter } from '../query/filter-issues';
import { invalidCursorError, type ParsedListQuery } from '../query/parse-list-query';
import type { WrittenFilter } from '../query/read-filters';
import { ListRefusal, type ListSource } from './list-source';
import { OrmSource, UnfitPositionError } from './orm-source';

/** Turns an error of a source into a validation error, or returns `undefined` if the request is not at fault. */
export function toClientError(
  error: unknown,
  { names, cursor, filters, words }: ParsedListQuery,
  source: ListSource,
): Error | undefined {
  if (error instanceof UnfitPositionError) return cursor && invalidCursorError(names);
  if (error instanceof ListRefusal) {
    const { value, message } = error;
    if (value === undefined) return invalidParameter(names.sort, 'isSupported', message);
    if (words.includes(value)) return invalidParameter(names.search, 'isSupported', message);
    const holders = filters.filter(({ texts }) => texts.includes(value));
    return blameFilter(
      names.filter,
      holders.length > 0 ? holders : filters,
      'isSupported',
      message,
    );
  }
  const isUnfit =
    source instanceof OrmSource ? source.isUnfitValue(error) : hasUnfitValueCode(error);
  if (!isUnfit) return undefined;
  const demand = 'must have only values that its fields can hold';
  if (filters.length > 0)
    return blameFilter(names.filter, words.length > 0 ? [] : filters, 'isType', demand);
  if (words.length > 0) return invalidParameter(names.search, 'isType', demand);
  return cursor && invalidCursorError(names);
}

/** A source does not say which filter it has failed on, so the error names a parameter only if there is one suspect. */
function blameFilter(
  name: string | false,
  [suspect, ...others]: readonly WrittenFilter[],
  rule: string,
  demand: string,
): Error {
  return suspect && others.length === 0
    ? invalidFilter(name, suspect.key, rule, `${name} ${demand}`)
    : invalidParameter(name, rule, demand);
}
