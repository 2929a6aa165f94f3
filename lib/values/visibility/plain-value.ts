import { types } from 'node:util';
import { type Dictionary, setOwn } from '../dictionary';
import { isRawNumber, unwrapRawJson } from '../scalars/raw-json';
import { toTypedText } from '../scalars/typed-text';
import { RowStream } from '../streams/row-stream';
import { callToJson, isObject } from './visible';

export type Replacer =
  ((this: unknown, key: string, value: unknown) => unknown) | (string | number)[];

interface PlainOptions {
  /** Keeps valid dates as `Date` objects, for formats with typed cells. */
  keepDates?: boolean;
  /** Turns libraries' decimals and dates into `TypedText`, for formats with typed cells. */
  keepTypedText?: boolean;
  /** Converts a raw JSON number to a number or a string of digits, for code that knows only primitives. */
  unwrapsRawNumbers?: boolean;
  /** Converts a Buffer or a typed array, which JSON would write byte by byte. */
  bytes?: (bytes: ArrayBufferView) => unknown;
  /** Lets the result share the flat objects that need no change, instead of copying them. */
  sharesRows?: boolean;
  /** As in `JSON.stringify`. */
  replacer?: Replacer;
}

/** `JSON.stringify`, except that a BigInt is a decimal string. */
export function stringifyJson(value: unknown, indent?: number | string): string {
  try {
    return JSON.stringify(value, undefined, indent) ?? 'null';
  } catch {
    // A replacer slows every response, so BigInts are looked for only once a plain attempt failed.
    return JSON.stringify(toPlain(value), undefined, indent);
  }
}

/** Copies what JSON would show of a value. Every format starts from this copy, so none shows more. */
export function toPlain(value: unknown, options: PlainOptions = {}): unknown {
  return new PlainCopier(options).copyMember({ '': value }, '', value) ?? null;
}

export function toBase64({ buffer, byteOffset, byteLength }: ArrayBufferView): string {
  return Buffer.from(buffer, byteOffset, byteLength).toString('base64');
}

/** Follows the steps of `JSON.stringify`, but builds values instead of text. */
class PlainCopier {
  private readonly ancestors: object[] = [];

  constructor(private readonly options: PlainOptions) {}

  copyMember(parent: object, key: string | number, original: unknown): unknown {
    const { options } = this;
    let value = original;
    if (options.replacer === undefined) {
      if (typeof value === 'string' || typeof value === 'boolean' || value === null) return value;
      if (options.keepDates && isOrdinaryDate(value)) return value;
    }
    if (options.bytes && ArrayBuffer.isView(value) && !this.isReplaced(parent, key, value))
      return options.bytes(value);
    if ((typeof value === 'object' && value !== null) || typeof value === 'bigint') {
      const { toJSON } = value as { toJSON?: unknown };
      if (typeof toJSON === 'function') value = toJSON.call(value, String(key));
    }
    if (typeof options.replacer === 'function')
      value = options.replacer.call(parent, String(key), value);
    switch (typeof value) {
      case 'string':
        if (value === original || !isObject(original)) return value;
        if (options.keepDates && isDateText(original, value)) return original;
        return (options.keepTypedText && toTypedText(original, value)) || value;
      case 'number':
        return Number.isFinite(value) ? value + 0 : null; // Adding 0 turns -0 into 0.
      case 'boolean':
        return value;
      case 'bigint':
        return value.toString();
      case 'object':
        return value && this.copyObject(value);
      default:
        return undefined;
    }
  }

  private isReplaced(parent: object, key: string | number, bytes: object): boolean {
    const { replacer } = this.options;
    if (typeof replacer !== 'function') return replacer !== undefined;
    const visible = callToJson(bytes);
    return replacer.call(parent, String(key), visible) !== visible;
  }

  private copyObject(value: object): unknown {
    const { options, ancestors } = this;
    if (options.sharesRows && isFlatAndPlain(value, options)) return value;
    if (value.constructor !== Object && !Array.isArray(value)) {
      if (value instanceof RowStream) return value;
      if (JSON.isRawJSON(value))
        return isRawNumber(value) && !options.unwrapsRawNumbers ? value : unwrapRawJson(value);
      if (types.isBoxedPrimitive(value)) return toPlain(value.valueOf());
      // An entity is usually flat too, and a spread is much faster than a copy key by key.
      const spread = options.sharesRows && { ...value };
      if (spread && hasOnlyPlainValues(spread, options)) return spread;
    }
    if (ancestors.includes(value)) throw new TypeError('A circular value cannot be sent.');
    ancestors.push(value);
    const copy = Array.isArray(value)
      ? Array.from(value, (item, index) => this.copyMember(value, index, item) ?? null)
      : this.copyMembers(value as Dictionary);
    ancestors.pop();
    return copy;
  }

  private copyMembers(value: Dictionary): Dictionary {
    const { replacer } = this.options;
    const copy: Dictionary = {};
    for (const key of Array.isArray(replacer) ? replacer.map(String) : Object.keys(value)) {
      const member = this.copyMember(value, key, value[key]);
      if (member !== undefined) setOwn(copy, key, member);
    }
    return copy;
  }
}

/** Whether a value is a valid date with the standard `toJSON`. Calling `toJSON` to find out would be slow. */
function isOrdinaryDate(value: unknown): boolean {
  return (
    value instanceof Date &&
    value.toJSON === Date.prototype.toJSON &&
    value.toISOString === Date.prototype.toISOString &&
    !Number.isNaN(value.getTime())
  );
}

function isDateText(value: unknown, text: string): boolean {
  return types.isDate(value) && !Number.isNaN(value.getTime()) && value.toISOString() === text;
}

/** Most rows are plain already, and copying them would be a fifth of an export's work. */
function isFlatAndPlain(value: object, options: PlainOptions): boolean {
  return (
    Object.getPrototypeOf(value) === Object.prototype &&
    hasOnlyPlainValues(value, options) &&
    // A non-enumerable property is hidden in JSON, so a column or a view must not be able to read it.
    Object.keys(value).length === Object.getOwnPropertyNames(value).length
  );
}

function hasOnlyPlainValues(value: object, { keepDates }: PlainOptions): boolean {
  for (const key in value) {
    const member = (value as Dictionary)[key];
    if (member === null || typeof member === 'string' || typeof member === 'boolean') continue;
    const isPlain =
      typeof member === 'number'
        ? Number.isFinite(member) && !Object.is(member, -0)
        : keepDates && isOrdinaryDate(member);
    if (!isPlain) return false;
  }
  return true;
}
