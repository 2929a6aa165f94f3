import { isNumeric } from '../../core/value-type';
import type { ListField } from '../../lists/source/list-source';
import type { Dialect, Operand } from './dialects/dialect';
import type { JsonSyntax } from './dialects/json-syntax';
import type { SqlColumn } from './sql-column';

/* The values within a column: those at a path into JSON, and the elements of an array. */

type JsonType = NonNullable<SqlColumn['jsonType']>;

/** Describes a JSON value that is read as a type. A day, a time and a UUID become text that sorts as they do. */
export function describeJsonValue(jsonType: JsonType, jsonKeys?: readonly string[]): SqlColumn {
  const isText = jsonType === 'any' || jsonType === 'uuid';
  const type = isText ? undefined : isNumeric(jsonType) ? 'decimal' : jsonType;
  const storedAs = type === 'decimal' || type === 'boolean' ? type : 'text';
  const described = { columnType: storedAs, isNullable: true, isRelated: true };
  return { ...described, storedAs, type, jsonType, jsonKeys };
}

/** Describes a column whose elements are filtered. One that is stored as text or JSON can still be sorted as a whole. */
export function describeArray<Column extends SqlColumn>(
  column: Column,
  storage: NonNullable<SqlColumn['array']>['storage'],
  jsonType: ListField['type'] = 'text',
): Column {
  const element =
    storage === 'native'
      ? { ...column, isNullable: true, isRelated: true }
      : describeJsonValue(jsonType === 'text' && !column.jsonKeys ? 'any' : jsonType);
  return {
    ...column,
    ...(storage === 'json' && { type: undefined, jsonType: undefined, hasMicroseconds: false }),
    isNullable: true,
    isMany: true,
    sortsWhole: storage !== 'native' && !column.isMany && !column.jsonKeys,
    array: { storage, element },
  };
}

/** Turns the operand of a JSON column into that of the value which its field describes. */
export function readJsonValue<Field extends SqlColumn>(
  { json }: Dialect,
  operand: Operand<Field>,
): Operand<Field> {
  const { jsonKeys, jsonType } = operand.field;
  const found = jsonKeys ? json.at(operand.sql, jsonKeys) : operand.sql;
  return { ...operand, sql: jsonType ? readAs(json, found, jsonType) : found };
}

/** A field's array, in the form that {@link readElements} takes. A JSON column's object is compared as its stored text. */
export function toArray({ json }: Dialect, { sql, field }: Operand): string {
  if (field.array?.storage === 'commas') return json.fromCommas(sql);
  return field.array?.storage === 'json' && !field.jsonKeys ? json.quoteObject(sql) : sql;
}

/** Builds a table with a row for each element of `array`, which has at least one row, and the operand of its element. */
export function readElements(
  dialect: Dialect,
  array: Operand,
  alias: string,
): { table: string; element: Operand } {
  const { storage, element: field } = array.field.array as NonNullable<SqlColumn['array']>;
  const native = storage === 'native' ? dialect.elementsOf?.(array.sql, alias) : undefined;
  const { table, element: sql } = native ?? dialect.json.elementsOf(array.sql, alias);
  return { table, element: readJsonValue(dialect, { ...array, sql, field, isKey: false }) };
}

/** Writes an instant as {@link JsonSyntax.instant} does. */
export function toJsonInstant(date: Date): string {
  return date.toISOString().replace('T', ' ').slice(0, -1);
}

/** A value of another type gives null. */
function readAs(syntax: JsonSyntax, json: string, type: JsonType): string {
  const text = syntax.text(json);
  if (type === 'any') return text;
  if (type === 'boolean') return syntax.boolean(json);
  if (isNumeric(type)) return syntax.number(json);
  if (type === 'text' || type === 'uuid')
    return `(CASE WHEN ${syntax.isString(json)} THEN ${type === 'uuid' ? `LOWER(${text})` : text} END)`;
  const day = `SUBSTR(${text}, 1, 10)`;
  return `(CASE WHEN ${syntax.isDay(day)} THEN ${type === 'date' ? day : syntax.instant(text)} END)`;
}
