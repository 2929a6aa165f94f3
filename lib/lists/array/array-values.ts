import { isNumeric, type ValueType } from '../../core/value-type';
import { compareDecimals, isDecimalObject, toPlainDecimal } from '../../values/scalars/decimal';
import { parseIsoTime, toDay, toDayText, toInstant } from '../../values/scalars/iso-time';
import { isRawNumber, unwrapRawJson } from '../../values/scalars/raw-json';
import { type TimeZone, UTC } from '../../values/scalars/time-zone';
import { getTemporalType, isLibraryDate } from '../../values/scalars/typed-text';
import { callToJson, isObject } from '../../values/visibility/visible';
import type { BuiltInField } from '../source/built-in-source';

/* Reads and compares the values of in-memory rows as a database would. */

export type StoredValue = string | number | boolean | null;

export interface ArrayColumn extends BuiltInField {
  readonly path: string;
  readonly type: ValueType | 'uuid';
  /** Whether `type` comes from a row's value, because the list declares none. */
  readonly isInferred?: boolean;
  /** The request's time zone, which determines the day of an instant and the instant of a `Temporal.PlainDateTime`. */
  readonly zone: TimeZone;
  /** Reads a row's values as they are. A to-many field has several. */
  readonly read: (row: unknown) => unknown[];
}

export function readValue(row: unknown, column: ArrayColumn): StoredValue {
  return toStored(column.read(row)[0], column);
}

export function inferType(value: unknown): ValueType {
  if (typeof value === 'boolean') return 'boolean';
  if (typeof value === 'number' || typeof value === 'bigint') return 'decimal';
  if (!isObject(value)) return 'text';
  if (JSON.isRawJSON(value))
    return isRawNumber(value) ? 'decimal' : inferType(unwrapRawJson(value));
  const temporalType = getTemporalType(value);
  if (temporalType === 'PlainDate') return 'date';
  if (value instanceof Date || isLibraryDate(value)) return 'datetime';
  return temporalType === 'Duration' || isDecimalObject(value) ? 'decimal' : 'text';
}

/** Normalizes a value for comparison. A value that is not of its field's type counts as null, but a `Temporal` value throws. */
export function toStored(raw: unknown, column: ArrayColumn, microseconds = 0): StoredValue {
  if (!isObject(raw)) return normalize(raw, column, microseconds);
  if (column.type === 'date' && raw instanceof Date)
    return Number.isNaN(+raw) ? null : toDayText(raw, column.zone);
  const json = callToJson(raw);
  if (JSON.isRawJSON(json))
    return normalize(
      column.type === 'text' && isRawNumber(json) ? json.rawJSON : unwrapRawJson(json),
      column,
    );
  const temporalType = getTemporalType(raw);
  if (temporalType === undefined) return normalize(json, column, microseconds);
  const text = json as string;
  const isDuration = temporalType === 'Duration' && column.isInferred && column.type === 'decimal';
  const stored = normalize(isDuration ? toSeconds(text) : text, column, 0, column.zone);
  if (stored !== null) return stored;
  throw new TypeError(
    `@List() cannot compare the Temporal.${temporalType} ${text} in "${column.path}" as '${column.type}'. Declare another type, or convert the value in the handler.`,
  );
}

/** Normalizes a JSON value. A time without an offset is read in `wallZone`. */
function normalize(
  value: unknown,
  { type, zone }: ArrayColumn,
  microseconds = 0,
  wallZone = UTC,
): StoredValue {
  if (value === null || value === undefined || isObject(value)) return null;
  if (type === 'boolean') return typeof value === 'string' ? value === 'true' : Boolean(value);
  const text = `${value as string}`;
  if (isNumeric(type))
    return Number.isSafeInteger(value) ? (value as number) : (toPlainDecimal(text) ?? null);
  if (type === 'text' || type === 'uuid') return type === 'uuid' ? text.toLowerCase() : text;
  const time = parseIsoTime(typeof value === 'number' ? (new Date(value).toJSON() ?? '') : text);
  if (!time || type === 'date') return time ? toDay(time, zone) : null;
  const digits = String(time.nanoseconds + Math.round(microseconds * 1000)).padStart(6, '0');
  return new Date(toInstant(time, wallZone)).toISOString().replace('Z', `${digits}Z`);
}

/** The length of an ISO 8601 duration, with days of 24 hours. `undefined` if it has years or months, whose lengths vary. */
function toSeconds(text: string): number | undefined {
  const duration = Temporal.Duration.from(text);
  if (duration.years !== 0 || duration.months !== 0) return undefined;
  return duration.total({ unit: 'seconds', relativeTo: '1970-01-01' });
}

/** Compares for an ascending sort, in which null comes last. */
export function compareStored(a: StoredValue, b: StoredValue, type: ValueType | 'uuid'): number {
  if (a === null || b === null) return Number(a === null) - Number(b === null);
  const isExact = typeof a === 'string' || typeof b === 'string';
  if (isExact && isNumeric(type)) return compareDecimals(String(a), String(b));
  return a < b ? -1 : Number(a > b);
}
