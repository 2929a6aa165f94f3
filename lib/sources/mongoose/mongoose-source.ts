import { LIMITS } from '../../core/limits';
import type { SourceRelation } from '../../core/row-relations';
import type { ListPosition } from '../../lists/paging/list-position';
import type { Aggregate, FieldUse, ValueCount } from '../../lists/source/built-in-source';
import {
  type ListCondition,
  type ListOrder,
  type ListPlan,
  type ListRows,
} from '../../lists/source/list-source';
import {
  type CountedRows,
  type KeyedRow,
  type ListRouteInfo,
  OrmSource,
  type RowKey,
  type SortedKeys,
} from '../../lists/source/orm-source';
import { PackedKeys } from '../../lists/source/row-keys';
import { CompactSet } from '../../values/compact-set';
import { FieldCache } from '../shared/field-cache';
import { RelationLoader } from '../shared/relation-loader';
import { compileMatch } from './conditions';
import { describeField, type DocumentField, findFieldObstacle } from './document-fields';
import type { HandlerQuery } from './handler-query';
import { type Bson, LABEL } from './internals';
import { compileSort, toSortStages } from './order';
import { findRefFetcher } from './ref-fetcher';
import { countStored, readStoredPage } from './stored-page';
import { fromIdText, fromStored, toIdText } from './stored-values';
import { compileAggregates, compileCountBy, type SummaryPipeline } from './summary';

const KEY = ['_id'];

const fields = new FieldCache<DocumentField | undefined>();

export class MongooseSource<Row> extends OrmSource<Row> {
  readonly key = KEY;
  readonly rowKey = KEY;
  /** An `_id` may be of any type, and a position holds only those of the schema. */
  readonly canWalkKey = false;
  readonly comparesRows = false;
  readonly searchesUuids = false;
  readonly isInTransaction: boolean;
  readonly isUnfitValue = (): boolean => false;
  readonly #query: HandlerQuery<Row>;
  readonly #route: ListRouteInfo | undefined;
  readonly #relations = new RelationLoader((name) =>
    findRefFetcher(this.#query, this.#query.model.schema, name, true),
  );

  constructor(query: HandlerQuery<Row>, route?: ListRouteInfo) {
    super();
    this.#query = query;
    this.#route = route;
    this.isInTransaction = query.isInTransaction;
  }

  get bson(): Bson {
    return this.#query.model.base.mongo.BSON;
  }

  forList(route: ListRouteInfo): OrmSource<Row> {
    if (!this.#query.isLimited) return new MongooseSource(this.#query, route);
    throw new TypeError(
      `@List() pages the documents itself, so ${LABEL} takes no query with limit() or skip().`,
    );
  }

  field(path: string): DocumentField | undefined {
    const { schema } = this.#query.model;
    return fields.get(this.#route, schema, path, () => describeField(schema, path, this.#route));
  }

  override findObstacle(path: string, use: FieldUse): string | undefined {
    return findFieldObstacle(this.field(path) as DocumentField, use);
  }

  override relation(name: string): SourceRelation | undefined {
    return this.#relations.relation(name);
  }

  count(where: ListCondition): Promise<number> {
    return this.#query.readValues((find) => countStored(find, this, where));
  }

  aggregate(where: ListCondition, aggregates: readonly Aggregate[]): Promise<unknown[]> {
    return this.summarize(where, compileAggregates(this, aggregates));
  }

  countBy(where: ListCondition, path: string, limit: number): Promise<ValueCount[]> {
    return this.summarize(where, compileCountBy(this.field(path) as DocumentField, limit));
  }

  async read(plan: ListPlan): Promise<ListRows<Row>> {
    const found = await this.#query.readDocuments((find) =>
      plan.order.length > 0 ? readStoredPage(find, this, plan) : find.findFirst(plan.limit),
    );
    const positions = plan.needsPositions
      ? found.map(({ own }) => this.toPosition(plan.order, own))
      : [];
    return { rows: found.map(({ row }) => row), positionOf: (index) => positions[index] ?? [] };
  }

  /** Mongoose then prepares the query, and runs its hooks, only once. */
  override async readCounted(plan: ListPlan): Promise<CountedRows<Row>> {
    let count: number | undefined;
    const found = await this.#query.readDocuments(async (find) => {
      // A session takes one command at a time.
      const counting = find.hasSession ? undefined : countStored(find, this, plan.where);
      const [stored, counted] = await Promise.all([readStoredPage(find, this, plan), counting]);
      count = counted;
      return stored;
    });
    return { rows: found.map(({ row }) => row), count };
  }

  readSortedKeys(
    where: ListCondition,
    order: readonly ListOrder[],
    limit: number,
  ): Promise<SortedKeys> {
    const stages = [
      ...toSortStages(compileSort(this, order, where)),
      { $limit: limit },
      { $project: { _id: 1 } },
    ];
    return this.#query.readValues(async (find) => {
      const chunks = new PackedKeys();
      // MongoDB may meet a document twice, if it is updated during the scan.
      const seen = new CompactSet();
      let chunk: RowKey[] = [];
      let count = 0;
      for await (const { _id } of await find.aggregate(compileMatch(this, where), stages)) {
        const id = toIdText(this.bson, _id);
        count++;
        if (!seen.add(id) || chunk.push([id]) < LIMITS.exportBatchRows) continue;
        chunks.addJson(JSON.stringify(chunk));
        chunk = [];
      }
      chunks.addJson(JSON.stringify(chunk));
      return { count, chunks };
    });
  }

  async readByKeys(where: ListCondition, keys: readonly RowKey[]): Promise<KeyedRow<Row>[]> {
    const ids = keys.map(([id]) => fromIdText(this.bson, id as string));
    const match = { $and: [{ _id: { $in: ids } }, compileMatch(this, where)] };
    const found = await this.#query.readDocuments((find) =>
      find.readAll(match, find.project(['$_id'])),
    );
    return found.map(({ row, own: [id] }) => ({ row, key: [toIdText(this.bson, id)] }));
  }

  private toPosition(order: readonly ListOrder[], values: readonly unknown[]): ListPosition[] {
    return order.map(({ path }, at) => {
      const position = fromStored(this.field(path) as DocumentField, values[at]);
      if (position !== undefined) return position;
      throw new TypeError(
        `A document of ${this.#query.model.modelName} has a "${path}" of another type than the schema's, so a cursor would miss rows. Convert the stored values.`,
      );
    });
  }

  private summarize<Result>(
    where: ListCondition,
    pipeline: SummaryPipeline<Result>,
  ): Promise<Result> {
    return this.#query.readValues(async (find) =>
      pipeline.read(await find.readAll(compileMatch(this, where), pipeline.stages)),
    );
  }
}
