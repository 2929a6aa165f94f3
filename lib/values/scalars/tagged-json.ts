import { types } from 'node:util';
import { type Dictionary, isDictionary } from '../dictionary';
import { unwrapRawJson } from './raw-json';

/*
 * JSON that keeps dates and big integers, for cursors and cache entries. A string's first
 * character says what it is, so no text can pose as another type. This is a stored format.
 */
const TEXT = 's';
const DATE = 'd';
const BIG_INTEGER = 'n';

export function stringifyTagged(value: unknown): string {
  return JSON.stringify(value, function (this: Dictionary, key, jsonValue: unknown) {
    const original = this[key];
    if (types.isDate(original)) return DATE + original.toISOString();
    if (typeof original === 'bigint') return BIG_INTEGER + original.toString();
    const member = JSON.isRawJSON(jsonValue) ? unwrapRawJson(jsonValue) : jsonValue;
    return typeof member === 'string' ? TEXT + member : member;
  });
}

/** Throws on anything that `stringifyTagged` could not have written. */
export function parseTagged(json: string): unknown {
  return JSON.parse(json, (_key, value: unknown) => {
    if (typeof value === 'string') return untag(value.charAt(0), value.slice(1));
    if (value === Infinity || value === -Infinity) throw new SyntaxError('A number is too large.');
    if (isDictionary(value) && Object.hasOwn(value, '__proto__'))
      throw new SyntaxError('A key is not allowed.');
    return value;
  });
}

function untag(tag: string, text: string): unknown {
  if (tag === TEXT) return text;
  if (tag === BIG_INTEGER && /^-?\d+$/.test(text)) return BigInt(text);
  if (tag === DATE && new Date(text).toJSON() === text) return new Date(text);
  throw new SyntaxError('A string has no valid tag.');
}
