import type { Aggregate, ValueCount } from '../../lists/source/built-in-source';
import type { ListCondition } from '../../lists/source/list-source';
import type { Dictionary } from '../../values/dictionary';
import {
  isDecimalObject,
  padDecimal,
  roundFloatSum,
  toPlainDecimal,
} from '../../values/scalars/decimal';
import type { PrismaQuery } from './handler-query';
import type { PrismaField } from './prisma-model';
import { readStored } from './stored-values';
import { narrowWhere, type PrismaWhere } from './where/where-logic';

/** A result, with the number of rows that went into it and a `where` that finds just those. */
interface Figures<Result> {
  readonly result: Result;
  readonly rowCount: number;
  readonly where: PrismaWhere;
}

/** A row that is added or deleted between a figure and its check fails that check, so both are tried again. */
const TRIES = 3;

export async function readAggregates(
  query: PrismaQuery,
  condition: ListCondition,
  aggregates: readonly Aggregate[],
): Promise<unknown[]> {
  const where = await query.where(condition);
  if (!where) return aggregates.map(({ fn }) => (fn === 'count' ? 0 : null));
  const args: Record<string, Dictionary> = { _count: { _all: true } };
  // The extremes tell how much noise a sum of floats can have.
  for (const { fn, path } of aggregates)
    for (const name of fn === 'sum' && isFloat(query, path) ? [fn, 'min', 'max'] : [fn])
      (args[`_${name}`] ??= {})[path] = true;
  const figures = await readChecked(query, 'aggregate', async () => {
    const result = await query.client.aggregate({ where, ...args });
    return { result, rowCount: Number(result._count?._all), where };
  });
  return aggregates.map(({ fn, path }) => {
    const read = (name: string): unknown => figures[`_${name}`]?.[path] ?? null;
    const field = query.model.getField(path);
    if (fn === 'count' || read(fn) === null) return read(fn);
    if (fn !== 'sum') return toShown(read(fn), field);
    if (!isFloat(query, path)) return toDigits(read(fn), field);
    const sizes = [fn, 'min', 'max'].map((name) => Math.abs(Number(read(name))));
    return toDigits(roundFloatSum(Number(read(fn)), Math.max(...sizes)), field);
  });
}

export async function readValueCounts(
  query: PrismaQuery,
  condition: ListCondition,
  path: string,
  limit: number,
): Promise<ValueCount[]> {
  const where = await query.where(condition);
  if (!where) return [];
  const field = query.model.getField(path);
  // Prisma sorts groups by the count of a field and not of the rows, so that field must never be null.
  const required = query.rowKey.find((name) => !query.model.getField(name).scalar.isOptional);
  const orderBy = [
    { _count: { [required ?? path]: 'desc' } },
    { [path]: field.scalar.isOptional ? { sort: 'asc', nulls: 'last' } : 'asc' },
  ];
  const counts = await readChecked(query, 'groupBy', async () => {
    const args = { where, by: [path], _count: true, orderBy, take: limit };
    const groups = await query.client.groupBy(args);
    const result = groups.map((group) => ({
      value: readStored(group, [path]),
      count: Number(group._count),
    }));
    const rowCount = result.reduce((total, { count }) => total + count, 0);
    const OR = result.map(({ value }) => ({ [path]: value }));
    return { result, rowCount, where: result.length < limit ? where : narrowWhere(where, { OR }) };
  });
  return counts.map(({ value, count }) => ({ value: toShown(value, field), count }));
}

/** An extension may narrow `findMany` alone, as to one tenant. The figures would then tell of rows that it hides. */
async function readChecked<Result>(
  { client, keyShape, keyOrder: orderBy }: PrismaQuery,
  method: string,
  read: () => Promise<Figures<Result>>,
): Promise<Result> {
  let earlierCount: number | undefined;
  for (let tries = 0; tries < TRIES; tries++) {
    const { result, rowCount, where } = await read();
    if (!client.mayBeExtended) return result;
    const skip = Math.max(0, rowCount - 1);
    const { length } = await client.findMany({ ...keyShape, where, orderBy, skip, take: 2 });
    const surplus = length - Math.min(1, rowCount);
    const isGrowing = earlierCount !== undefined && rowCount !== earlierCount;
    if (surplus === 0 || (surplus > 0 && isGrowing)) return result;
    earlierCount = rowCount;
  }
  throw new TypeError(
    `An extension gives findMany other rows of ${client.model.name} than ${method}, which a summary uses. Give both the same condition.`,
  );
}

/** SQLite stores a decimal as a float. */
function isFloat({ model }: PrismaQuery, path: string): boolean {
  const { type } = model.getField(path);
  return type === 'number' || (type === 'decimal' && model.schema.provider === 'sqlite');
}

function toShown(value: unknown, field: PrismaField): unknown {
  if (field.type === 'date' && value instanceof Date) return value.toISOString().slice(0, 10);
  return isDecimalObject(value) ? toDigits(value, field) : value;
}

/** Prisma's Decimal drops the zeros at the end, so a number gets the places of its column again. */
function toDigits(value: unknown, { scalar }: PrismaField): string {
  const text = isDecimalObject(value) ? value.toFixed() : `${value as string}`;
  const scale = /@db\.Decimal\(\s*\d+\s*,\s*(\d+)/.exec(scalar.attributes)?.[1];
  return padDecimal(toPlainDecimal(text) ?? text, Number(scale ?? 0));
}
