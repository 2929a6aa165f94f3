import type { ListPosition } from '../../lists/paging/list-position';
import { allOf } from '../../lists/source/conditions';
import { ListRefusal } from '../../lists/source/list-source';
import type { RowKey } from '../../lists/source/orm-source';
import { toKeyText } from '../../lists/source/row-keys';
import { equalsPosition } from '../../lists/source/seek';
import type { Dictionary } from '../../values/dictionary';
import { findByKeys } from './find';
import { nestAtPath, type PrismaQuery } from './handler-query';
import { WidenedSelection } from './selection';
import { createKeyReader, readExtended, readStored, toPrismaPosition } from './stored-values';
import { escapeLike } from './where/text-where';
import { narrowWhere } from './where/where-logic';

/** MariaDB sorts a text by this many characters only, but compares it whole. */
const SORTED_CHARACTERS = 255;

/** Reads a row's stored sort values. One that an extension hides is `undefined`, since a cursor would reveal it. */
export function readSortValues(row: Dictionary, paths: readonly (readonly string[])[]): unknown[] {
  return paths.map((path) =>
    readExtended(row, path) === undefined ? undefined : readStored(row, path),
  );
}

/** Builds a row's position. Throws unless the database, given that position, would continue from exactly that row. */
export async function buildCheckedPosition(
  query: PrismaQuery,
  paths: readonly string[],
  values: readonly unknown[],
  key: RowKey | undefined,
): Promise<ListPosition[]> {
  const position = values.map((value, at) => {
    if (value !== undefined) return toPrismaPosition(value);
    throw new TypeError(
      `Prisma omits "${paths[at]}", which a cursor needs. Name it in fromPrisma()'s select, or do not sort by it.`,
    );
  });
  if (query.client.schema.provider === 'mysql')
    for (const [at, path] of paths.entries()) await checkSortedWhole(query, path, position[at]);
  const rounded = paths.find(
    (path, at) => position[at] !== null && query.model.getField(path).mayBeRounded,
  );
  if (!rounded && !query.client.mayBeExtended) return position;

  const { shape } = new WidenedSelection({ select: {} }, [...query.rowKey, ...paths]);
  const isSame = (row: unknown): boolean =>
    toKeyText(createKeyReader(paths)(row) ?? []) === toKeyText(position);
  const atPosition = allOf(paths.map((path, at) => equalsPosition(path, position[at] ?? null)));
  const where = await query.where(atPosition);
  if (where && (await query.client.findMany({ ...shape, where })).some(isSame)) return position;

  const args = { where: query.args.where, shape, perList: Infinity };
  const current = key && (await findByKeys(query, [key], args));
  if (current?.some(({ row }) => isSame(row)) ?? true) throw inexactError(query, rounded);
  if (!rounded) return position;
  throw new TypeError(
    `A row was changed while its "${rounded}" was checked for a cursor. Ask again.`,
  );
}

function inexactError(query: PrismaQuery, rounded: string | undefined): Error {
  if (!rounded)
    return new TypeError(
      `A query extension changes a sort field of ${query.client.model.name}, so a cursor would miss rows. Make it a result extension, or use numbered pages.`,
    );
  const reason = query.model.getField(rounded).hasMicroseconds
    ? 'it has microseconds, which Prisma cannot read'
    : 'Prisma cannot read it as it is stored';
  return new ListRefusal(`must not name ${rounded} for a cursor: ${reason}`);
}

async function checkSortedWhole(query: PrismaQuery, path: string, value: unknown): Promise<void> {
  if (typeof value !== 'string' || value.length <= SORTED_CHARACTERS) return;
  const prefix = Array.from(value).slice(0, SORTED_CHARACTERS).join('');
  const { args, client, keyShape, keyOrder: orderBy } = query;
  const samePrefix = nestAtPath(path, { startsWith: escapeLike(prefix), not: value });
  const where = narrowWhere(args.where, samePrefix as Dictionary);
  const rivals = await client.findMany({ ...keyShape, where, orderBy, take: 1 });
  if (rivals.length > 0)
    throw new ListRefusal(
      `must not name ${path} for a cursor: some of its texts differ only after ${SORTED_CHARACTERS} characters, by which the database does not sort`,
    );
}
