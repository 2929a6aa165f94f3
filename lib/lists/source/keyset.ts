import { getValueParser } from '../../core/parsers/field-value';
import { isNumeric } from '../../core/value-type';
import { toPlainDecimal } from '../../values/scalars/decimal';
import { parseIsoTime } from '../../values/scalars/iso-time';
import type { ListPosition } from '../paging/list-position';
import {
  allOf,
  anyOf,
  canHoldInteger,
  compareBoolean,
  NEVER,
  type RangeOperator,
  type ResolvedField,
  whereNotNull,
  whereNull,
} from './conditions';
import { ALWAYS, type ListCondition, type ListOrder } from './list-source';

/** A field of an order that may say where its nulls go. */
export interface PlacedOrder extends ListOrder {
  readonly nulls?: 'first' | 'last';
}

export type SortField = ResolvedField & PlacedOrder;

export function putsNullsLast({ direction, nulls }: PlacedOrder): boolean {
  return nulls ? nulls === 'last' : direction === 'asc';
}

/**
 * Conditions for the rows past a position, to be queried in turn. The first field's nulls get a condition of their own,
 * because `OR a IS NULL` would prevent the use of an index. This is for arrays and an app's own sources; the ORM
 * sources use `buildSeekConditions`.
 */
export function buildKeysetConditions(
  order: readonly SortField[],
  position: readonly ListPosition[],
  isInclusive: boolean,
): ListCondition[] {
  const [field, ...fields] = order;
  const [value = null, ...values] = position;
  if (!field) return [isInclusive ? ALWAYS : NEVER];
  const amongTies = anyOf(buildKeysetConditions(fields, values, isInclusive));
  const isAscending = field.direction === 'asc';
  const hasNullsLast = putsNullsLast(field);
  if (value === null)
    return [allOf([whereNull(field), amongTies]), hasNullsLast ? NEVER : whereNotNull(field)];

  const [beyond, from] = isAscending ? (['gt', 'gte'] as const) : (['lt', 'lte'] as const);
  const bound = (op: RangeOperator): ListCondition =>
    typeof value === 'boolean'
      ? compareBoolean(field, op, value)
      : { op, path: field.path, value, isPosition: true };
  const past =
    amongTies === NEVER ? bound(beyond) : allOf([bound(from), anyOf([bound(beyond), amongTies])]);
  return [past, hasNullsLast ? whereNull(field) : NEVER];
}

/** Whether these fields could hold a cursor's position. A client can forge a cursor. */
export function isValidPosition(
  order: readonly SortField[],
  position: readonly ListPosition[],
): boolean {
  if (order.length !== position.length) return false;
  return order.every((field, at) => canHoldValue(field, position[at] ?? null));
}

function canHoldValue(field: SortField, value: ListPosition): boolean {
  if (value === null) return field.isNullable;
  const { type, values } = field;
  if (values || type === undefined) return values?.includes(value as string) ?? true;
  if (type === 'boolean' || typeof value === 'boolean') return typeof value === type;
  const text = String(value);
  if (type === 'integer') return canHoldInteger(field, text);
  // PostgreSQL's numeric columns can also hold NaN and the infinities.
  if (isNumeric(type) || field.isStoredAsNumber)
    return toPlainDecimal(text) !== undefined || /^(?:NaN|-?Infinity)$/.test(text);
  if (typeof value !== 'string') return false;
  if (type === 'text' || type === 'uuid')
    return getValueParser({ kind: type }).parse(text) !== undefined;
  // A historical time in a named zone can have an offset with seconds, such as +00:53:28.
  const withoutOffsetSeconds = text.replace(/(?<=[+-]\d\d:\d\d):\d\d$/, '');
  return parseIsoTime(withoutOffsetSeconds) !== undefined || /^-?infinity$/.test(text);
}
