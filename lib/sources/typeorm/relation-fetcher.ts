import type { EntityMetadata } from 'typeorm';
import { LIMITS } from '../../core/limits';
import type { RowKey } from '../../lists/source/orm-source';
import type { Dictionary } from '../../values/dictionary';
import { isObject } from '../../values/visibility/visible';
import type {
  KeyTrail,
  LoadedRelation,
  ParentRef,
  RelatedPair,
  RelationFetcher,
} from '../shared/relation-loader';
import {
  type ColumnMetadata,
  type EntityField,
  type EntityOperand,
  findKeyFields,
  isToMany,
  type RelationMetadata,
} from './entity-model';
import { type TypeOrmQuery, withEagerRelations } from './handler-query';
import { dropNarrowedEagerJoins, findJoinsAlong, isNarrowedByWhere, repeatsRows } from './joins';
import {
  matchRelatedRaws,
  mergedRowsError,
  type RawEntity,
  readEntities,
  readKey,
  readKeyFromEntity,
  selectKeys,
} from './raw-entities';
import { copyHandlerRows, writeIsPresent } from './related-rows';
import { Statement } from './statement';

/** The related rows of some parents. `alias` is the related table, and `parentColumns` say whose each row is. */
interface RelationScope {
  readonly rows: Statement;
  readonly alias: string;
  readonly parentColumns: readonly EntityOperand[];
}

/** Finds a relation of the entities that `above` leads to from the list's entity. */
export function findRelationFetcher(
  query: TypeOrmQuery,
  above: readonly RelationMetadata[],
  name: string,
  getKeysPerList: () => number,
): RelationFetcher<RawEntity> | undefined {
  const parent = above.at(-1)?.inverseEntityMetadata ?? query.entity;
  const relation = parent.findRelationWithPropertyPath(name);
  return relation && new EntityRelationFetcher(query, [...above, relation], getKeysPerList);
}

/**
 * Reads the last relation of a path for many parents at once. If the handler has joined it, the rows come from a copy
 * of the handler's query, and a parent is identified by all the keys of its trail.
 */
class EntityRelationFetcher implements RelationFetcher<RawEntity> {
  readonly isMany: boolean;
  readonly parentsPerFetch = LIMITS.loadParents;
  private readonly metadata: RelationMetadata;
  private readonly target: EntityMetadata;
  private readonly parentEntity: EntityMetadata;
  private readonly parentKey: readonly EntityField[];
  private readonly isJoined: boolean;
  /** The fields that identify a parent if the handler has no join. */
  private readonly links: readonly EntityField[];

  constructor(
    private readonly query: TypeOrmQuery,
    private readonly path: readonly RelationMetadata[],
    private readonly getKeysPerList: () => number,
  ) {
    this.metadata = path.at(-1) as RelationMetadata;
    this.isMany = isToMany(this.metadata);
    this.target = this.metadata.inverseEntityMetadata;
    this.parentEntity = path.at(-2)?.inverseEntityMetadata ?? query.entity;
    this.parentKey = path.length > 1 ? findKeyFields(this.parentEntity) : query.keyFields;
    this.isJoined = findJoinsAlong(query.builder, path).length > 0;
    // A view's key is all its columns, which may have changed since it was read. So use only its join columns.
    const linked = this.parentEntity.primaryColumns.length > 0 ? [] : findLinks(this.metadata);
    const links = this.parentKey.filter(({ column }) => linked.includes(column));
    this.links = linked.length > 0 && links.length === linked.length ? links : this.parentKey;
  }

  /** A deeper join's condition may name any row above it, so a shared entity can differ under each parent. */
  get copiesSharedRows(): boolean {
    const { query, path, target } = this;
    return target.relations.some((next) => findJoinsAlong(query.builder, [...path, next])[0]);
  }

  relation(name: string): RelationFetcher<RawEntity> | undefined {
    return findRelationFetcher(this.query, this.path, name, this.getKeysPerList);
  }

  readUntrackedKey(parent: object): RowKey | undefined {
    return readKeyFromEntity(this.parentKey, parent);
  }

  findLoaded(parent: object, parentRaw?: RawEntity): LoadedRelation<RawEntity> | undefined {
    const { propertyPath: name, isLazy } = this.metadata;
    const value = (parent as Dictionary)[isLazy ? `__${name}__` : name];
    if (value === undefined) return undefined;
    // Unless a join has filled the property, a null is only its initial value.
    if (value === null) return parentRaw?.layout.below.has(name) ? { value, rows: [] } : undefined;
    const findRaw = parentRaw && matchRelatedRaws(parentRaw, this.metadata);
    const entities = [value].flat().filter(isObject);
    const rows = entities.map((row) => {
      const raw = findRaw?.(row);
      return { row, raw, key: raw?.key ?? readKeyFromEntity(findKeyFields(this.target), row) };
    });
    return { value, rows };
  }

  toParentKey(trail: KeyTrail): RowKey {
    const needed = this.isJoined ? trail : trail.slice(-1);
    if (needed.includes(undefined))
      throw new TypeError(
        `The relations of ${this.parentEntity.name} cannot be loaded without its primary key. Select that too.`,
      );
    const key = (needed as RowKey[]).flat();
    return this.isJoined
      ? key
      : this.links.map((link) => key[this.parentKey.indexOf(link)] ?? null);
  }

