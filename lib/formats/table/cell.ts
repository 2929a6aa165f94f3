import type { ValueType } from '../../core/value-type';
import { toPlainDecimal } from '../../values/scalars/decimal';
import {
  formatSubmilliseconds,
  parseIsoInstant,
  parseIsoTime,
  toDay,
  toDayText,
  toInstant,
  toIsoText,
} from '../../values/scalars/iso-time';
import { LAST_INSTANT, type TimeZone } from '../../values/scalars/time-zone';
import { TypedText } from '../../values/scalars/typed-text';

/** An exact number. */
export interface DecimalCell {
  /** Distinguishes a decimal from the other kinds of cell. */
  readonly kind: 'decimal';
  /** The digits, with a point and no exponent, such as `-791.90`. */
  readonly digits: string;
  /** The text for machine-readable output. */
  readonly text: string;
  /** @internal The cell is a total of floats, so it may be written as a double however many digits it has. */
  readonly isFloat?: true;
  /** @internal The cell is a total, and some of its addends share a text cell, which a `SUM` formula would skip. */
  readonly hasJoinedAddends?: true;
}

/** A day, or a time in the request's time zone. */
export interface TimeCell {
  /** Whether it is a day, or a day with a time. */
  readonly kind: 'date' | 'datetime';
  /** The wall-clock time in the request's zone, as epoch milliseconds as if that zone were UTC. */
  readonly wall: number;
  /** The value in ISO 8601. */
  readonly text: string;
}

/** One typed value of a table. `null` is an empty cell. */
export type Cell = string | number | boolean | DecimalCell | TimeCell | null;

/** Converts a plain value to a cell. A value that does not fit the column's type becomes text. */
export type CellReader = (value: unknown) => Cell;

const PLAIN_DECIMAL = /^(?!-0(?:\.0+)?$)-?(?:0|[1-9]\d*)(?:\.\d+)?$/;
const BOOLEANS = new Map<unknown, boolean>([
  ...[true, 1, '1', 'true', 't'].map((value) => [value, true] as const),
  ...[false, 0, '0', 'false', 'f'].map((value) => [value, false] as const),
]);

export function cellText(cell: Cell | undefined): string {
  return typeof cell === 'object' && cell !== null ? cell.text : String(cell ?? '');
}

export function isNumberCell(cell: Cell | undefined): cell is number | DecimalCell {
  return typeof cell === 'number' || (typeof cell === 'object' && cell?.kind === 'decimal');
}

export function cellDigits(cell: number | DecimalCell): string {
  if (typeof cell === 'object') return cell.digits;
  const text = JSON.stringify(cell);
  return text.includes('e') ? (toPlainDecimal(text) ?? text) : text;
}

/** A binary float is approximate, unlike a safe integer or a decimal. */
export function isFloatCell(cell: number | DecimalCell): boolean {
  return typeof cell === 'number' ? !Number.isSafeInteger(cell) : cell.isFloat === true;
}

export function toDecimalCell(digits: string): DecimalCell {
  return { kind: 'decimal', digits, text: digits };
}

export function createCellReader(type: ValueType | undefined, zone: TimeZone): CellReader {
  if (type === undefined) return (value) => inferCell(value, zone);
  const read = CELL_READERS[type];
  return (value) =>
    value === null || value === undefined ? null : (read(value, zone) ?? stringify(value));
}

const CELL_READERS: Record<ValueType, (value: unknown, zone: TimeZone) => Cell | undefined> = {
  text: stringify,
  integer: toNumberCell,
  number: toNumberCell,
  decimal: toNumberCell,
  boolean: (value) => BOOLEANS.get(JSON.isRawJSON(value) ? value.rawJSON : value),
  date: toDateCell,
  datetime: toDatetimeCell,
};

/** Reads a cell of an untyped column. A `Date`, a raw JSON number or {@link TypedText} has its own type, and keeps its JSON text. */
function inferCell(value: unknown, zone: TimeZone): Cell {
  if (typeof value !== 'object' || value === null) return (value ?? null) as Cell;
  if (value instanceof Date) {
    const instant = value.getTime();
    return { kind: 'datetime', wall: instant + zone.offsetAt(instant), text: toIsoText(instant) };
  }
  const text = stringify(value);
  if (!(value instanceof TypedText || JSON.isRawJSON(value))) return text;
  const isDecimal = !(value instanceof TypedText) || value.kind === 'decimal';
  const cell = isDecimal
    ? (toNumberCell(value) as DecimalCell | undefined)
    : toDatetimeCell(value, zone);
  return cell ? { ...cell, text } : text;
}

function stringify(value: unknown): string {
  if (typeof value === 'string') return value;
  if (value instanceof Date || value instanceof TypedText) return value.toJSON();
  return JSON.stringify(value);
}

function toNumberCell(value: unknown): number | DecimalCell | undefined {
  if (typeof value === 'number') return value;
  const text = stringify(value);
  const digits = PLAIN_DECIMAL.test(text) ? text : toPlainDecimal(text.trim());
  return digits === undefined ? undefined : toDecimalCell(digits);
}

function buildDayCell(day: string): TimeCell | undefined {
  const wall = Date.parse(day);
  return Number.isNaN(wall) ? undefined : { kind: 'date', wall, text: day };
}

function toDateCell(value: unknown, zone: TimeZone): TimeCell | undefined {
  if (value instanceof Date) return buildDayCell(toDayText(value, zone));
  const time = parseIsoTime(stringify(value));
  return time && buildDayCell(toDay(time, zone));
}

function toDatetimeCell(value: unknown, zone: TimeZone): TimeCell | undefined {
  if (value instanceof Date) return buildInstantCell(value.getTime(), 0, zone);
  const instant = typeof value === 'string' ? parseIsoInstant(value) : undefined;
  if (instant !== undefined) return buildInstantCell(instant, 0, zone);
  const time = parseIsoTime(stringify(value));
  if (!time?.hasTime) return time && buildDayCell(time.day);
  return buildInstantCell(toInstant(time, zone), time.nanoseconds, zone);
}

function buildInstantCell(
  instant: number,
  nanoseconds: number,
  zone: TimeZone,
): TimeCell | undefined {
  const offset = zone.offsetAt(instant);
  const wall = instant + offset;
  // Historical zones have offsets with seconds, which ISO 8601 cannot write. Such times are written in UTC.
  const isoOffset = offset % 60_000 === 0 ? offset : 0;
  if (Math.abs(instant + isoOffset) > LAST_INSTANT) return undefined;
  const fraction = formatSubmilliseconds(nanoseconds);
  const text = toIsoText(instant + isoOffset, fraction + formatOffset(isoOffset));
  return { kind: 'datetime', wall, text };
}

/** A cache without a limit, since few distinct offsets exist. */
const offsetTexts = new Map([[0, 'Z']]);

function formatOffset(offset: number): string {
  const known = offsetTexts.get(offset);
  if (known !== undefined) return known;
  const text = `${offset < 0 ? '-' : '+'}${toIsoText(Math.abs(offset)).slice(11, 16)}`;
  offsetTexts.set(offset, text);
  return text;
}
