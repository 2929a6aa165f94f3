import { toPlainDecimal } from './decimal';

/* The results of `JSON.rawJSON()`. Each contains the JSON text of one primitive, usually a number that a double would round. */

/** Matches more digits, or a larger exponent, than a double is sure to represent. */
const LONG_NUMBER = /[\d.]{16}|\d[eE][-+]?\d{3}/;

export function isRawNumber(value: unknown): value is RawJSON {
  return JSON.isRawJSON(value) && /^[-\d]/.test(value.rawJSON);
}

/** Converts raw JSON to a primitive. A number that a double would round becomes a string of its digits. */
export function unwrapRawJson({ rawJSON }: RawJSON): string | number | boolean | null {
  const value = JSON.parse(rawJSON) as string | number | boolean | null;
  if (typeof value !== 'number') return value;
  const isExact = Number.isFinite(value) && toPlainDecimal(`${value}`) === toPlainDecimal(rawJSON);
  return isExact ? value : rawJSON;
}

/** `JSON.parse`, with raw JSON for each number that it would round. */
export function parseExactly(json: string): unknown {
  if (!LONG_NUMBER.test(json)) return JSON.parse(json);
  return JSON.parse(json, (_key, value: unknown, { source = '' }) =>
    typeof value === 'number' && LONG_NUMBER.test(source) && String(value) !== source
      ? JSON.rawJSON(source)
      : value,
  );
}
