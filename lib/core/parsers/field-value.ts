import { getOwn } from '../../values/dictionary';
import { countDecimals, DECIMAL, toPlainDecimal } from '../../values/scalars/decimal';
import { parseIsoTime } from '../../values/scalars/iso-time';
import type { FieldKind, FilterField } from '../field-type';
import { LIMITS } from '../limits';

/** Parses the text of one filter value. By default the result is normalized text: `+1.50` gives `1.5`. */
export interface ValueParser<Value = string> {
  /** Completes the error message for a refused text, "… must be {expected}". A limit is named only if it is the cause. */
  readonly expected: (text: string) => string;
  /** Returns `undefined` if the text is not a valid value. */
  parse(text: string): Value | undefined;
}

export const WHOLE_NUMBER = /^[+-]?\d+$/;

const BOOLEANS: Record<string, string> = { true: 'true', 1: 'true', false: 'false', 0: 'false' };

const decimalParser: ValueParser = {
  expected: (text) =>
    DECIMAL.test(text)
      ? `a number of at most ${LIMITS.wholeDigits} digits before the point and ${LIMITS.fractionDigits} after it`
      : 'a number',
  parse: parseDecimal,
};

const PARSERS: Record<Exclude<FieldKind, 'enum'>, ValueParser> = {
  // PostgreSQL and other databases fail on a NUL character in text.
  text: {
    expected: () => 'text without a NUL character',
    parse: (text) => (text.includes('\0') ? undefined : text),
  },
  integer: {
    expected: (text) =>
      WHOLE_NUMBER.test(text)
        ? `a whole number of at most ${LIMITS.wholeDigits} digits`
        : 'a whole number',
    parse: (text) => (WHOLE_NUMBER.test(text) ? parseDecimal(text) : undefined),
  },
  number: decimalParser,
  decimal: decimalParser,
  boolean: {
    expected: () => 'true or false',
    parse: (text) => getOwn(BOOLEANS, text.toLowerCase()),
  },
  date: {
    expected: (text) => `a day${describeYearLimit(text)}, such as 2026-03-31`,
    parse: (text) => (text.length === 10 ? parseTime(text) : undefined),
  },
  datetime: {
    expected: (text) =>
      `an ISO 8601 date or time${describeYearLimit(text)}, such as 2026-03-31 or 2026-03-31T08:00Z`,
    parse: parseTime,
  },
  uuid: {
    expected: () => 'a UUID',
    parse: (text) =>
      /^[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}$/i.test(text) ? text.toLowerCase() : undefined,
  },
};

export function getValueParser(field: Pick<FilterField, 'kind' | 'values'>): ValueParser {
  if (field.kind !== 'enum') return PARSERS[field.kind];
  const names = field.values?.map(String) ?? [];
  return {
    expected: () => `one of: ${names.join(', ')}`,
    parse: (text) => (names.includes(text) ? text : undefined),
  };
}

/** The digit limits are those of the strictest supported database. */
function parseDecimal(text: string): string | undefined {
  const plain = toPlainDecimal(text);
  if (plain === undefined || countDecimals(plain) > LIMITS.fractionDigits) return undefined;
  return (/\d+/.exec(plain)?.[0].length ?? 0) > LIMITS.wholeDigits ? undefined : plain;
}

function parseTime(text: string): string | undefined {
  return parseIsoTime(text) && !isInYearZero(text) ? text : undefined;
}

function isInYearZero(text: string): boolean {
  return text.startsWith('0000');
}

function describeYearLimit(text: string): string {
  return isInYearZero(text) ? ' from the year 1 on' : '';
}
