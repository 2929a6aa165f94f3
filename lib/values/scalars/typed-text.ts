import type { Dictionary } from '../dictionary';
import { isDecimalObject } from './decimal';

/** The JSON text of a library's decimal or date object, with its kind, so that a table can type the cell. */
export class TypedText {
  constructor(
    readonly kind: 'decimal' | 'time',
    readonly text: string,
  ) {}

  toJSON(): string {
    return this.text;
  }
}

const TEMPORAL_TIMES = ['Instant', 'ZonedDateTime', 'PlainDate', 'PlainDateTime'];

/** Returns `undefined` unless the value is a library's decimal or date. `text` is its `toJSON` result. */
export function toTypedText(value: object, text: string): TypedText | undefined {
  if (value instanceof TypedText) return value.text === text ? value : undefined;
  if (isDecimalObject(value)) return new TypedText('decimal', text);
  return isLibraryDate(value) ? new TypedText('time', text) : undefined;
}

/** Recognizes the dates of Luxon, Moment, Day.js and Temporal, without importing those libraries. */
export function isLibraryDate(value: object): boolean {
  const { isLuxonDateTime, _isAMomentObject, $d } = value as Dictionary;
  if (isLuxonDateTime || _isAMomentObject || $d instanceof Date) return true;
  return TEMPORAL_TIMES.includes(getTemporalType(value) ?? '');
}

/** Returns the name of a `Temporal` value's class, such as `Instant`, also for a polyfill. Otherwise `undefined`. */
export function getTemporalType(value: object): string | undefined {
  const tag: unknown = Reflect.get(value, Symbol.toStringTag);
  return typeof tag === 'string' && tag.startsWith('Temporal.') ? tag.slice(9) : undefined;
}
