import type { FieldKind, FilterOperator } from '../../core/field-type';
import { getValueParser } from '../../core/parsers/field-value';
import { isNumeric } from '../../core/value-type';
import { floorDecimal } from '../../values/scalars/decimal';
import { type IsoTime, parseIsoTime, toInstant } from '../../values/scalars/iso-time';
import { DAY_MS, type TimeZone, UTC } from '../../values/scalars/time-zone';
import type { ParsedListQuery } from '../query/parse-list-query';
import { parseFilterValues, type WrittenFilter } from '../query/read-filters';
import {
  allOf,
  anyOf,
  canHoldInteger,
  compareBoolean,
  NEVER,
  type RangeOperator,
  type ResolvedField,
  whereIn,
  whereNotNull,
  whereNull,
} from '../source/conditions';
import type { ListCondition, ListField } from '../source/list-source';

/*
 * Turns a client's filter into a condition on a column. A value that the column cannot hold would be a database error,
 * so its meaning is worked out here: on a `smallint`, `gt=99999` matches no row.
 */

const FIRST_INSTANT = Date.parse('0001-01-02T00:00Z');
const LAST_INSTANT = Date.parse('9999-12-31T00:00Z');

/** Whether a filter of the declared type makes sense on a column of this type. */
export function canFilter(declared: FieldKind, { type, values }: ListField): boolean {
  if (type === undefined || values || ['text', 'uuid', 'enum', type].includes(declared))
    return true;
  if (isNumeric(declared)) return isNumeric(type);
  if (declared === 'boolean') return type === 'integer' || type === 'decimal';
  return type.startsWith('date') || (declared === 'date' && type === 'text');
}

export function toCondition(
  filter: WrittenFilter & { readonly op: FilterOperator },
  field: ResolvedField,
  declared: FieldKind,
  { names, zone = UTC }: ParsedListQuery,
): ListCondition {
  const { op, texts } = filter;
  const [text = ''] = texts;
  if (op === 'null') return isTrue(text) ? whereNull(field) : whereNotNull(field);
  if (op === 'contains' || op === 'starts') return { op, path: field.path, value: text };

  const { type, values } = field;
  const kind = values ? 'enum' : (type ?? (declared === 'enum' ? 'text' : declared));
  const parser = getValueParser({ kind: kind === 'integer' ? 'decimal' : kind, values });
  const isBit = declared === 'boolean' && isNumeric(kind);
  const columnFilter = isBit
    ? { ...filter, texts: texts.map((bit) => (isTrue(bit) ? '1' : '0')) }
    : filter;
  if (op === 'gt' || op === 'gte' || op === 'lt' || op === 'lte') {
    const [value = ''] = parseFilterValues(names.filter, columnFilter, parser);
    if (kind === 'datetime') return compareTime(field, op, toIsoTime(value), zone);
    if (kind === 'integer') return compareInteger(field, op, value);
    if (kind === 'boolean') return compareBoolean(field, op, isTrue(value));
    return { op, path: field.path, value };
  }

  const isNegated = op === 'ne' || op === 'nin';
  // A time on a date column is a validation error. Any other value that the column cannot hold just matches no row.
  const parsed =
    declared === 'datetime'
      ? parseFilterValues(names.filter, columnFilter, parser)
      : columnFilter.texts.map((value) => parser.parse(value)).filter((it) => it !== undefined);
  if (kind === 'datetime') return matchTimes(field, isNegated, parsed.map(toIsoTime), zone);
  const storable = parsed.filter((value) => kind !== 'integer' || canHoldInteger(field, value));
  const distinct = [...new Set(storable)];
  const equality = whereIn(field, kind === 'boolean' ? distinct.map(isTrue) : distinct);
  return isNegated ? anyOf([negate(equality, field), whereNull(field)]) : equality;
}

function negate(equality: ListCondition, field: ResolvedField): ListCondition {
  if (equality.op === 'eq') return { ...equality, op: 'ne' };
  return equality.op === 'in' ? { ...equality, op: 'nin' } : whereNotNull(field);
}

function isTrue(text: string): boolean {
  return text === 'true';
}

function compareInteger(field: ResolvedField, op: RangeOperator, text: string): ListCondition {
  const isUpward = op.startsWith('g');
  const floor = floorDecimal(text);
  if (field.range && floor < field.range[0]) return isUpward ? whereNotNull(field) : NEVER;
  if (field.range && floor > field.range[1]) return isUpward ? NEVER : whereNotNull(field);
  const integerOp = text.includes('.') ? (isUpward ? 'gt' : 'lte') : op;
  return { op: integerOp, path: field.path, value: String(floor) };
}

function toIsoTime(text: string): IsoTime {
  return parseIsoTime(text) as IsoTime;
}

/**
 * A day without a time means that whole day, up to but excluding the start of the next. Likewise, a time without
 * microseconds (as JSON writes it) means its whole millisecond, and one without nanoseconds its whole microsecond.
 */
function compareTime(
  field: ResolvedField,
  op: RangeOperator,
  time: IsoTime,
  zone: TimeZone,
): ListCondition {
  const isUpward = op.startsWith('g');
  const isAtEnd = op === 'gt' || op === 'lte';
  const isPastDay = !time.hasTime && isAtEnd;
  const instant = isPastDay ? zone.toInstant(time.wall + DAY_MS) : toInstant(time, zone);
  // In some time zones, these instants fall outside the years 1 to 9999, which a database refuses.
  if (instant < FIRST_INSTANT) return isUpward ? whereNotNull(field) : NEVER;
  if (instant > LAST_INSTANT) return isUpward ? NEVER : whereNotNull(field);

  const span = time.fractionDigits <= 3 ? 1_000_000 : time.fractionDigits <= 6 ? 1000 : 1;
  const nanoseconds = time.nanoseconds + (isAtEnd && field.hasMicroseconds ? span - 1 : 0);
  const microseconds = field.hasNanoseconds ? nanoseconds / 1000 : Math.floor(nanoseconds / 1000);
  const comparison = { path: field.path, value: new Date(instant) };
  if (!time.hasTime) return { ...comparison, op: isUpward ? 'gte' : 'lt' };
  // A value between two that the field can store equals neither.
  const resolution = field.hasNanoseconds ? 1 : field.hasMicroseconds ? 1000 : 1_000_000;
  const exactOp = time.nanoseconds % resolution === 0 ? op : isUpward ? 'gt' : 'lte';
  return {
    ...comparison,
    op: exactOp,
    ...(field.hasMicroseconds && microseconds > 0 && { microseconds }),
  };
}

function matchTimes(
  field: ResolvedField,
  isNegated: boolean,
  times: readonly IsoTime[],
  zone: TimeZone,
): ListCondition {
  const bounds = (time: IsoTime, ...ops: RangeOperator[]): ListCondition[] =>
    ops.map((op) => compareTime(field, op, time, zone));
  if (!isNegated) return anyOf(times.map((time) => allOf(bounds(time, 'gte', 'lte'))));
  return anyOf([allOf(times.map((time) => anyOf(bounds(time, 'lt', 'gt')))), whereNull(field)]);
}
