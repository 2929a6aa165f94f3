import type { ListPosition } from '../../lists/paging/list-position';
import { ListRefusal, type ListValue } from '../../lists/source/list-source';
import { DECIMAL, toDecimalText } from '../../values/scalars/decimal';
import { isObject } from '../../values/visibility/visible';
import type { DocumentField } from './document-fields';
import type { Bson } from './internals';

/* Converts between a list's values and those of the driver. */

const OBJECT_ID = /^[\da-f]{24}$/i;
const UUID = /^[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}$/i;
const CANONICAL = { relaxed: false };

function getBsonType(value: unknown): string | undefined {
  return isObject(value) ? (value as { _bsontype?: string })._bsontype : undefined;
}

/** Converts a filter's value or a position. Returns `undefined` if the field cannot hold it. */
export function toStored(
  bson: Bson,
  { kind }: DocumentField,
  value: ListValue,
  isPosition: boolean,
): unknown {
  if (kind === 'boolean') return value;
  if (kind === 'date')
    return Number.isNaN(new Date(value as Date).getTime()) ? undefined : new Date(value as Date);
  const text = String(value);
  if (kind === 'objectId') return OBJECT_ID.test(text) ? new bson.ObjectId(text) : undefined;
  if (kind === 'uuid') return UUID.test(text) ? new bson.UUID(text) : undefined;
  if (kind === 'string' || kind === 'day') return text;
  if (!DECIMAL.test(text) && !/^-?Infinity$/.test(text)) return undefined;
  // A Number's path may also hold a decimal or a 64-bit integer, whose position is text.
  const isExact = isPosition || kind === 'exact' || /^-?\d{16,19}$/.test(text);
  if (typeof value === 'number' || !isExact) return Number(text);
  try {
    return bson.Decimal128.fromString(text);
  } catch {
    throw new ListRefusal('must have no number of more than 34 digits', text);
  }
}

/** Converts a stored value to what a client is shown. Returns `undefined` if it is not of the field's type. */
export function fromStored({ kind }: DocumentField, value: unknown): ListPosition | undefined {
  if (value === null || value === undefined) return null;
  const bsonType = getBsonType(value);
  switch (kind) {
    case 'string':
    case 'day':
      return typeof value === 'string' ? value : undefined;
    case 'boolean':
      return typeof value === 'boolean' ? value : undefined;
    case 'date':
      return value instanceof Date ? value.toISOString() : undefined;
    case 'objectId':
      return bsonType === 'ObjectId' ? `${value as string}` : undefined;
    case 'uuid':
      return bsonType === 'Binary' && UUID.test(`${value as string}`)
        ? `${value as string}`
        : undefined;
    default: {
      if (typeof value === 'number' && Number.isFinite(value)) return value;
      const isNumber = typeof value === 'number' || typeof value === 'bigint';
      if (!isNumber && bsonType !== 'Long' && bsonType !== 'Decimal128') return undefined;
      const text = `${value as string}`;
      return text === 'NaN' ? undefined : (toDecimalText(text) ?? text);
    }
  }
}

/** Writes an `_id` of any type as a text from which {@link fromIdText} makes the same value. */
export function toIdText(bson: Bson, id: unknown): string {
  return getBsonType(id) === 'ObjectId'
    ? `${id as string}`
    : `=${bson.EJSON.stringify(id, CANONICAL)}`;
}

export function fromIdText(bson: Bson, text: string): unknown {
  return text.startsWith('=')
    ? bson.EJSON.parse(text.slice(1), CANONICAL)
    : new bson.ObjectId(text);
}
