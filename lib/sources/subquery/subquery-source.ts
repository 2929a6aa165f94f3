import type { Aggregate, FieldUse, ValueCount } from '../../lists/source/built-in-source';
import type { ListCondition, ListOrder, ListPlan, ListRows } from '../../lists/source/list-source';
import {
  type CountedRows,
  type KeyedRow,
  type ListRouteInfo,
  OrmSource,
  type RowKey,
  type SortedKeys,
} from '../../lists/source/orm-source';
import { readInParts } from '../../lists/source/read-in-parts';
import { PackedKeys, toKeyText } from '../../lists/source/row-keys';
import type { Dictionary } from '../../values/dictionary';
import { splitIntoChunks } from '../../values/chunks';
import { isUnfitSqlValue } from '../sql/driver-errors';
import { splitIntoIndexedParts } from '../sql/indexed-parts';
import { toSortPosition } from '../sql/sql-column';
import { compileAggregates, compileCountBy, type Hydrate } from '../sql/summary-queries';
import { ExtraColumns } from './extra-columns';
import { OuterStatement } from './outer-statement';
import type { Subquery, SubqueryField } from './subquery';

/** SQLite takes 32,766 parameters, and a value may need two. */
const KEY_VALUES_PER_STATEMENT = 12_000;

/** A source that selects from the handler's statement, so that the handler's conditions hold by construction. */
export class SubquerySource<Row> extends OrmSource<Row> {
  readonly key: readonly string[];
  readonly rowKey: readonly string[];
  readonly canWalkKey: boolean;
  readonly comparesRows: boolean;
  readonly isInTransaction: boolean;
  readonly searchesUuids = true;
  readonly isUnfitValue = isUnfitSqlValue;
  override readonly mayScanForKeys = true;
  readonly #subquery: Subquery<Row>;
  readonly #route: ListRouteInfo | undefined;
  readonly #fields = new Map<string, SubqueryField | undefined>();

  constructor(subquery: Subquery<Row>, route?: ListRouteInfo) {
    super();
    this.#subquery = subquery;
    this.#route = route;
    this.key = subquery.key;
    this.rowKey = route?.key ?? subquery.key;
    this.canWalkKey = subquery.hasPrimaryKey && !route?.key;
    this.comparesRows = subquery.dialect.comparesRows;
    this.isInTransaction = subquery.isInTransaction;
  }

