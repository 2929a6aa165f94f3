import { allOf } from '../../lists/source/conditions';
import { ALWAYS, type ListCondition, type ListOrder } from '../../lists/source/list-source';
import { splitAtNulls } from '../../lists/source/read-in-parts';
import { equalsPosition, findGuarantee } from '../../lists/source/seek';
import { hasIndexedEquality, type SqlColumn } from './sql-column';

/** The first values of an enum get a query each. Any further ones share one query, which cannot use the index. */
const ENUM_PARTS = 4;

/**
 * Splits a cursor's rows into parts that an index has in order, for a dialect without `indexesEveryOrder`.
 * `readFirstValues` reads the distinct values of an enum among the rows that meet a condition, in the list's order.
 */
export async function splitIntoIndexedParts(
  first: ListOrder,
  column: SqlColumn,
  where: ListCondition,
  readFirstValues: (where: ListCondition, limit: number) => Promise<string[]>,
): Promise<ListCondition[]> {
  const { path, direction } = first;
  const guarantee = findGuarantee(where, path);
  if (guarantee === 'constant' || column.isRelated) return [ALWAYS];
  const parts = column.isNullable && !guarantee ? splitAtNulls(first) : [ALWAYS];
  if (!hasIndexedEquality(column)) return parts;

  const notNull = parts.find(({ op }) => op !== 'null') ?? ALWAYS;
  const values = await readFirstValues(allOf([where, notNull]), ENUM_PARTS);
  const byValue = values.map((value) => equalsPosition(path, value));
  const value = values[ENUM_PARTS - 1];
  if (value !== undefined)
    byValue.push({ op: direction === 'asc' ? 'gt' : 'lt', path, value, isPosition: true });
  return parts.flatMap((part) => (part === notNull ? byValue : [part]));
}
