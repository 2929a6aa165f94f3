import { rules } from '../../core/checks/option-rules';
import type { SourceRelation } from '../../core/row-relations';
import { hasUnfitValueCode } from '../../core/unfit-values';
import type { ListPosition } from '../../lists/paging/list-position';
import type { Aggregate, FieldUse, ValueCount } from '../../lists/source/built-in-source';
import type {
  ListCondition,
  ListOrder,
  ListPlan,
  ListRows,
  ListSource,
} from '../../lists/source/list-source';
import {
  type KeyedRow,
  type ListRouteInfo,
  OrmSource,
  type RowKey,
  type SortedKeys,
} from '../../lists/source/orm-source';
import { readInParts } from '../../lists/source/read-in-parts';
import type { Dictionary } from '../../values/dictionary';
import { RelationLoader } from '../shared/relation-loader';
import { inspectModel } from './client';
import { countRows, findByKeys, findSlice, requireKey } from './find';
import { PrismaQuery } from './handler-query';
import { readKeysInWindows } from './key-windows';
import { findPrismaObstacle } from './obstacles';
import { buildOrderBy, splitIntoSortableParts, toIndexRange } from './order';
import { buildCheckedPosition, readSortValues } from './positions';
import type { PrismaField } from './prisma-model';
import { findRelationFetcher } from './relation-fetcher';
import { type RowShape, WidenedSelection } from './selection';
import { readAggregates, readValueCounts } from './summary';

/** A model of a Prisma client, such as `prisma.order`. */
export interface PrismaModel {
  /** The model's own `findMany()`. */
  findMany(args?: never): PromiseLike<unknown[]>;
  /** The model's own `count()`. */
  count(args?: never): PromiseLike<unknown>;
}

/** The arguments of `findMany` that `fromPrisma()` accepts. `orderBy` counts only for `one()` and `take()`. */
export type PrismaArgs<Model extends PrismaModel> = Model extends {
  [marker: symbol]: { types: { operations: { findMany: { args: infer Args } } } };
}
  ? Omit<Args, 'cursor' | 'take' | 'skip' | 'distinct'>
  : object;

const argsRule = rules.shape({
  where: rules.object,
  select: rules.object,
  include: rules.object,
  omit: rules.object,
  orderBy: rules.any,
});

/**
 * The rows of a Prisma model, for `@List()`. The given `where` always holds.
 * @example return fromPrisma(this.prisma.order, { where: { shopId } });
 */
export function fromPrisma<Model extends PrismaModel>(
  model: Model,
  args?: PrismaArgs<Model>,
): ListSource<Awaited<ReturnType<Model['findMany']>>[number]> {
  argsRule(args ?? {}, 'fromPrisma() args');
  return new PrismaSource(new PrismaQuery(inspectModel(model), args ?? {}));
}

class PrismaSource extends OrmSource<Dictionary> {
  readonly key: readonly string[];
  readonly rowKey: readonly string[];
  readonly isInTransaction: boolean;
  readonly comparesRows = false;
  readonly searchesUuids = false;
  readonly isUnfitValue = hasUnfitValueCode;
  readonly #query: PrismaQuery;
  readonly #mayInclude: boolean;
  readonly #relations = new RelationLoader((name) => {
    const top = { model: this.#query.client.model, key: this.rowKey };
    return findRelationFetcher(this.#query, [top], name, () => this.keysPerList);
  });

  constructor(query: PrismaQuery, mayInclude = true) {
    super();
    this.#query = query;
    this.#mayInclude = mayInclude;
    this.key = query.model.key;
    this.rowKey = query.rowKey;
    this.isInTransaction = query.client.isInTransaction;
  }

  get canWalkKey(): boolean {
    const { client, model } = this.#query;
    if (client.model.isView) return false;
    const fields = this.rowKey.map((path) => model.getField(path));
    return fields.every(({ type, mayBeRounded }) => type !== undefined && !mayBeRounded);
  }

  forList(route: ListRouteInfo): OrmSource<Dictionary> {
    const { client, args } = this.#query;
    return new PrismaSource(new PrismaQuery(client, args, route), route.mayInclude);
  }

  field(path: string): PrismaField | undefined {
    return this.#query.model.field(path);
  }

  override findObstacle(path: string, use: FieldUse): string | undefined {
    const { model } = this.#query;
    return findPrismaObstacle(model.getField(path), use, model.schema);
  }

  override relation(name: string): SourceRelation | undefined {
    return this.#relations.relation(name);
  }

