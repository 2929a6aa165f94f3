import type { ObjectLiteral, Repository, SelectQueryBuilder } from 'typeorm';
import { rules } from '../../core/checks/option-rules';
import { LIMITS } from '../../core/limits';
import type { SourceRelation } from '../../core/row-relations';
import type {
  Aggregate,
  BuiltInField,
  FieldUse,
  ValueCount,
} from '../../lists/source/built-in-source';
import type {
  ListCondition,
  ListOrder,
  ListPlan,
  ListRows,
  ListSource,
} from '../../lists/source/list-source';
import {
  type CountedRows,
  type KeyedRow,
  type ListRouteInfo,
  OrmSource,
  type RowKey,
  type SortedKeys,
} from '../../lists/source/orm-source';
import { readInParts } from '../../lists/source/read-in-parts';
import type { Dictionary } from '../../values/dictionary';
import { splitIntoChunks } from '../../values/chunks';
import { RelationLoader } from '../shared/relation-loader';
import { isUnfitSqlValue } from '../sql/driver-errors';
import { toSortPosition } from '../sql/sql-column';
import { findDerivedObstacle, type QueryField } from './derived-fields';
import { findPrototypes, isView } from './entity-model';
import { readFirstRows } from './first-rows';
import { cloneBuilder, TypeOrmQuery, withEagerRelations } from './handler-query';
import type { Builder } from './joins';
import {
  buildCountStatement,
  buildEntitiesStatement,
  cutToPage,
  findIndexedParts,
  readSortedKeys,
  selectSortCheck,
} from './list-statements';
import { selectCount } from './page-count';
import {
  mergedRowsError,
  type RawEntity,
  readEntities,
  selectExactValue,
  selectKeys,
} from './raw-entities';
import { findRelationFetcher } from './relation-fetcher';
import { toOperand } from './sql-writer';
import type { Statement } from './statement';
import { findDecimalShift, readAggregates, readValueCounts } from './summary';

/**
 * The rows of a TypeORM repository or query builder, for `@List()`. The builder's own conditions
 * always hold, and it is not changed.
 * @example return fromTypeOrm(this.orders.createQueryBuilder('o').where({ shopId }));
 */
export function fromTypeOrm<Entity extends ObjectLiteral>(
  source: Repository<Entity> | SelectQueryBuilder<Entity>,
): ListSource<Entity> {
  rules.where('a repository, or a query builder that selects an entity', isSource)(
    source,
    'fromTypeOrm() argument',
  );
  const builder =
    'expressionMap' in source
      ? cloneBuilder(source)
      : withEagerRelations(source.createQueryBuilder());
  return new TypeOrmSource(new TypeOrmQuery(builder));
}

function isSource(value: unknown): boolean {
  const { expressionMap, metadata, createQueryBuilder } = (value ?? {}) as Partial<Builder> &
    Dictionary;
  return expressionMap
    ? Boolean(expressionMap.mainAlias?.hasMetadata)
    : Boolean(metadata && createQueryBuilder);
}

class TypeOrmSource<Row extends ObjectLiteral> extends OrmSource<Row> {
  readonly key: readonly string[];
  readonly searchesUuids = true;
  readonly isUnfitValue = isUnfitSqlValue;
  readonly #query: TypeOrmQuery<Row>;
  readonly #relations = new RelationLoader((name) =>
    findRelationFetcher(this.#query, [], name, () => this.keysPerList),
  );

  constructor(query: TypeOrmQuery<Row>) {
    super();
    this.#query = query;
    this.key = query.model.key;
  }

  get rowKey(): readonly string[] {
    return this.#query.keyFields.map(({ column }) => column.propertyPath);
  }

