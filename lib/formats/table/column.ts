import { type OptionRule, rules } from '../../core/checks/option-rules';
import type { ResponseContext } from '../../core/response-context';
import { isNumeric, VALUE_TYPES, type ValueType } from '../../core/value-type';

/** A column of csv, xlsx, pdf, html and text. */
export interface ColumnDefinition {
  /** A dotted path into the row. A path through a list, such as `tags.name`, gives its values joined by `, `. */
  key: string;
  /**
   * A text or an i18n key.
   * @default the key
   */
  header?: string;
  /** The type of the values. A value that does not fit it is written as text. */
  type?: ValueType;
  /** How many decimal places are shown. The value in a CSV or XLSX cell is never rounded. */
  decimals?: number;
  /**
   * An ISO 4217 code that the number is shown with.
   * @example 'EUR'
   */
  currency?: string;
  /**
   * Adds a last row with the sum, in xlsx, pdf and html. The sum is exact, apart from float noise. If the rows have
   * no number in this column, it has no total.
   */
  total?: 'sum';
  /** The width in characters. By default, the column is fitted to the first rows. */
  width?: number;
  /** Computes the cell, from the row as the client may see it. */
  value?(row: object, context: ResponseContext): unknown;
}

const membersRule = rules.shape(
  {
    key: rules.text,
    header: rules.text,
    type: rules.oneOf(...VALUE_TYPES),
    decimals: rules.integer(0, 20),
    currency: rules.where(
      'an ISO 4217 code, such as "EUR"',
      (code) => typeof code === 'string' && /^[A-Z]{3}$/.test(code),
    ),
    total: rules.oneOf('sum'),
    width: rules.integer(1, 255),
    value: rules.function,
  } satisfies Record<keyof ColumnDefinition, OptionRule>,
  ['key'],
);

function findNumericOption(column: ColumnDefinition): string | undefined {
  return (['decimals', 'currency', 'total'] as const).find((name) => column[name] !== undefined);
}

export const columnsRule: OptionRule = rules.listOf((column, name) => {
  if (typeof column === 'string') return rules.text(column, name);
  membersRule(column, name);
  const { type } = column as ColumnDefinition;
  const option = findNumericOption(column as ColumnDefinition);
  if (option && type && !isNumeric(type)) {
    throw new TypeError(
      `${name} has ${option}, but its type is "${type}". Use "integer", "number" or "decimal", or remove ${option}.`,
    );
  }
});

/** Normalizes a column. `decimals`, `currency` or `total` without a `type` implies `decimal`. */
export function toColumnDefinition(column: string | ColumnDefinition): ColumnDefinition {
  if (typeof column === 'string') return { key: column };
  return !column.type && findNumericOption(column) ? { ...column, type: 'decimal' } : column;
}
