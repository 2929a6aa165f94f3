import { allOf, anyOf } from '../../lists/source/conditions';
import { putsNullsLast } from '../../lists/source/keyset';
import {
  ALWAYS,
  type ListComparison,
  type ListCondition,
  type ListOrder,
  type ListPlan,
  ListRefusal,
  type ListValue,
} from '../../lists/source/list-source';
import { splitAtNulls } from '../../lists/source/read-in-parts';
import { findGuarantee, isTie } from '../../lists/source/seek';
import { nestAtPath, type PrismaQuery } from './handler-query';
import type { PrismaField } from './prisma-model';

/** A value of each type, for the bounds of an empty range. Any value will do. */
const SAMPLE_VALUES: Record<string, ListValue> = {
  text: '',
  uuid: '',
  integer: 0,
  number: 0,
  decimal: 0,
  date: '2000-01-01',
  datetime: '2000-01-01',
};

/**
 * Splits a plan's rows into parts that Prisma can sort. Prisma places nulls only for an optional column, not for a
 * missing relation, and it would sort by a related row that the handler hides.
 */
export async function splitIntoSortableParts(
  query: PrismaQuery,
  { where, order, needsPositions }: ListPlan,
  count: (condition: ListCondition) => Promise<number>,
): Promise<ListCondition[]> {
  const { isPostgres, provider } = query.client.schema;
  const isHidden = ({ relations }: PrismaField): boolean => relations.some((step) => step.where);
  const lacksNullOrdering = (sorted: ListOrder): boolean => {
    const field = query.model.getField(sorted.path);
    if (isHidden(field)) return true;
    // PostgreSQL's own place for nulls is the usual one: last ascending, and first descending.
    const isPlaced = isPostgres && putsNullsLast(sorted) === (sorted.direction === 'asc');
    if (isPlaced || field.scalar.isOptional || field.counted) return false;
    return field.relations.some((step) => step.mayBeMissing);
  };
  if (!isPostgres || order.some((sorted) => 'nulls' in sorted))
    await query.checkNulls(order.map(({ path }) => path));

  for (const { path } of order.slice(1).filter(lacksNullOrdering)) {
    const field = query.model.getField(path);
    const isOptional = isHidden(field) || field.relations.some((step) => step.isOptional);
    if (isOptional || (await count(allOf([where, { op: 'null', path }]))) > 0)
      throw new ListRefusal('must name a field of an optional relation first');
  }
  const [first] = order;
  if (!first || findGuarantee(where, first.path)) return [ALWAYS];
  const field = query.model.getField(first.path);
  // MySQL has no index with nulls last.
  const losesIndex = provider === 'mysql' && needsPositions && field.scalar.isOptional;
  return lacksNullOrdering(first) || losesIndex ? splitAtNulls(first) : [ALWAYS];
}

/** Builds Prisma's `orderBy`. `where` is the query's condition, which may rule out nulls or fix a field's value. */
export function buildOrderBy(
  query: PrismaQuery,
  order: readonly ListOrder[],
  where: ListCondition,
): unknown[] {
  return order.flatMap((sorted, at) => {
    const { path, direction: sort } = sorted;
    const guarantee = findGuarantee(where, path);
    const { isRelated, scalar } = query.model.getField(path);
    // The rows whose related row is hidden count as null, and must not be sorted by its value.
    if (guarantee === 'constant' && isRelated && at < order.length - 1) return [];
    const hasNulls = scalar.isOptional && !guarantee;
    const nulls = putsNullsLast(sorted) ? 'last' : 'first';
    return [nestAtPath(path, hasNulls ? { sort, nulls } : sort)];
  });
}

/**
 * Rewrites a condition so that MariaDB seeks to a position among the rows that tie in `path`. For a plain `a = x` or
 * `a IS NULL`, it reads all those rows from the first.
 */
export function toIndexRange(
  where: ListCondition,
  path: string,
  field: PrismaField,
): ListCondition {
  const parts = where.op === 'and' ? where.of : [where];
  const tie = parts.find((part) => isTie(part) && 'path' in part && part.path === path);
  if (!tie || field.isRelated) return where;

  if (field.values) {
    // Prisma cannot compare an enum by order. Adding a second range, and then excluding it, has the same effect.
    const other = field.values.find((value) => tie.op === 'eq' && value !== tie.value);
    const bound = parts.findLast((part) => 'isPosition' in part) as ListComparison | undefined;
    if (other === undefined || !bound || bound === tie) return where;
    const decoy = allOf([
      { op: 'eq', path, value: other },
      { ...bound, op: 'eq' },
    ]);
    return allOf([anyOf([where, decoy]), { op: 'ne', path, value: other }]);
  }
  const value = tie.op === 'eq' ? tie.value : SAMPLE_VALUES[field.type ?? ''];
  if (value === undefined || field.type === 'boolean') return where;
  const between = (from: 'gt' | 'gte', to: 'lt' | 'lte'): ListCondition =>
    allOf([
      { op: from, path, value },
      { op: to, path, value },
    ]);
  const range = tie.op === 'eq' ? between('gte', 'lte') : anyOf([tie, between('gt', 'lt')]);
  return allOf(parts.map((part) => (part === tie ? range : part)));
}
