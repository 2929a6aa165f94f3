import { isNegated } from '../../lists/source/conditions';
import { putsNullsLast } from '../../lists/source/keyset';
import type {
  ListComparison,
  ListCondition,
  ListOrder,
  ListValue,
} from '../../lists/source/list-source';
import type { RowKey } from '../../lists/source/orm-source';
import { findGuarantee, isTie, type RowComparison } from '../../lists/source/seek';
import { splitIntoChunks } from '../../values/chunks';
import type { Dialect, Operand } from './dialects/dialect';
import { readElements, toArray, toJsonInstant } from './nested-values';
import { hasIndexedEquality } from './sql-column';

/* Compiles a list's conditions, orders and key lists to SQL, for any dialect and any ORM. */

/** The compiler's view of the statement that a source is building. */
export interface SqlWriter {
  readonly dialect: Dialect;
  /** Finds the SQL for a field, with the function that binds this statement's values. It may add a join. */
  column(path: string): Operand;
  /** Converts a filter's value for a column that `isConverted`. */
  toStoredValue?(path: string, value: ListValue): unknown;
  /** Makes up an alias that the statement does not have yet. */
  newAlias(): string;
  /** Writes the condition that a related row meets `condition`, if the field lies behind a to-many relation. */
  hasRelatedRow?(path: string, condition: ListCondition): string | undefined;
}

/** One term of an `ORDER BY`. */
export interface OrderTerm {
  readonly sql: string;
  readonly direction: 'ASC' | 'DESC';
  readonly nulls?: 'NULLS FIRST' | 'NULLS LAST';
}

const SIGNS = { eq: '=', ne: '<>', gt: '>', gte: '>=', lt: '<', lte: '<=' };

export function compileCondition(writer: SqlWriter, condition: ListCondition): string {
  if ('of' in condition) {
    if (condition.op === 'some') {
      const { path } = condition;
      const all: ListCondition = { op: 'and', of: condition.of };
      const exists = writer.hasRelatedRow?.(path, all) ?? compileOnValues(writer, path, all);
      return isNegated(condition) ? `(NOT ${exists})` : exists;
    }
    const parts = condition.of.map((part) => compileCondition(writer, part));
    if (parts.length === 0) return condition.op === 'and' ? '1 = 1' : '1 = 0';
    return `(${parts.join(condition.op === 'and' ? ' AND ' : ' OR ')})`;
  }
  const { dialect } = writer;
  const operand = writer.column(condition.path);
  switch (condition.op) {
    case 'null':
      return dialect.seekNull?.(operand) ?? dialect.isNull(operand.sql);
    case 'notNull':
      return `${operand.sql} IS NOT NULL`;
    case 'contains':
    case 'starts':
      return dialect.matchesText(operand, condition.value, condition.op === 'starts');
    case 'in':
    case 'nin': {
      const values = condition.values.map((value) =>
        dialect.bindValue(operand, toStoredValue(writer, operand, condition.path, value)),
      );
      return `${toEquatable(dialect, operand)} ${condition.op === 'in' ? 'IN' : 'NOT IN'} (${values.join(', ')})`;
    }
    default:
      return compileComparison(writer, condition);
  }
}

/** Compiles a condition on one row's field. If that is an array, one of its elements must meet the condition. */
export function compileOnValues(writer: SqlWriter, path: string, condition: ListCondition): string {
  const { dialect } = writer;
  const whole = writer.column(path);
  if (!whole.field.array) return compileCondition(writer, condition);
  const array = { ...whole, sql: toArray(dialect, whole) };
  const { table, element } = readElements(dialect, array, writer.newAlias());
  const where = compileCondition({ ...writer, column: () => element }, condition);
  return dialect.hasElement(whole.sql, table, where);
}

