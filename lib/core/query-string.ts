import { isUtf8 } from 'node:buffer';
import { percentEncode } from '../values/text/url';
import { invalidParameter } from './validation-issue';

/** The name of each of the package's query parameters. `false` turns one off. */
export type QueryNames = Record<
  | 'format'
  | 'page'
  | 'perPage'
  | 'cursor'
  | 'sort'
  | 'filter'
  | 'search'
  | 'match'
  | 'include'
  | 'fields',
  string | false
>;

interface QueryPair {
  readonly key: string;
  readonly value: string;
  /** Whether the value was invalid UTF-8, so that decoding has lost characters. */
  readonly isGarbled: boolean;
}

export class BracketedParameter {
  readonly key: string;
  /** The text in each pair of brackets: `filter[a][b]` has `a` and `b`. `undefined` if the brackets are malformed. */
  readonly steps: readonly string[] | undefined;

  constructor(
    private readonly pair: QueryPair,
    private readonly name: string,
  ) {
    this.key = pair.key;
    this.steps = parseBrackets(pair.key.slice(name.length));
  }

  /** Throws a validation error if the value is not UTF-8. */
  get value(): string {
    return readValue(this.pair, this.name);
  }
}

/** Matches the text in the brackets with which `qs` and axios mark a list's item: `[]` or `[0]`. */
export const LIST_INDEX = /^\d*$/;

/**
 * A request's query, read from its URL. The platforms' own parsers disagree with each other, and
 * neither reads `filter[a][b]` by default.
 */
export class QueryString {
  readonly pairs: readonly QueryPair[];

  constructor(url: string) {
    const start = url.indexOf('?');
    const texts = start < 0 ? [] : url.slice(start + 1).split('&');
    this.pairs = texts.filter(Boolean).map(parsePair);
  }

  /** Every value of `name`, `name[]` and `name[0]` that is not blank, trimmed. */
  all(name: string | false): string[] {
    if (name === false) return [];
    const values: string[] = [];
    for (const pair of this.pairs) {
      const value = isPlainOrIndexedKey(pair.key, name) && readValue(pair, name).trim();
      if (value) values.push(value);
    }
    return values;
  }

  /** The value of a parameter that may be given once. */
  one(name: string | false): string | undefined {
    const [value, ...more] = this.all(name);
    if (more.length > 0) throw invalidParameter(name, 'once', 'must be given only once');
    return value;
  }

  /** The items of a comma-separated parameter, which may also be repeated. */
  list(name: string | false): string[] {
    return splitList(this.all(name).join());
  }

  /** Every parameter whose key is `name` or starts with `name[`. */
  bracketed(name: string | false): BracketedParameter[] {
    if (name === false) return [];
    return this.pairs
      .filter(({ key }) => isPlainOrBracketedKey(key, name))
      .map((pair) => new BracketedParameter(pair, name));
  }
}

function parsePair(raw: string): QueryPair {
  const text = repairUtf8(raw);
  const at = text.indexOf('=');
  const key = decode(at < 0 ? text : text.slice(0, at));
  const value = at < 0 ? '' : decode(text.slice(at + 1));
  // Decoding writes U+FFFD for invalid bytes. Those that the client sent itself do not count.
  const isGarbled =
    value.includes('\uFFFD') &&
    value.split('\uFFFD').length > text.split(/%EF%BF%BD|\uFFFD/i).length;
  return { key, value, isGarbled };
}

/** curl sends UTF-8 without escapes, which Node reads as Latin-1. */
function repairUtf8(text: string): string {
  if (!/[\x80-\xff]/.test(text) || /[^\0-\xff]/.test(text)) return text;
  const bytes = Buffer.from(text, 'latin1');
  return isUtf8(bytes) ? bytes.toString() : text;
}

function decode(text: string): string {
  if (!/[%+]/.test(text)) return text;
  // URLSearchParams keeps a lone percent sign, on which decodeURIComponent would throw.
  return new URLSearchParams(`v=${text.replace(/[^\0-\x7f]+/g, percentEncode)}`).get('v') ?? '';
}

function readValue({ value, isGarbled }: QueryPair, name: string): string {
  if (isGarbled) throw invalidParameter(name, 'isUtf8', 'must be encoded as UTF-8');
  return value;
}

function parseBrackets(brackets: string): string[] | undefined {
  if (brackets === '') return [];
  return /^(?:\[[^[\]]*\])+$/.test(brackets) ? brackets.slice(1, -1).split('][') : undefined;
}

export function isPlainOrBracketedKey(key: string, name: string): boolean {
  return key === name || (key[name.length] === '[' && key.startsWith(name));
}

export function isPlainOrIndexedKey(key: string, name: string): boolean {
  return key === name || (key.startsWith(name) && /^\[\d*\]$/.test(key.slice(name.length)));
}

export function splitList(text: string): string[] {
  return text
    .split(',')
    .map((item) => item.trim())
    .filter(Boolean);
}