  forList(route: ListRouteInfo): OrmSource<Row> {
    return new SubquerySource(this.#subquery, route);
  }

  field(path: string): SubqueryField | undefined {
    return this.#fields.getOrInsertComputed(path, () => this.#subquery.field(path, this.#route));
  }

  override findObstacle(path: string, use: FieldUse): string | undefined {
    return this.field(path)?.findObstacle?.(use);
  }

  async count(where: ListCondition): Promise<number> {
    const outer = this.newStatement();
    return Number((await this.run(outer, outer.selectCount(where), ['tally']))[0]?.tally);
  }

  async aggregate(where: ListCondition, aggregates: readonly Aggregate[]): Promise<unknown[]> {
    const outer = this.newStatement();
    const paths = aggregates.map(({ path }) => path);
    const tables = outer.toValueTables(where, paths);
    const query = compileAggregates(outer.dialect, tables, aggregates, this.hydrate);
    return query.read(await this.run(outer, query.sql, query.names));
  }

  async countBy(where: ListCondition, path: string, limit: number): Promise<ValueCount[]> {
    const outer = this.newStatement();
    const table = outer.toValueTable(where, [path]);
    const query = compileCountBy(outer.dialect, table, limit, this.hydrate);
    return query.read(await this.run(outer, query.sql, query.names));
  }

  async read(plan: ListPlan): Promise<ListRows<Row>> {
    const [first] = plan.order;
    if (!first) return { rows: await this.#subquery.readFirst(plan.limit), positionOf: () => [] };
    if (!plan.needsPositions || this.#subquery.dialect.indexesEveryOrder)
      return this.readPage(plan);
    const field = this.field(first.path) as SubqueryField;
    const parts = await splitIntoIndexedParts(first, field, plan.where, (where, limit) =>
      this.readFirstValues(first, where, limit),
    );
    const source = { read: this.readPage.bind(this), count: this.count.bind(this) };
    return readInParts(source, plan, parts);
  }

  override readCounted(plan: ListPlan): Promise<CountedRows<Row>> {
    return this.readPage(plan, true);
  }

  async readSortedKeys(
    where: ListCondition,
    order: readonly ListOrder[],
    limit: number,
  ): Promise<SortedKeys> {
    const outer = this.newStatement();
    const slice = { where, order, offset: 0, limit };
    const { keyArrays } = outer.dialect;
    if (keyArrays)
      return keyArrays.read(await this.run(outer, outer.selectKeyArrays(slice), keyArrays.names));
    const extras = new ExtraColumns(outer);
    const readKey = extras.addExact(this.rowKey);
    const sql = outer.selectSlice(extras.selected.join(', '), slice);
    const found = await this.run(outer, sql, extras.names);
    return { count: found.length, chunks: PackedKeys.of(found, readKey) };
  }

  async readByKeys(where: ListCondition, keys: readonly RowKey[]): Promise<KeyedRow<Row>[]> {
    const { rowKey, keysPerList, scansForKeys } = this;
    const isOneParameter =
      this.#subquery.dialect.bindsArrays && (rowKey.length === 1 || scansForKeys);
    const size = isOneParameter ? Infinity : Math.floor(KEY_VALUES_PER_STATEMENT / rowKey.length);
    const rows: KeyedRow<Row>[] = [];
    for (const chunk of splitIntoChunks(keys, size)) {
      const outer = this.newStatement();
      const extras = new ExtraColumns(outer);
      const readKey = extras.addExact(rowKey);
      const columns = [outer.rowColumns, ...extras.selected].join(', ');
      const sql = `SELECT ${columns} FROM ${outer.from(where)} AND ${outer.hasKey(chunk, keysPerList, scansForKeys)}`;
      for (const found of await this.run(outer, sql, extras.names, true))
        rows.push({ key: readKey(found), row: extras.removeFrom(found) as Row });
    }
    if (!this.canWalkKey) this.checkSpelling(keys, rows);
    return rows;
  }

  private async readPage(
    plan: ListPlan,
    wantsCount = false,
  ): Promise<ListRows<Row> & CountedRows<Row>> {
    const outer = this.newStatement();
    const extras = new ExtraColumns(outer);
    const { where, order, offset } = plan;
    const sorted = plan.needsPositions ? order.map(({ path }) => path) : [];
    const readPosition = extras.addExact(sorted);
    const readKey = !this.canWalkKey && extras.addExact(this.rowKey);
    const countName = wantsCount && extras.add(`(${outer.selectCount(where)})`);
    // With one more row, two rows that tie at the end of a numbered page are seen together.
    const limit = plan.limit + (readKey && !plan.needsPositions ? 1 : 0);
    const columns = [outer.rowColumns, ...extras.selected].join(', ');
    const sql = outer.selectSlice(columns, { where, order, offset, limit });
    const found = await this.run(outer, sql, extras.names, true);
    if (readKey && new Set(found.map((row) => toKeyText(readKey(row)))).size < found.length)
      throw this.badKeyError('two rows share, so rows would be missed. Name a unique `key`');
    return {
      rows: found.slice(0, plan.limit).map((row) => extras.removeFrom(row) as Row),
      count: countName && found[0] ? Number(found[0][countName]) : undefined,
      positionOf: (index) =>
        readPosition(found[index] ?? {}).map((value, at) =>
          toSortPosition(value, outer.column(sorted[at] as string).field),
        ),
    };
  }

  private async readFirstValues(
    { path, direction }: ListOrder,
    where: ListCondition,
    limit: number,
  ): Promise<string[]> {
    const outer = this.newStatement();
    const operand = outer.column(path);
    const order = `${outer.dialect.comparable(operand)} ${direction}`;
    const sql = `SELECT ${operand.sql} AS item FROM ${outer.from(where)} GROUP BY ${operand.sql} ORDER BY ${order} LIMIT ${limit}`;
    return (await this.run(outer, sql, ['item'])).map(({ item }) => String(item));
  }

  /** A group of `a` and `A` may show either as its key. If it shows another than before, its row would be missed. */
  private checkSpelling(keys: readonly RowKey[], rows: readonly KeyedRow<Row>[]): void {
    const missing = new Set(keys.map(toKeyText));
    const unasked = rows.filter(({ key }) => !missing.delete(toKeyText(key)));
    if (missing.size > 0 && unasked.length > 0)
      throw this.badKeyError('is not the same in each query. Group by one spelling, with LOWER()');
  }

  private badKeyError(problem: string): Error {
    return new TypeError(`${this.#subquery.label} has a key that ${problem}.`);
  }

  private readonly hydrate: Hydrate = (path, value) => this.field(path)?.hydrate?.(value) ?? value;

  private newStatement(): OuterStatement {
    return new OuterStatement(this.#subquery, this);
  }

  private run(
    outer: OuterStatement,
    sql: string,
    names: readonly string[],
    hasRows = false,
  ): Promise<Dictionary[]> {
    return this.#subquery.run(outer.finish(sql), names, hasRows);
  }
}
