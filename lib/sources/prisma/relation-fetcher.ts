import type { RowKey } from '../../lists/source/orm-source';
import { distinctKeys, toKeyText } from '../../lists/source/row-keys';
import { type Dictionary, isDictionary } from '../../values/dictionary';
import type { ParentRef, RelatedRow, RelationFetcher } from '../shared/relation-loader';
import { buildKeyCondition, findByKeys, keysPerQuery } from './find';
import type { PrismaQuery } from './handler-query';
import { SchemaModel } from './prisma-model';
import { findOppositeRelation, type ModelBlock, type SchemaMember } from './schema';
import { type RowShape, WidenedSelection } from './selection';
import { createKeyReader, readExtended } from './stored-values';
import type { PrismaWhere } from './where/where-logic';

/** The rows at one depth of an include. */
interface FetchLevel {
  readonly model: ModelBlock;
  /** The paths of the rows' key. */
  readonly key: readonly string[];
  /** The relation that leads here. The top level has none. */
  readonly member?: SchemaMember;
}

/** Finds a relation of the last of `levels`. */
export function findRelationFetcher(
  query: PrismaQuery,
  levels: readonly FetchLevel[],
  name: string,
  getKeysPerList: () => number,
): RelationFetcher | undefined {
  const { schema } = query.client;
  const parentLevel = levels.at(-1) as FetchLevel;
  const member = parentLevel.model.members.get(name);
  const model = member && schema.models.get(member.type);
  if (!model) return undefined;
  const { isList } = member;
  const deeper = [...levels, { model, key: model.uniqueKey, member }];
  const reader = new ParentReader(query, levels, getKeysPerList);
  const readKey = createKeyReader(model.uniqueKey);
  const toRelatedRows = (value: unknown): RelatedRow[] => {
    const wholeValue = Array.isArray(value) === isList ? undefined : value;
    const rows = [value ?? []].flat();
    return rows.map((row) => ({
      row,
      key: isDictionary(row) ? readKey(row) : undefined,
      wholeValue,
    }));
  };

  // Prisma cannot limit the related rows of all parents together, so they are counted first.
  const count: RelationFetcher['count'] = async (parents) => {
    const back = findOppositeRelation(member, parentLevel.model, model);
    // Without a `where`, Prisma would count the related rows of every row in the table.
    const where = back && {
      [back.name]: {
        [back.isList ? 'some' : 'is']: await reader.whereAt(levels.length - 1, parents),
      },
    };
    const select = { _count: { select: { [name]: where ? { where } : true } } };
    const counts = await reader.read(parents, select, ['_count', name]);
    return counts.map(([key, value]) => [key, Number(value ?? 0)]);
  };
  return {
    isMany: isList,
    parentsPerFetch: keysPerQuery(schema, levels.flatMap(({ key }) => key).length),
    count: isList ? count : undefined,
    relation: (next) => findRelationFetcher(query, deeper, next, getKeysPerList),
    findLoaded(parent) {
      const value = (parent as Dictionary)[name];
      if (value === undefined) return undefined;
      return { value: value ?? (isList ? [] : null), rows: toRelatedRows(value) };
    },
    toParentKey(trail) {
      if (!trail.includes(undefined)) return trail.at(-1) as RowKey;
      throw new TypeError(
        `The relation "${name}" cannot be loaded without the ids of the rows above it. Select those too.`,
      );
    },
    async fetch(parents) {
      const orderBy = model.uniqueKey.map((part) => ({ [part]: 'asc' }));
      const values = await reader.read(parents, { [name]: isList ? { orderBy } : true }, [name]);
      return values.flatMap(([key, value]) =>
        toRelatedRows(value).map((row) => [key, row] as const),
      );
    },
  };
}

/** Reads parents at any depth through the handler's model. Only that keeps the client's extensions and transaction. */
class ParentReader {
  constructor(
    private readonly query: PrismaQuery,
    private readonly levels: readonly FetchLevel[],
    private readonly getKeysPerList: () => number,
  ) {}

  /** Reads the parents once more, with `select`. Returns each parent's key and its value at `path`. */
  async read(
    parents: readonly ParentRef[],
    select: Dictionary,
    path: string[],
  ): Promise<[RowKey, unknown][]> {
    const { levels } = this;
    for (const [depth, level] of [...levels.entries()].slice(1).reverse()) {
      const where = level.member?.isList && { where: await this.whereAt(depth, parents) };
      select = { [level.member?.name ?? '']: { ...where, ...withKey(level, select) } };
    }
    const shape = withKey(levels[0] as FetchLevel, select);
    let rows: unknown[] = await this.readTopRows(keysAt(0, parents), shape);
    for (const { member } of levels.slice(1))
      rows = rows.flatMap((row) => readExtended(row, [member?.name ?? '']) ?? []);
    const readKey = createKeyReader((levels.at(-1) as FetchLevel).key);
    // A parent that several top rows share comes once for each of them.
    const values = new Map<string, [RowKey, unknown]>();
    for (const row of rows) {
      const key = readKey(row) ?? [];
      values.set(toKeyText(key), [key, readExtended(row, path)]);
    }
    return [...values.values()];
  }

  /** Builds the `where` for the rows at one depth of the parents' trails. */
  whereAt(depth: number, parents: readonly ParentRef[]): Promise<PrismaWhere> {
    const { query } = this;
    const { model: block, key } = this.levels[depth] as FetchLevel;
    const model = new SchemaModel(query.client.schema, block);
    return query.compile(buildKeyCondition(key, keysAt(depth, parents), model, Infinity), model);
  }

  /** Tries the handler's `where` first, which an extension may need. A row changed since is found only without it. */
  private async readTopRows(keys: readonly RowKey[], shape: RowShape): Promise<Dictionary[]> {
    const { query } = this;
    const perList = this.getKeysPerList();
    const found = await findByKeys(query, keys, { where: query.args.where, shape, perList });
    if (query.args.where && found.length < keys.length) {
      const foundKeys = new Set(found.map(({ key }) => toKeyText(key)));
      const missing = keys.filter((key) => !foundKeys.has(toKeyText(key)));
      found.push(...(await findByKeys(query, missing, { where: undefined, shape, perList })));
    }
    return found.map(({ row }) => row);
  }
}

function keysAt(depth: number, parents: readonly ParentRef[]): RowKey[] {
  return distinctKeys(parents.map(({ trail }) => trail[depth] ?? []));
}

function withKey({ key }: FetchLevel, select: Dictionary): RowShape {
  return new WidenedSelection({ select }, key).shape;
}
