import { types } from 'node:util';
import type { ListPosition } from '../../lists/paging/list-position';
import { ListRefusal, type ListValue } from '../../lists/source/list-source';
import type { RowKey } from '../../lists/source/orm-source';
import { type Dictionary, isDictionary } from '../../values/dictionary';
import { isDecimalObject } from '../../values/scalars/decimal';
import { findHexDigits, toPosition } from '../shared/positions';
import type { PrismaField } from './prisma-model';

/* A row's values as the database gave them, before a result extension has changed any. */

const TARGET = Symbol('target');
const TARGET_GETTER = {
  get [TARGET](): unknown {
    return this;
  },
};

/**
 * Finds the row behind a result extension's proxy. The proxy reads all but its computed fields from that row, so a
 * getter on a temporary prototype gets the row as `this`.
 */
function unwrapProxy(row: Dictionary): Dictionary {
  if (!types.isProxy(row)) return row;
  const prototype = Object.getPrototypeOf(row) as object | null;
  Reflect.setPrototypeOf(row, TARGET_GETTER);
  const target: unknown = Reflect.get(row, TARGET);
  Reflect.setPrototypeOf(row, prototype);
  return isDictionary(target) ? target : row;
}

/** Reads the stored value at a path, or `null` if a relation on the way is missing. */
export function readStored(row: unknown, steps: readonly string[], unwrap = unwrapProxy): unknown {
  return steps.reduce((value, step) => (isDictionary(value) ? unwrap(value)[step] : null), row);
}

/** Like {@link readStored}, but reads the value that the app sees, after any extension. */
export function readExtended(row: unknown, steps: readonly string[]): unknown {
  return readStored(row, steps, (extended) => extended);
}

export function toPrismaPosition(value: unknown): ListPosition {
  // NaN and infinity stay numbers, so that a condition on one is refused: Prisma cannot send them.
  if (typeof value === 'number') return value;
  return value instanceof ArrayBuffer ? convertObject(value) : toPosition(value, convertObject);
}

function convertObject(value: object): ListPosition {
  if (value instanceof Date) return value.toISOString();
  if (isDecimalObject(value)) return value.toFixed();
  throw new TypeError(
    'A Prisma extension has made an object of a key or a sort field. Make it a result extension, which leaves the stored value within reach.',
  );
}

/** Returns a function that reads the key at some paths, or `undefined` from a row that omits one of them. */
export function createKeyReader(paths: readonly string[]): (row: unknown) => RowKey | undefined {
  const steps = paths.map((path) => path.split('.'));
  return (row) => {
    const values = steps.map((path) => readStored(row, path));
    if (values.length === 0 || values.includes(undefined)) return undefined;
    return values.map(toPrismaPosition);
  };
}

/** Turns a value of a condition into the one that Prisma takes for a field. */
export function toPrismaValue(value: ListValue, { scalar: { type } }: PrismaField): unknown {
  if (type === 'Bytes') {
    const hex = findHexDigits(value);
    if (hex === undefined) throw new ListRefusal('must not compare bytes with text', String(value));
    return Buffer.from(hex, 'hex');
  }
  if (type === 'BigInt') return BigInt(value as string);
  if (!['Int', 'Float', 'Decimal', 'DateTime'].includes(type)) return value;
  const parsed = type === 'DateTime' ? new Date(value as string) : Number(value);
  if (!Number.isFinite(+parsed))
    throw new ListRefusal('must not lead a cursor to NaN or infinity, which Prisma cannot compare');
  return type === 'Decimal' ? value : parsed;
}