  async fetch(
    parents: readonly ParentRef[],
    limit: number,
  ): Promise<RelatedPair<RawEntity>[] | undefined> {
    const keys = parents.map(({ key }) => key);
    const { query, target } = this;
    const scope = this.buildScope(keys);
    const outer = scope.rows.selectTable(target);
    const { builder } = outer;
    withEagerRelations(builder.select(builder.alias));
    dropNarrowedEagerJoins(builder, query.builder, this.path);
    const isLimited =
      !repeatsRows(builder) && !this.isJoined && this.parentEntity.primaryColumns.length > 0;
    // If a related row may come several times, a LIMIT would cut off the wrong rows, so they are counted first.
    if (isLimited) builder.limit(limit + 1);
    else if (this.isMany && (await this.countPairs(keys, limit + 1)) > limit) return undefined;

    const parentNames = this.readFrom(outer, scope);
    const targetKey = findKeyFields(target);
    // The entity's own default order holds if it has one.
    if (target.orderBy) builder.expressionMap.options = [];
    else if (target.primaryColumns.length > 0)
      for (const field of targetKey)
        builder.addOrderBy(query.dialect.sortable(outer.operandAt(builder.alias, field)));

    const { entities, raws } = await readEntities(outer, selectKeys(outer, targetKey, true), true);
    if (!raws) throw mergedRowsError(target);
    const pairs = raws.flatMap((raw, at) => {
      const related = { row: entities[at], key: raw.key, raw };
      return raw.rawRows.map((rawRow) => [readKey(rawRow, parentNames), related] as const);
    });
    return isLimited && pairs.length > limit ? undefined : pairs;
  }

  /** Makes a scope's rows the table that `outer` reads. Returns the names of the parent's columns in a raw row. */
  private readFrom(outer: Statement, { rows, alias, parentColumns }: RelationScope): string[] {
    const { builder } = outer;
    const table = this.isJoined ? joinAgain(rows, alias, this.target) : alias;
    rows.builder.addSelect(`${builder.escape(table)}.*`);
    const names = parentColumns.map((operand) =>
      outer.select(outer.columnAt(builder.alias, rows.selectExact(operand))),
    );
    // TypeORM takes the derived table for the entity's own, and joins the eager relations to it.
    Object.assign(builder.expressionMap.mainAlias ?? {}, { subQuery: outer.embed(rows) });
    // The handler's join has already dealt with soft deletes. So set `withDeleted`, unless a @RelationId would obey it.
    const hasRelationIds = builder.expressionMap.aliases.some(
      ({ metadata }) => metadata.relationIds.length > 0,
    );
    if (this.isJoined && !hasRelationIds) builder.withDeleted();
    return names;
  }

  private countPairs(keys: readonly RowKey[], limit: number): Promise<number> {
    const { rows, alias, parentColumns } = this.buildScope(keys);
    for (const { sql } of [...parentColumns, ...rows.keyOperandsAt(alias, this.target)])
      rows.select(sql);
    rows.builder.distinct().limit(limit);
    return rows.wrap().countRows();
  }

  private buildScope(keys: readonly RowKey[]): RelationScope {
    const { query, path, metadata, isJoined } = this;
    const root = Statement.from(query);
    const rows = isJoined
      ? copyHandlerRows(root, isNarrowedByWhere(findJoinsAlong(query.builder, path), metadata))
      : root.selectTable(this.parentEntity);
    const steps = rows.joinPath(isJoined ? path : [metadata]);
    for (const { inAllJoins } of steps) if (inAllJoins) rows.restrict(inAllJoins);
    // The joins already have their soft-delete conditions, and a parent may have been deleted since it was read.
    rows.builder.withDeleted();

    const top = (isJoined ? query.keyFields : this.links).map((field) => rows.operand(field));
    const between = steps
      .slice(0, -1)
      .flatMap((step) => rows.keyOperandsAt(step.alias, step.relation.inverseEntityMetadata));
    const parentColumns = [...top, ...between];
    rows.restrictToKeys(parentColumns, keys, this.getKeysPerList());
    const alias = steps.at(-1)?.alias ?? '';
    rows.restrict(writeIsPresent(rows, alias, metadata));
    return { rows, alias, parentColumns };
  }
}

/** Joins the same rows under a new alias. SQLite renames the columns of `alias.*` if its join stands in brackets. */
function joinAgain(rows: Statement, alias: string, entity: EntityMetadata): string {
  const again = rows.newName();
  rows.builder.innerJoin(entity.target, again, rows.writeSameRow(alias, again, entity));
  return again;
}

/** Finds the parent's columns by which a relation is joined. */
function findLinks(relation: RelationMetadata): (ColumnMetadata | undefined)[] {
  if (relation.isWithJoinColumn) return relation.joinColumns;
  const owner = relation.isOwning ? relation : relation.inverseRelation;
  const columns = relation.isManyToManyNotOwner ? owner?.inverseJoinColumns : owner?.joinColumns;
  return columns?.map(({ referencedColumn }) => referencedColumn) ?? [];
}
