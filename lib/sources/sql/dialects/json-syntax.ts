import { toJsonPath } from '../../shared/json-path';

/**
 * How a database reads within JSON. Each member turns an SQL expression into another, and binds nothing, so that the
 * result can stand in a `GROUP BY` too. No result has a `?`, which MySQL's drivers take for a placeholder.
 */
export interface JsonSyntax {
  /** The JSON below some keys of a column. A key is a declared name, which has no quote or backslash. */
  at(column: string, keys: readonly string[]): string;
  /** The JSON array of the items in a text such as `red,blue`. */
  fromCommas(text: string): string;
  /** A column's JSON, with an object as the string of its stored text. */
  quoteObject(column: string): string;
  /** A table of an array's elements. It has a null for an empty array, and the value itself for any other value. */
  elementsOf(json: string, alias: string): ElementTable;
  isString(json: string): string;
  /** A string's own text, or the JSON text of any other value but null. */
  text(json: string): string;
  number(json: string): string;
  boolean(json: string): string;
  /** Whether a text is a day of the calendar, written as `2026-03-31`. */
  isDay(text: string): string;
  /** The instant of a text that starts with a day, as `2026-03-31 22:00:00.000` in UTC. */
  instant(text: string): string;
}

/** An item of a `FROM`, and the SQL for the element in each of its rows. */
export interface ElementTable {
  readonly table: string;
  readonly element: string;
}

/** A regular expression for an ISO time after its day, which is checked apart. */
export const ISO_TIME_PATTERN =
  '^.{10}([T ]([01][0-9]|2[0-3]):[0-5][0-9](:[0-5][0-9]([.][0-9]{1,9}|)|)(Z|[+-](0[0-9]|1[0-4]):[0-5][0-9]|)|)$';

export function toPathLiteral(keys: readonly string[]): string {
  return `'${toJsonPath(keys)}'`;
}
