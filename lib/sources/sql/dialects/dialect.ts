import type { ListPosition } from '../../../lists/paging/list-position';
import type { ListComparison } from '../../../lists/source/list-source';
import type { RowKey, SortedKeys } from '../../../lists/source/orm-source';
import type { Dictionary } from '../../../values/dictionary';
import { anyCasePattern } from '../../../values/text/letter-case';
import { findHexDigits } from '../../shared/positions';
import type { SqlColumn } from '../sql-column';
import type { ElementTable, JsonSyntax } from './json-syntax';

/** A column as an expression of one statement. */
export interface Operand<Field extends SqlColumn = SqlColumn> {
  readonly sql: string;
  readonly field: Field;
  /** Adds a parameter to the statement, and returns its placeholder. */
  readonly bind: (value: unknown) => string;
  /** Whether the column is part of the key of its rows. */
  readonly isKey: boolean;
}

/** A number as a part that the database adds up exactly, and a part that it adds up as floats. */
export interface Summands {
  readonly exact?: string;
  readonly float?: string;
}

/** All that differs between the databases. Code asks a dialect what it supports, never which one it is. */
export interface Dialect {
  /** Whether `ORDER BY` takes `NULLS FIRST` and `NULLS LAST`. */
  readonly supportsNullsOrder: boolean;
  /** Whether an index can serve an order with nulls last, or by an enum's text. If not, see `splitIntoIndexedParts`. */
  readonly indexesEveryOrder: boolean;
  /** Whether an integer's type limits its size. If not, every integer has 64 bits. */
  readonly hasSizedIntegers: boolean;
  /** Whether `(a, b) > (x, y)` seeks an index to the exact row. */
  readonly comparesRows: boolean;
  /** Whether a subquery that uses nothing of its outer statement runs once. MySQL repeats one that reads a user variable. */
  readonly runsSubqueriesOnce: boolean;
  /** Whether a long list of keys loses the index. See `OrmSource.keysPerList`. */
  readonly needsShortKeyLists?: boolean;
  /** Whether grouping a view by a computed column also needs the columns from which it is computed. */
  readonly needsWholeViewGrouped?: boolean;
  /** The column types whose plain value, as text, equals the result of {@link exact}. */
  readonly exactTypes?: readonly string[];
  /** Reads an export's sorted keys as a few large rows, in place of one row for each key. */
  readonly keyArrays?: {
    readonly names: readonly string[];
    select(columns: string, sortedRows: string): string;
    read(rows: readonly Dictionary[]): SortedKeys;
  };
  /** Whether a list of keys is one parameter, however long it is. */
  readonly bindsArrays?: boolean;
  /** Whether a subquery's alias may name its columns, as in `t(a, b)`. */
  readonly renamesColumns?: boolean;
  /** The usual placeholders of its drivers: `?`, or `$1` and so on. */
  readonly placeholders: '?' | '$';
  readonly json: JsonSyntax;
  quote(name: string): string;
  /** Selects a value as its literal, where one column may hold several types. Prisma would convert all to the first row's. */
  readonly literal?: {
    select(sql: string): string;
    read(literal: string): ListPosition;
  };
  /** Turns a value that may be JSON or of an array type into JSON, if the database has such types. */
  arrayToJson?(sql: string): string;
  /** Like {@link JsonSyntax.elementsOf}, for a column of an array type, if the database has such types. */
  elementsOf?(array: string, alias: string): ElementTable;
  /** The condition that `table`, which has the elements of `array`, has a row that satisfies `where`. */
  hasElement(array: string, table: string, where: string): string;
  /** The expression that a filter compares with `<` and `>`. */
  comparable(operand: Operand): string;
  /** The expression that is sorted, and compared with a position. */
  sortable(operand: Operand): string;
  /** An expression whose value reaches JavaScript with nothing rounded. */
  exact(operand: Operand): string;
  /** Binds a filter's value, to be compared with the operand. */
  bindValue(operand: Operand, value: unknown, comparison?: ListComparison): string;
  /** Binds a value that was read with {@link exact}. */
  bindPosition(operand: Operand, value: unknown): string;
  /** The condition that an expression is null. */
  readonly isNull: (sql: string) => string;
  /** Like {@link isNull} for a filter or a cursor, if another form lets the database seek in an index. */
  seekNull?(operand: Operand): string;
  equalsPosition(sql: string, placeholder: string): string;
  /** Compares a value of unknown type with its position, if a plain comparison could be wrong. */
  compareUntyped?(operand: Operand, op: ListComparison['op'], position: unknown): string;
  /** Splits a number into the parts that a sum adds up. */
  toSummands(operand: Operand): Summands;
  /** One text for the values of several columns. It is never null. */
  combine(columns: readonly string[]): string;
  /** The condition that the operand contains a text, or starts with it, in any letter case. */
  matchesText(operand: Operand, text: string, isPrefix: boolean): string;
  /** The condition that one or more columns have one of some keys. No key has a null. */
  inKeys(operands: readonly Operand[], keys: readonly RowKey[]): string;
  /** Like {@link inKeys} for several columns, if that would compare each row with each key where no index helps. */
  inHashedKeys?(operands: readonly Operand[], keys: readonly RowKey[]): string;
  /** The condition that the columns are a row of a small subquery. `select` writes it for the columns at some indexes. */
  inSubquery(columns: readonly string[], select: (indexes: number[]) => string): string;
  /** Finds the change that a whole statement needs to be sorted correctly by these columns, if it needs one. */
  findSortFix?(columns: readonly SqlColumn[]): ((sql: string) => string) | undefined;
}

