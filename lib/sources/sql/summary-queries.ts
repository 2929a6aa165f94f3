import { isNumeric } from '../../core/value-type';
import type { Aggregate, ValueCount } from '../../lists/source/built-in-source';
import type { Dictionary } from '../../values/dictionary';
import {
  ExactSum,
  padDecimal,
  roundFloatSum,
  toDecimalText,
  toPlainDecimal,
} from '../../values/scalars/decimal';
import { toPosition } from '../shared/positions';
import type { Dialect, Operand } from './dialects/dialect';
import { describeColumn, type SqlColumn, toSortPosition } from './sql-column';

/* The statements of a summary, for any dialect and any ORM. */

/** The values of some fields in the rows that match. No join repeats any of them. */
export interface ValueTable {
  /** What follows `FROM`. */
  readonly from: string;
  /** Each field by its path. */
  readonly operands: ReadonlyMap<string, Operand>;
  /** The columns that say whose value it is, if a row of the list may have several. */
  readonly ownerKey?: readonly string[];
}

/** A statement, and the function that reads its result. */
export interface SummaryQuery<Result> {
  readonly sql: string;
  /** The names of its columns. They have no underscore or capital, which a library might rewrite. */
  readonly names: readonly string[];
  read(rows: readonly Dictionary[]): Result;
}

/** Turns the driver's value of a field into the one that a row would have. */
export type Hydrate = (path: string, value: unknown) => unknown;

/** Selects an expression, and gives the function that finds its value in a row. */
type SelectValue = (sql: string) => ReadValue;
type ReadValue = (row: Dictionary) => unknown;

const SUM = describeColumn(
  { columnType: 'decimal', isNullable: true },
  { hasSizedIntegers: false },
);

/** Each table gives one row of figures, and these rows are joined into one. */
export function compileAggregates(
  dialect: Dialect,
  tables: readonly ValueTable[],
  aggregates: readonly Aggregate[],
  hydrate: Hydrate,
): SummaryQuery<unknown[]> {
  const columns = new Map(tables.map((table) => [table, new Map<string, string>()]));
  let count = 0;
  const readers = aggregates.map(({ fn, path }): ReadValue => {
    const table = tables.find(({ operands }) => operands.has(path)) as ValueTable;
    const operand = table.operands.get(path) as Operand;
    const select: SelectValue = (sql) => {
      const name = `figure${count++}`;
      columns.get(table)?.set(name, `${sql} AS ${name}`);
      return (row) => row[name] ?? null;
    };
    if (fn === 'count') return select(`COUNT(${operand.sql})`);
    if (fn === 'sum') return selectSum(dialect, operand, select);
    const sql = `${fn.toUpperCase()}(${dialect.comparable(operand)})`;
    const read = select(toReadable(dialect, { ...operand, sql }));
    return (row) => toShown(read(row), operand.field, (value) => hydrate(path, value));
  });
  const parts = [...columns].map(
    ([{ from }, selected], at) =>
      `(SELECT ${[...selected.values()].join(', ')} FROM ${from}) figures_${at}`,
  );
  return {
    sql: `SELECT * FROM ${parts.join(', ')}`,
    names: [...columns.values()].flatMap((selected) => [...selected.keys()]),
    read: ([row = {}]) => readers.map((read) => read(row)),
  };
}

export function compileCountBy(
  dialect: Dialect,
  { from, operands, ownerKey }: ValueTable,
  limit: number,
  hydrate: Hydrate,
): SummaryQuery<ValueCount[]> {
  const [[path, operand]] = [...operands] as [[string, Operand]];
  // A row that has a value twice counts once.
  const owners = ownerKey?.map((sql, at) => `${sql} AS owner_${at}, `).join('');
  const values = `SELECT ${owners ? `DISTINCT ${owners}` : ''}${operand.sql} AS item FROM ${from}`;
  const groups = `SELECT item, COUNT(*) AS tally FROM (${values}) items GROUP BY item`;
  const item = { ...operand, sql: 'item' };
  const order = `tally DESC, (item IS NULL), ${dialect.sortable(item)}`;
  const literal = isHydrated(item.field) ? undefined : dialect.literal;
  const sql = `SELECT ${literal?.select('item') ?? toReadable(dialect, item)} AS shown, tally FROM (${groups}) tallies ORDER BY ${order} LIMIT ${limit}`;
  return {
    sql: dialect.findSortFix?.([operand.field])?.(sql) ?? sql,
    names: ['shown', 'tally'],
    read: (rows) =>
      rows.map(({ shown, tally }) => ({
        value: toShown(literal ? literal.read(shown as string) : shown, operand.field, (value) =>
          hydrate(path, value),
        ),
        count: Number(tally),
      })),
  };
}

function selectSum(dialect: Dialect, operand: Operand, select: SelectValue): ReadValue {
  const { exact, float } = dialect.toSummands(operand);
  const readExact =
    exact && select(dialect.exact({ ...operand, sql: `SUM(${exact})`, field: SUM }));
  const floats = float ? [select(`SUM(${float})`), select(`SUM(ABS(${float}))`)] : [];
  return (row) => {
    const exactSum = readExact ? readExact(row) : '0';
    const [floatSum = 0, magnitude = 0] = floats.map((read) => read(row));
    if (exactSum === null || floatSum === null) return null;
    const total = new ExactSum();
    for (const part of [
      `${exactSum as string}`,
      roundFloatSum(Number(floatSum), Number(magnitude)),
    ]) {
      const digits = toDecimalText(part);
      // PostgreSQL's numbers include NaN and the infinities.
      if (digits === undefined) return part;
      total.add(digits);
    }
    return toDigits(total.toString(), operand.field);
  };
}

/** Only the driver knows the zone of a time without one, and only the ORM how it converts a value. */
function isHydrated({ isConverted, storedAs }: SqlColumn): boolean {
  return Boolean(isConverted) || storedAs === 'datetime';
}

function toReadable(dialect: Dialect, operand: Operand): string {
  return isHydrated(operand.field) ? operand.sql : dialect.exact(operand);
}

/** Finishes a value that was selected with {@link toReadable}. */
function toShown(value: unknown, field: SqlColumn, hydrate: (value: unknown) => unknown): unknown {
  if (value === null) return null;
  // On MySQL, the minimum of a small integer is a BIGINT, which a driver may return as a string.
  const isWidened =
    typeof value === 'string' && (isSmallInteger(field) || field.storedAs === 'boolean');
  if (isHydrated(field)) return hydrate(isWidened ? Number(value) : value);
  const exact = toSortPosition(toPosition(value, String), field);
  if (!isNumeric(field.storedAs)) return exact;
  const digits = toDigits(String(exact), field);
  if (field.storedAs === 'number') return Number(digits);
  return isSmallInteger(field) && Number.isSafeInteger(Number(digits)) ? Number(digits) : digits;
}

function isSmallInteger({ storedAs, columnType }: SqlColumn): boolean {
  return storedAs === 'integer' && !/bigint|int8/.test(columnType);
}

/** Gives a number the places of its column, which SQLite does not keep. JSON has none. */
function toDigits(text: string, { jsonType, storedAs, scale = 0 }: SqlColumn): string {
  const digits = jsonType || storedAs === 'number' ? toPlainDecimal(text) : toDecimalText(text);
  return padDecimal(digits ?? text, storedAs === 'decimal' ? scale : 0);
}
