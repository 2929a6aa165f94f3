import type { ListPosition } from '../../lists/paging/list-position';
import type { BuiltInField } from '../../lists/source/built-in-source';
import type { ListField } from '../../lists/source/list-source';
import { integerRange } from '../../values/scalars/integer-range';

/** A column as a source's ORM or database declares it. */
export interface SqlColumnDefinition {
  /** The database's name for the type, in lower case and without a length, such as `varchar`. */
  readonly columnType: string;
  readonly isNullable: boolean;
  readonly isUnsigned?: boolean;
  readonly length?: number;
  /** The decimal places of a decimal. */
  readonly scale?: number;
  readonly enumValues?: readonly string[];
  /** The column is computed or belongs to a view, so its declared type is only a guess. */
  readonly isGuessed?: boolean;
  /** The ORM converts the stored value, as a TypeORM column's transformer does. */
  readonly isConverted?: boolean;
}

/** A column as the compiler and the dialects see it, whichever ORM it comes from. */
export interface SqlColumn extends SqlColumnDefinition, BuiltInField {
  /** The kind of value in the database. `type` is the kind that a client's filter has. */
  readonly storedAs: ListField['type'] | 'binary';
  /** The value is reached through a relation or is derived, so no index of the list's own table has it. */
  readonly isRelated?: boolean;
  /** Only the route says what type the value has, and it may be stored in another way. */
  readonly isDeclared?: boolean;
  /** The value may be an enum, and must be sorted as it is compared. */
  readonly mayBeEnum?: boolean;
  /** Neither the database nor the route says what type the value has. */
  readonly isUntyped?: boolean;
  /** The keys that lead to the value within a JSON column. */
  readonly jsonKeys?: readonly string[];
  /** The type that a JSON value is read as. `any` reads every value as text. */
  readonly jsonType?: ListField['type'] | 'any';
  /** How the values of a column that has many are stored. `commas` is a text such as `red,blue`. */
  readonly array?: { readonly storage: 'native' | 'json' | 'commas'; readonly element: SqlColumn };
}

const STORED_TYPES: [RegExp, SqlColumn['storedAs']][] = [
  [/^(?:(?:tiny|small|medium|big|unsigned big )?int(?:eger|[248])?)$/, 'integer'],
  [/^(?:decimal|dec|numeric|fixed)$/, 'decimal'],
  [/^(?:real|float[48]?|double(?: precision)?)$/, 'number'],
  [/^bool(?:ean)?$/, 'boolean'],
  [/^date$/, 'date'],
  [/^(?:datetime|timestamp)/, 'datetime'],
  [/^uuid$/, 'uuid'],
  [/binary|blob|bytea/, 'binary'],
  [/char|text|clob|enum/, 'text'],
];

const BITS: Record<string, number> = {
  tinyint: 8,
  smallint: 16,
  mediumint: 24,
  int: 32,
  integer: 32,
};

export function describeColumn(
  definition: SqlColumnDefinition,
  dialect: { readonly hasSizedIntegers: boolean },
): SqlColumn {
  const { columnType, isGuessed, isConverted, isUnsigned, enumValues: values } = definition;
  const storedAs = STORED_TYPES.find(([pattern]) => pattern.test(columnType))?.[1];
  const hasMicroseconds = storedAs === 'datetime' || (isGuessed && !isConverted);
  const column = { ...definition, storedAs, hasMicroseconds };
  // A client filters a converted column by the converted values, which may be of any type.
  if (isConverted || storedAs === 'binary') return column;
  if (storedAs !== 'integer') return { ...column, values, type: storedAs };
  // A guessed integer may have a fraction: TypeORM takes any `number` for an integer.
  if (isGuessed) return { ...column, values, type: 'decimal' };
  const bits = (dialect.hasSizedIntegers && BITS[columnType]) || 64;
  return { ...column, values, type: storedAs, range: integerRange(bits, isUnsigned) };
}

const COMPUTED_TYPES = {
  text: 'text',
  uuid: 'uuid',
  integer: 'decimal',
  decimal: 'decimal',
  number: 'decimal',
  boolean: 'boolean',
  date: 'date',
  datetime: 'timestamp',
} satisfies Record<NonNullable<ListField['type']>, string>;

/** Describes an expression of some type, or of an unknown one. */
export function describeExpression(type: ListField['type']): SqlColumn {
  const columnType = COMPUTED_TYPES[type ?? 'text'];
  const definition = { columnType, isNullable: true, isGuessed: true };
  const column = { ...describeColumn(definition, { hasSizedIntegers: false }), isRelated: true };
  return type ? column : { ...column, type: undefined, isUntyped: true };
}

/**
 * Whether `=` on a bare enum column, which can use an index, agrees with the enum's order as text.
 * They disagree if two values differ only in case or accents.
 */
export function hasIndexedEquality({ columnType, enumValues }: SqlColumn): boolean {
  if (columnType !== 'enum' || !enumValues) return false;
  const fold = (value: string): string =>
    value.normalize('NFD').replace(/\p{M}/gu, '').toUpperCase();
  return new Set(enumValues.map(fold)).size === enumValues.length;
}

/** Finishes a position that was selected with a dialect's `exact`, which gives a boolean as text or as a number. */
export function toSortPosition(value: ListPosition, { storedAs }: SqlColumn): ListPosition {
  if (value === null || storedAs !== 'boolean') return value;
  return value === 'true' || Boolean(Number(value));
}