/** Builds a `LIKE` pattern for `ESCAPE '!'`. A backslash would also be an escape in MySQL's string literals. */
export function toLikePattern(text: string, isPrefix: boolean): string {
  return `${isPrefix ? '' : '%'}${text.replace(/[!%_]/g, '!$&')}%`;
}

export function toRegexPattern(text: string, isPrefix: boolean): string {
  return (isPrefix ? '^' : '') + anyCasePattern(text);
}

function tuple(parts: readonly string[]): string {
  return parts.length > 1 ? `(${parts.join(', ')})` : parts.join();
}

export function inList(
  dialect: Dialect,
  operands: readonly Operand[],
  keys: readonly RowKey[],
): string {
  const rows = keys.map((key) =>
    tuple(operands.map((operand, at) => dialect.bindPosition(operand, key[at]))),
  );
  return `${tuple(operands.map(({ sql }) => sql))} IN (${rows.join(', ')})`;
}

/** Writes bytes as a literal, since a lone Buffer parameter crashes libSQL's driver. Only hex digits get into the SQL. */
export function toBytesLiteral(
  { storedAs, isGuessed }: SqlColumn,
  value: unknown,
): string | undefined {
  const hex = storedAs === 'binary' || isGuessed ? findHexDigits(value) : undefined;
  return hex === undefined ? undefined : `X'${hex}'`;
}

/** The defaults, which each dialect overrides where its database differs. */
export const standard = {
  supportsNullsOrder: true,
  indexesEveryOrder: true,
  hasSizedIntegers: true,
  comparesRows: false,
  runsSubqueriesOnce: true,
  placeholders: '?',
  quote: (name) => `"${name.replaceAll('"', '""')}"`,
  hasElement: (_array, table, where) => `EXISTS (SELECT 1 FROM ${table} WHERE ${where})`,
  comparable: ({ sql }) => sql,
  sortable: ({ sql }) => sql,
  isNull: (sql) => `${sql} IS NULL`,
  equalsPosition: (sql, placeholder) => `${sql} = ${placeholder}`,
  inSubquery: (columns, select) => `${tuple(columns)} IN (${select([...columns.keys()])})`,
} satisfies Partial<Dialect>;
