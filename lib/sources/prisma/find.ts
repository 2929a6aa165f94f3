import type { ListPosition } from '../../lists/paging/list-position';
import { allOf, anyOf } from '../../lists/source/conditions';
import type { ListCondition } from '../../lists/source/list-source';
import type { KeyedRow, RowKey } from '../../lists/source/orm-source';
import { distinctKeys, toKeyText } from '../../lists/source/row-keys';
import { equalsPosition } from '../../lists/source/seek';
import type { Dictionary } from '../../values/dictionary';
import { splitIntoChunks } from '../../values/chunks';
import type { PrismaQuery } from './handler-query';
import type { SchemaModel } from './prisma-model';
import type { PrismaSchema } from './schema';
import type { RowShape } from './selection';
import { narrowWhere } from './where/where-logic';

/*
 * Queries that stay correct under a client's extensions. Extensions cannot be inspected, so if a client may have some,
 * each result that could be short is checked by one more `findMany`.
 */

const COUNTED_AT_ONCE = 500;

interface SliceArgs extends RowShape {
  where: Dictionary;
  orderBy: unknown;
  skip: number;
  take: number;
}

/** Reads `take` rows, or all that are left. An extension may cap `take`, so more is read after a short result. */
export async function findSlice(
  { client, readKey }: PrismaQuery,
  slice: SliceArgs,
): Promise<Dictionary[]> {
  const { skip, take } = slice;
  const rows = await client.findMany(slice);
  if (!client.mayBeExtended || rows.length >= take) return rows;
  const toRowText = (row: Dictionary): string => toKeyText(readKey(row) ?? []);
  const seen = new Set(rows.map(toRowText));
  const all = [...rows];
  while (all.length < take) {
    const more = await client.findMany({ ...slice, skip: skip + (all.length || take) });
    const fresh = more.filter((row) => !seen.has(toRowText(row)));
    if (fresh.length === 0) break;
    if (all.length === 0 || fresh.length < more.length)
      throw new TypeError(
        `An extension removes rows from the results of ${client.model.name}, so they cannot be paged. Let it add a condition to \`where\` instead.`,
      );
    for (const row of fresh) seen.add(toRowText(row));
    all.push(...fresh.slice(0, take - all.length));
  }
  return all;
}

/** Counts the rows that `findMany` would give. An extension may narrow `findMany` and not `count`. */
export async function countRows(query: PrismaQuery, where: Dictionary): Promise<number> {
  const { client, keyShape, keyOrder: orderBy } = query;
  const counted = await client.count({ where });
  if (!client.mayBeExtended || orderBy.length === 0) return counted;
  const args = { ...keyShape, where, orderBy };
  const last = await client.findMany({ ...args, skip: Math.max(0, counted - 1), take: 2 });
  if (last.length === Math.min(1, counted)) return counted;

  // A binary search for the end of the rows, which is between `low` and `high`.
  let [low, high] = last.length === 0 ? [0, counted] : [Math.max(0, counted - 1), Infinity];
  for (let skip = low; ;) {
    const { length } = await findSlice(query, { ...args, skip, take: COUNTED_AT_ONCE });
    if (length < COUNTED_AT_ONCE && (length > 0 || skip === low)) return skip + length;
    if (length === 0) high = skip;
    else low = skip + length;
    if (high === Infinity) skip = 2 * low;
    else skip = high - low < COUNTED_AT_ONCE ? low : Math.floor((low + high) / 2);
  }
}

