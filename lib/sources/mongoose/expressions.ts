import type { DocumentField, StoredKind } from './document-fields';

/* A field's values as expressions of an aggregation. */

const ISO_START = '^\\d{4}-\\d\\d-\\d\\d([T ]|$)';

const NUMBER_TYPES = ['int', 'long', 'double', 'decimal'];

const BSON_TYPES: Record<StoredKind, readonly string[]> = {
  string: ['string'],
  number: NUMBER_TYPES,
  exact: NUMBER_TYPES,
  boolean: ['bool'],
  date: ['date'],
  day: ['date'],
  objectId: ['objectId'],
  uuid: ['binData'],
  other: [],
};

/** The value of a field that lies in no array. */
export function toValue(field: DocumentField): unknown {
  const path = `$${field.pieces[0]}`;
  return field.isCount ? { $cond: [{ $isArray: path }, { $size: path }, 0] } : ifTyped(field, path);
}

/** All values of a field, as an array. An empty or missing array on the way counts as one null. */
export function toValues(field: DocumentField): unknown {
  if (!field.isMany) return [toValue(field)];
  const collect = (path: string, [next, ...rest]: readonly string[]): unknown => {
    const filled = { $cond: [{ $eq: [path, []] }, [null], path] };
    const input = { $cond: [{ $isArray: path }, filled, [path]] };
    const below = next ? `$$this.${next}` : '$$this';
    if (rest.length === 0) return { $map: { input, in: ifTyped(field, below) } };
    const joined = { $concatArrays: ['$$value', collect(below, rest)] };
    return { $reduce: { input, initialValue: [], in: joined } };
  };
  const [first, ...others] = field.pieces;
  return collect(`$${first}`, others);
}

export function isNotNull(value: unknown): object {
  return { $ne: [{ $ifNull: [value, null] }, null] };
}

/** A value of another type gives null. Within a `Mixed`, a time may also be ISO text, as it arrives in JSON. */
function ifTyped({ kind, isMixed }: DocumentField, path: string): object {
  const ifOfType = (types: readonly string[], otherwise: unknown): object => ({
    $cond: [{ $in: [{ $type: path }, types] }, path, otherwise],
  });
  if (!isMixed || (kind !== 'date' && kind !== 'day')) return ifOfType(BSON_TYPES[kind], null);
  const isIso = { $regexMatch: { input: ifOfType(['string'], ''), regex: ISO_START } };
  const dateString = kind === 'day' ? { $substrCP: [path, 0, 10] } : path;
  const parsed = { $cond: [isIso, { $dateFromString: { dateString, onError: null } }, null] };
  const date = ifOfType(BSON_TYPES[kind], parsed);
  return kind === 'day' ? { $dateToString: { date, format: '%Y-%m-%d' } } : date;
}