  async count(condition: ListCondition): Promise<number> {
    const where = await this.#query.where(condition);
    return where ? countRows(this.#query, where) : 0;
  }

  aggregate(where: ListCondition, aggregates: readonly Aggregate[]): Promise<unknown[]> {
    return readAggregates(this.#query, where, aggregates);
  }

  countBy(where: ListCondition, path: string, limit: number): Promise<ValueCount[]> {
    return readValueCounts(this.#query, where, path, limit);
  }

  async read(plan: ListPlan): Promise<ListRows<Dictionary>> {
    const query = this.#query;
    const paths = plan.needsPositions ? plan.order.map(({ path }) => path) : [];
    const bytes = paths.find((path) => query.model.getField(path).scalar.type === 'Bytes');
    if (bytes)
      throw new TypeError(
        `Prisma cannot compare the bytes of "${bytes}", which a cursor needs. Name another \`key\`, or use numbered pages.`,
      );
    const selection = this.buildSelection(paths);
    const found = await this.find(plan, selection.shape);
    // Read the values first: narrowing a row may remove them.
    const steps = paths.map((path) => path.split('.'));
    const values = found.map((row) => readSortValues(row, steps));
    const keys = plan.needsPositions || this.#mayInclude ? found.map(query.readKey) : [];
    const positions: Record<number, Promise<ListPosition[]>> = {};
    return {
      rows: found.map((row, at) => this.track(selection.narrow(row), keys[at])),
      positionOf: (index) =>
        (positions[index] ??= buildCheckedPosition(query, paths, values[index] ?? [], keys[index])),
    };
  }

  readSortedKeys(
    where: ListCondition,
    order: readonly ListOrder[],
    limit: number,
  ): Promise<SortedKeys> {
    const query = this.#query;
    const toKeyReader = (sort: readonly ListOrder[]) => async (offset: number, take: number) => {
      const plan = { where, order: sort, offset, limit: take, needsPositions: false };
      return (await this.find(plan, query.keyShape)).map((row) => requireKey(query, row));
    };
    const byKey = toKeyReader(this.rowKey.map((path) => ({ path, direction: 'asc' })));
    const sorted = toKeyReader(order);
    return readKeysInWindows({ sorted, byKey, count: () => this.count(where) }, limit);
  }

  async readByKeys(
    condition: ListCondition,
    keys: readonly RowKey[],
  ): Promise<KeyedRow<Dictionary>[]> {
    const selection = this.buildSelection([]);
    const where = await this.#query.where(condition);
    if (!where) return [];
    const args = { where, shape: selection.shape, perList: this.keysPerList };
    const found = await findByKeys(this.#query, keys, args);
    return found.map(({ key, row }) => ({ key, row: this.track(selection.narrow(row), key) }));
  }

  private async find(plan: ListPlan, shape: RowShape): Promise<readonly Dictionary[]> {
    const query = this.#query;
    const count = (condition: ListCondition): Promise<number> => this.count(condition);
    const read = async (slice: ListPlan): Promise<ListRows<Dictionary>> => {
      const { where: part, order, offset, limit } = slice;
      const [first] = order;
      const isSeek = first && plan.needsPositions && query.client.schema.provider === 'mysql';
      const where = await query.where(
        isSeek ? toIndexRange(part, first.path, query.model.getField(first.path)) : part,
      );
      const orderBy = first
        ? buildOrderBy(query, order, part)
        : (query.args.orderBy ?? query.keyOrder);
      const rows = where
        ? await findSlice(query, { ...shape, where, orderBy, skip: offset, take: limit })
        : [];
      return { rows, positionOf: () => [] };
    };
    const parts = await splitIntoSortableParts(query, plan, count);
    return (await readInParts({ read, count }, plan, parts)).rows;
  }

  private buildSelection(paths: readonly string[]): WidenedSelection {
    const { args, client } = this.#query;
    const { select, include } = args;
    // A key that the client omits is read for the source's own use, but never for a cursor, which would reveal it.
    const hidden = select
      ? []
      : this.rowKey.filter((name) => client.omitted?.[name] && !paths.includes(name));
    const omit =
      hidden.length > 0
        ? { ...Object.fromEntries(hidden.map((name) => [name, true])), ...args.omit }
        : args.omit;
    return new WidenedSelection({ select, include, omit }, [...this.rowKey, ...paths]);
  }

  /** Tracks a row's key for later includes, since the handler's `select` may leave it out of the row. */
  private track(row: Dictionary, key: RowKey | undefined): Dictionary {
    if (this.#mayInclude) this.#relations.track(row, [key]);
    return row;
  }
}