/** Reads the rows that meet `where` and have one of some keys. `shape` must select the key. */
export async function findByKeys(
  query: PrismaQuery,
  keys: readonly RowKey[],
  args: { where: Dictionary | undefined; shape: RowShape; perList: number },
): Promise<KeyedRow<Dictionary>[]> {
  const { client, rowKey } = query;
  const perList = client.schema.isPostgres ? args.perList : Infinity;
  const found: KeyedRow<Dictionary>[] = [];
  for (const chunk of splitIntoChunks(keys, keysPerQuery(client.schema, rowKey.length))) {
    for (let missing = chunk; missing.length > 0;) {
      const hasKey = await query.compile(buildKeyCondition(rowKey, missing, query.model, perList));
      const where = narrowWhere(args.where, hasKey);
      const rows = where ? await client.findMany({ ...args.shape, where }) : [];
      const keyed = rows.map((row) => ({ key: requireKey(query, row), row }));
      found.push(...keyed);
      if (!client.mayBeExtended || rows.length === 0) break;
      const foundKeys = new Set(keyed.map(({ key }) => toKeyText(key)));
      const wantedKeys = new Set(missing.map(toKeyText));
      if (!foundKeys.isSubsetOf(wantedKeys)) throw unfindableKeyError(query);
      missing = missing.filter((key) => !foundKeys.has(toKeyText(key)));
    }
  }
  if (found.length === 0 && keys.length > 0) await checkKeyFindsRow(query);
  return found;
}

export function requireKey({ readKey, rowKey }: PrismaQuery, row: Dictionary): RowKey {
  const key = readKey(row);
  if (key) return key;
  throw new TypeError(
    `Prisma omits the key "${rowKey.join(', ')}", which an export needs. Name it in fromPrisma()'s select.`,
  );
}

/** Throws if even a row that exists is not found by its key. Otherwise, the missing rows were only deleted. */
async function checkKeyFindsRow(query: PrismaQuery): Promise<void> {
  const { client, keyShape, keyOrder: orderBy, rowKey } = query;
  const [row] = await client.findMany({ ...keyShape, where: query.args.where, orderBy, take: 1 });
  if (!row) return;
  const same = buildKeyCondition(rowKey, [requireKey(query, row)], query.model, Infinity);
  const where = await query.where(same);
  if (!where || (await client.findMany({ ...keyShape, where })).length === 0)
    throw unfindableKeyError(query);
}

function unfindableKeyError({ client, rowKey }: PrismaQuery): Error {
  return new TypeError(
    `A row of ${client.model.name} is not found by its own key, "${rowKey.join(', ')}". If a query extension changes that key, make it a result extension.`,
  );
}

/** How many keys of `width` fields one query may ask for. On SQLite, Prisma takes 999 parameters in all. */
export function keysPerQuery({ provider }: PrismaSchema, width: number): number {
  if (provider === 'sqlite') return Math.ceil(400 / width);
  return width > 1 ? 500 : Infinity;
}

/**
 * Builds the condition that a row has one of some keys. Prisma has no `IN` for several fields, so the keys are grouped
 * by all their fields but the last.
 */
export function buildKeyCondition(
  paths: readonly string[],
  keys: readonly RowKey[],
  model: SchemaModel,
  perList: number,
): ListCondition {
  const matchValue = (path: string, value: ListPosition): ListCondition => {
    if (value === null || !model.getField(path).hasMicroseconds) return equalsPosition(path, value);
    // The key has lost its microseconds in a Date, so match its whole millisecond.
    return allOf([
      { op: 'gte', path, value },
      { op: 'lte', path, value, microseconds: 999 },
    ]);
  };
  const path = paths.at(-1) ?? '';
  const isListed = (value: ListPosition): value is NonNullable<ListPosition> =>
    value !== null && !model.getField(path).hasMicroseconds && typeof value !== 'boolean';
  const groups =
    paths.length > 1
      ? [...Map.groupBy(distinctKeys(keys), (key) => toKeyText(key.slice(0, -1))).values()]
      : [keys];
  return anyOf(
    groups.map((group) => {
      const lasts = group.map((key) => key.at(-1) ?? null);
      const lists = splitIntoChunks(lasts.filter(isListed), perList);
      return allOf([
        ...paths.slice(0, -1).map((leading, at) => matchValue(leading, group[0]?.[at] ?? null)),
        anyOf([
          ...lists.map((values): ListCondition => ({ op: 'in', path, values })),
          ...lasts.filter((value) => !isListed(value)).map((value) => matchValue(path, value)),
        ]),
      ]);
    }),
  );
}