/** `where` is the statement's condition, which may rule out nulls. */
export function compileOrder(
  writer: SqlWriter,
  order: readonly ListOrder[],
  where: ListCondition,
): OrderTerm[] {
  const { dialect } = writer;
  const terms: OrderTerm[] = [];
  for (const sorted of order) {
    const guarantee = findGuarantee(where, sorted.path);
    const operand = writer.column(sorted.path);
    const sql = toSortable(dialect, operand, guarantee === 'constant');
    const direction = sorted.direction === 'asc' ? 'ASC' : 'DESC';
    const isLast = putsNullsLast(sorted);
    if (!operand.field.isNullable || guarantee) terms.push({ sql, direction });
    else if (dialect.supportsNullsOrder)
      terms.push({ sql, direction, nulls: isLast ? 'NULLS LAST' : 'NULLS FIRST' });
    else
      terms.push(
        { sql: `(${sql} IS NULL)`, direction: isLast ? 'ASC' : 'DESC' },
        { sql, direction },
      );
  }
  return terms;
}

/**
 * Compiles the condition that a row has one of some keys. `IN` never finds a null, so nulls get an `IS NULL`. With
 * `isScanned`, the database is known to look at every row.
 */
export function compileKeyList(
  dialect: Dialect,
  operands: readonly Operand[],
  keys: readonly RowKey[],
  keysPerList: number,
  isScanned = false,
): string {
  const byNulls = Map.groupBy(
    keys,
    (key) => key.includes(null) && key.map((v) => v === null).join(),
  );
  const isSplit = dialect.needsShortKeyLists && operands.length === 1 && !isScanned;
  const size = isSplit ? keysPerList : Infinity;
  const lists = [...byNulls.values()].flatMap((group) => {
    const hasValue = (_: unknown, at: number): boolean => group[0]?.[at] !== null;
    const listed = operands.filter(hasValue);
    const nulls = operands
      .filter((_, at) => !hasValue(_, at))
      .map(({ sql }) => dialect.isNull(sql));
    if (listed.length === 0) return [nulls.join(' AND ')];
    const values = nulls.length > 0 ? group.map((key) => key.filter(hasValue)) : group;
    return splitIntoChunks(values, size).map((list) => {
      const hashed = isScanned && listed.length > 1 && dialect.inHashedKeys?.(listed, list);
      return [...nulls, hashed || dialect.inKeys(listed, list)].join(' AND ');
    });
  });
  return lists.join(' OR ');
}

function compileComparison(writer: SqlWriter, comparison: RowComparison): string {
  const { dialect } = writer;
  const { op, path, value, isPosition, tiebreakers } = comparison;
  const operand = writer.column(path);
  if (isPosition && operand.field.isUntyped && dialect.compareUntyped)
    return dialect.compareUntyped(operand, op, value);
  const [left, right] = compileSides(writer, operand, comparison);
  if (isTie(comparison)) return dialect.equalsPosition(left, right);
  if (!tiebreakers) return `${left} ${SIGNS[op]} ${right}`;
  const others = tiebreakers.map((part) => compileSides(writer, writer.column(part.path), part));
  const [lefts, rights] = [0, 1].map((side) => others.map((pair) => pair[side]).join(', '));
  return `(${left}, ${lefts}) ${SIGNS[op]} (${right}, ${rights})`;
}

function compileSides(
  writer: SqlWriter,
  operand: Operand,
  comparison: ListComparison,
): [string, string] {
  const { dialect } = writer;
  const { op, path, value, isPosition } = comparison;
  if (isPosition)
    return [toSortable(dialect, operand, op === 'eq'), dialect.bindPosition(operand, value)];
  const left =
    op === 'eq' || op === 'ne' ? toEquatable(dialect, operand) : dialect.comparable(operand);
  const stored = toStoredValue(writer, operand, path, value);
  return [left, dialect.bindValue(operand, stored, comparison)];
}

function toStoredValue(
  writer: SqlWriter,
  { field }: Operand,
  path: string,
  value: ListValue,
): unknown {
  if (field.jsonType && value instanceof Date) return toJsonInstant(value);
  return field.isConverted && writer.toStoredValue ? writer.toStoredValue(path, value) : value;
}

/** Among tied rows the order does not matter, so an enum can stay a bare column and keep its index. */
function toSortable(dialect: Dialect, operand: Operand, isTied: boolean): string {
  return isTied && hasIndexedEquality(operand.field) ? operand.sql : dialect.sortable(operand);
}

function toEquatable(dialect: Dialect, operand: Operand): string {
  return hasIndexedEquality(operand.field) ? operand.sql : dialect.comparable(operand);
}