  get canWalkKey(): boolean {
    return !isView(this.#query.entity);
  }

  get comparesRows(): boolean {
    return this.#query.dialect.comparesRows;
  }

  get isInTransaction(): boolean {
    return this.#query.runner !== undefined;
  }

  forList(route: ListRouteInfo): OrmSource<Row> {
    return new TypeOrmSource(this.#query.forList(route));
  }

  field(path: string): BuiltInField | undefined {
    return this.#query.field(path);
  }

  override findObstacle(path: string, use: FieldUse): string | undefined {
    const field = this.#query.field(path) as QueryField;
    if (use === 'sum' && findDecimalShift(field) === undefined)
      return "its column's transformer changes the numbers, so the database cannot add them up";
    return findDerivedObstacle(this.#query, field, use);
  }

  override findPrototypes(path: string): object[] {
    return findPrototypes(this.#query.entity, path);
  }

  override relation(name: string): SourceRelation | undefined {
    return this.#relations.relation(name);
  }

  async count(where: ListCondition): Promise<number> {
    return buildCountStatement(this.#query, where).countRows();
  }

  aggregate(where: ListCondition, aggregates: readonly Aggregate[]): Promise<unknown[]> {
    return readAggregates(this.#query, where, aggregates);
  }

  countBy(where: ListCondition, path: string, limit: number): Promise<ValueCount[]> {
    return readValueCounts(this.#query, where, path, limit);
  }

  async read(plan: ListPlan): Promise<ListRows<Row>> {
    const query = this.#query;
    const [first] = plan.order;
    if (!first) return { rows: await this.readFirst(plan.limit), positionOf: () => [] };
    if (!plan.needsPositions || query.dialect.indexesEveryOrder) return this.readPage(plan);
    const parts = await findIndexedParts(query, first, plan.where);
    const source = { read: this.readPage.bind(this), count: this.count.bind(this) };
    return readInParts(source, plan, parts);
  }

  /** A first page is often short, and then needs no count. Counting anyway would double the work of a slow search. */
  override readCounted(plan: ListPlan): Promise<CountedRows<Row>> {
    return this.readPage(plan, plan.offset > 0);
  }

  readSortedKeys(
    where: ListCondition,
    order: readonly ListOrder[],
    limit: number,
  ): Promise<SortedKeys> {
    return readSortedKeys(this.#query, { where, order, offset: 0, limit });
  }

  readByKeys(where: ListCondition, keys: readonly RowKey[]): Promise<KeyedRow<Row>[]> {
    return this.readChunksByKeys(keys, () => buildEntitiesStatement(this.#query, where));
  }

  private async readPage(
    plan: ListPlan,
    wantsCount = false,
  ): Promise<ListRows<Row> & CountedRows<Row>> {
    const statement = buildEntitiesStatement(this.#query, plan.where);
    const readCount = wantsCount ? selectCount(statement) : undefined;
    cutToPage(statement, plan);
    const paths = plan.needsPositions ? plan.order.map(({ path }) => path) : [];
    const operands = paths.map((path) => toOperand(statement, path));
    const readers = operands.map((operand) => selectExactValue(statement, operand));
    const checkSortValues = selectSortCheck(statement, plan.order);
    const { entities, raws } = await this.readAndTrack(statement, false);
    if (!raws) throw mergedRowsError(this.#query.entity);
    checkSortValues?.(raws);
    return {
      rows: entities,
      count: raws[0] && readCount?.(raws[0].rawRows[0]),
      positionOf: (index) =>
        operands.map(({ field }, at) =>
          toSortPosition(readers[at]?.(raws[index]?.rawRows[0] ?? {}) ?? null, field),
        ),
    };
  }

  private readFirst(count: number): Promise<Row[]> {
    return readFirstRows(this.#query, count, {
      readAll: async (statement) => (await this.readAndTrack(statement, false)).entities,
      readByKeys: (keys, buildStatement) => this.readChunksByKeys(keys, buildStatement),
    });
  }

  private async readChunksByKeys(
    keys: readonly RowKey[],
    buildStatement: () => Statement<Row>,
  ): Promise<KeyedRow<Row>[]> {
    const found: KeyedRow<Row>[] = [];
    for (const chunk of splitIntoChunks(keys, LIMITS.exportBatchRows)) {
      const statement = buildStatement();
      statement.restrictToKeys(statement.keyOperands(), chunk, this.keysPerList);
      const { entities, raws } = await this.readAndTrack(statement, true);
      if (!raws) throw mergedRowsError(this.#query.entity);
      for (const [at, { key }] of raws.entries()) found.push({ key, row: entities[at] as Row });
    }
    return found;
  }

  private async readAndTrack(
    statement: Statement<Row>,
    needsKeys: boolean,
  ): Promise<{ entities: Row[]; raws: RawEntity[] | undefined }> {
    const { repeatsRows, route } = this.#query;
    const mayInclude = route?.mayInclude ?? true;
    const fields = needsKeys || repeatsRows || mayInclude ? this.#query.keyFields : [];
    const layout = selectKeys(statement, fields, mayInclude);
    const read = await readEntities(statement, layout, repeatsRows);
    for (const [at, raw] of (mayInclude && read.raws?.entries()) || [])
      this.#relations.track(read.entities[at], [raw.key], raw);
    return read;
  }
}
