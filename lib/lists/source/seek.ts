import type { ListPosition } from '../paging/list-position';
import {
  allOf,
  compareBoolean,
  NEVER,
  type RangeOperator,
  whereNotNull,
  whereNull,
} from './conditions';
import { putsNullsLast, type SortField } from './keyset';
import { ALWAYS, type ListComparison, type ListCondition } from './list-source';

/** `(a, b) > (x, y)`: a comparison in which further fields decide a tie. */
export interface RowComparison extends ListComparison {
  readonly tiebreakers?: readonly ListComparison[];
}

/**
 * Builds the conditions for the rows past a position, to be read one after the other. Each is one range of an index on
 * the order: first `a = x AND b > y`, then `a > x`. With `comparesRows`, those two become `(a, b) > (x, y)`.
 */
export function buildSeekConditions(
  order: readonly SortField[],
  position: readonly ListPosition[],
  isInclusive: boolean,
  comparesRows: boolean,
): ListCondition[] {
  const [field, ...fields] = order;
  const [value = null, ...values] = position;
  if (!field) return isInclusive ? [ALWAYS] : [];
  const ties = buildSeekConditions(fields, values, isInclusive, comparesRows);
  const isAscending = field.direction === 'asc';
  const [beyond, from] = isAscending ? (['gt', 'gte'] as const) : (['lt', 'lte'] as const);

  let rest: ListCondition;
  const last = ties.at(-1) as RowComparison | undefined;
  if (value === null) rest = putsNullsLast(field) ? NEVER : whereNotNull(field);
  else if (ties.length === 1 && ties[0] === ALWAYS) {
    ties.pop();
    rest = toBound(field, from, value);
  } else if (comparesRows && typeof value !== 'boolean' && last?.op.startsWith(beyond)) {
    ties.pop();
    const tiebreakers = [last, ...(last.tiebreakers ?? [])];
    rest = { ...last, path: field.path, value, tiebreakers } as RowComparison;
  } else rest = toBound(field, beyond, value);

  const nulls = value !== null && putsNullsLast(field) ? whereNull(field) : NEVER;
  const tied = ties.map((part) => allOf([equalsPosition(field.path, value), part]));
  return [...tied, rest, nulls].filter((part) => part !== NEVER);
}

/** Builds the condition that a field has the value of a position. */
export function equalsPosition(path: string, value: ListPosition): ListCondition {
  return value === null ? { op: 'null', path } : { op: 'eq', path, value, isPosition: true };
}

function toBound(
  field: SortField,
  op: RangeOperator,
  value: string | number | boolean,
): ListCondition {
  if (typeof value !== 'boolean') return { op, path: field.path, value, isPosition: true };
  const condition = compareBoolean(field, op, value);
  return condition.op === 'eq' ? { ...condition, isPosition: true } : condition;
}

/**
 * Finds what a condition guarantees about a field: that all rows have one value, or that none has null. An `ORDER BY`
 * can then leave out its rule for nulls. Such a rule can keep the database from using an index.
 */
export function findGuarantee(
  where: ListCondition,
  path: string,
): 'constant' | 'notNull' | undefined {
  const parts = where.op === 'and' ? where.of : [where];
  const onField = parts.filter((part) => !('of' in part) && part.path === path);
  if (onField.some(isTie)) return 'constant';
  return onField.length > 0 ? 'notNull' : undefined;
}

/** Whether a condition is of the kind that {@link equalsPosition} builds. */
export function isTie(condition: ListCondition): boolean {
  return condition.op === 'null' || (condition.op === 'eq' && condition.isPosition === true);
}
