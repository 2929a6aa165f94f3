import { DECIMAL } from '../../values/scalars/decimal';
import { parseIsoTime, toInstant } from '../../values/scalars/iso-time';
import { DAY_MS, type TimeZone } from '../../values/scalars/time-zone';
import { type FieldType, type ListOperator, toFilterField } from '../field-type';
import { getValueParser, type ValueParser, WHOLE_NUMBER } from './field-value';

/** A filter's value, read as its declared type. */
export type FilterValue = string | number | boolean | Date | bigint;

const bigIntParser: ValueParser<bigint> = {
  expected: (text) =>
    WHOLE_NUMBER.test(text) ? 'a whole number of at most 40 digits' : 'a whole number',
  parse: (text) => (/^[+-]?\d{1,40}$/.test(text) ? BigInt(text) : undefined),
};

const numberParser: ValueParser<number> = {
  expected: (text) =>
    DECIMAL.test(text) ? 'a number, of at most 15 digits before the point' : 'a number',
  parse: parseNumber,
};

/** The parser that turns a filter's text into the JavaScript value that the app's own code gets. */
export function createFilterValueParser(
  type: FieldType,
  op: ListOperator,
  zone: TimeZone,
): ValueParser<FilterValue> {
  const field = toFilterField(type);
  const parser = getValueParser(field);
  const convertWith = (convert: ValueParser<FilterValue>['parse']): ValueParser<FilterValue> => ({
    expected: parser.expected,
    parse(text) {
      const normalized = parser.parse(text);
      return normalized === undefined ? undefined : convert(normalized);
    },
  });
  if (type === BigInt) return bigIntParser;
  switch (field.kind) {
    case 'number':
      return numberParser;
    case 'integer':
      return convertWith((text) => parseNumber(text) ?? BigInt(text));
    case 'boolean':
      return convertWith((text) => text === 'true');
    case 'enum':
      return convertWith((text) => field.values?.find((value) => String(value) === text));
    case 'datetime':
      return {
        expected: () => 'an ISO 8601 date, such as 2024-12-31',
        parse: (text) => parseDate(text, op, zone),
      };
    default:
      return parser;
  }
}

function parseNumber(text: string): number | undefined {
  const number = DECIMAL.test(text) ? Number(text) : NaN;
  // Beyond the safe integers, Number() would round to a different number than the client wrote.
  const isExact = /e/i.test(text) || Math.abs(number) <= Number.MAX_SAFE_INTEGER;
  return Number.isFinite(number) && isExact ? number : undefined;
}

function parseDate(text: string, op: ListOperator, zone: TimeZone): Date | undefined {
  const time = parseIsoTime(text);
  if (!time) return undefined;
  // For a day without a time, `lte` includes that whole day and `gt` excludes it.
  const isEndOfDay = !time.hasTime && (op === 'lte' || op === 'gt');
  return new Date(isEndOfDay ? zone.toInstant(time.wall + DAY_MS) - 1 : toInstant(time, zone));
}
