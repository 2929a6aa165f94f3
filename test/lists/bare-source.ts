import type { Aggregate } from '../../lib/lists/source/built-in-source';
import type { ListCondition, ListOrder, ListPlan } from '../../lib/lists/source/list-source';
import { OrmSource, type RowKey } from '../../lib/lists/source/orm-source';
import { PackedKeys } from '../../lib/lists/source/row-keys';
import { toPosition } from '../../lib/sources/shared/positions';
import { type RelationFetcher, RelationLoader } from '../../lib/sources/shared/relation-loader';
import { SourceModel } from '../../lib/sources/shared/source-model';
import {
  compileCondition,
  compileKeyList,
  compileOrder,
  type SqlWriter,
} from '../../lib/sources/sql/compiler';
import { sqlite as dialect } from '../../lib/sources/sql/dialects/sqlite';
import { isUnfitSqlValue } from '../../lib/sources/sql/driver-errors';
import { describeColumn, type SqlColumn, toSortPosition } from '../../lib/sources/sql/sql-column';
import {
  compileAggregates,
  compileCountBy,
  type SummaryQuery,
  type ValueTable,
} from '../../lib/sources/sql/summary-queries';

/* A source on the kit alone, over a bare SQLite driver. It shows that the kit is enough, and knows no ORM. */

type Run = (sql: string, parameters: unknown[]) => any[];
type Column = SqlColumn & { name: string };
/** `on` joins the parent `t` to the related table `r`. */
type Link = { target: () => Table; on: string; isMany: boolean };

export class Table extends SourceModel<Column, Link> {
  /** `from` is a table or a subquery. `types` has each column's type, with a `?` if it may be null. */
  constructor(
    readonly from: string,
    readonly key: string[],
    private readonly types: Record<string, string>,
    private readonly links: Record<string, Link> = {},
  ) {
    super();
  }

  column(name: string) {
    const [columnType, nullable] = this.types[name]?.split('?') ?? [];
    if (!columnType) return undefined;
    return { ...describeColumn({ columnType, isNullable: nullable === '' }, dialect), name };
  }

  relation(name: string) {
    const link = this.links[name];
    return link && { ...link, definition: link, target: link.target(), mayBeMissing: true };
  }
}

/** One statement on a table under the alias `t`. Its parts must be written in the order of their placeholders. */
class Writer implements SqlWriter {
  readonly dialect = dialect;

  constructor(
    private readonly table: Table,
    readonly parameters: unknown[] = [],
    private readonly alias = 't',
  ) {}

  column(path: string) {
    const field = this.table.field(path)!;
    const [link] = field.relations;
    let sql = `${link ? 'r' : this.alias}."${field.name}"`;
    if (link && !link.isMany) sql = `(SELECT ${sql} FROM ${link.target().from} r WHERE ${link.on})`;
    const bind = (value: unknown) => (this.parameters.push(value), '?');
    return { sql, field, bind, isKey: this.table.key.includes(path) };
  }

  newAlias() {
    return 'e';
  }

  hasRelatedRow(path: string, condition: ListCondition): string {
    const [{ target, on }] = this.table.field(path)!.relations;
    return `EXISTS (SELECT 1 FROM (SELECT 1) LEFT JOIN ${target().from} r ON ${on} WHERE ${compileCondition(this, condition)})`;
  }

  /** Selects some fields exactly, as `prefix0`, `prefix1` and so on. */
  select(prefix: string, paths: readonly string[]) {
    return paths.map((path, at) => `${dialect.exact(this.column(path))} AS ${prefix}${at}`);
  }

  hasKey(keys: readonly RowKey[]) {
    const operands = this.table.key.map((path) => this.column(path));
    return `(${compileKeyList(dialect, operands, keys, Infinity)})`;
  }

  slice({ where, order, offset, limit }: Omit<ListPlan, 'needsPositions'>) {
    const terms = compileOrder(this, order, where).map(
      ({ sql, direction, nulls = '' }) => `${sql} ${direction} ${nulls}`,
    );
    return `${compileCondition(this, where)} ORDER BY ${terms.join()} LIMIT ${limit} OFFSET ${offset}`;
  }
}

const readExact = (row: any, prefix: string, paths: readonly unknown[]) =>
  paths.map((_, at) => toPosition(row[prefix + at], String));

/** A row without the columns that `Writer.select` has added, which a client must not get. */
const withoutExtras = (row: object) =>
  Object.fromEntries(Object.entries(row).filter(([name]) => !/^[kps]\d+$/.test(name)));

function findFetcher(run: Run, parent: Table, name: string): RelationFetcher | undefined {
  const { target, on, isMany } = parent.relation(name) ?? {};
  if (!target) return undefined;
  return {
    isMany,
    parentsPerFetch: 500,
    relation: (next) => findFetcher(run, target, next),
    findLoaded: () => undefined,
    toParentKey: (trail) => trail.at(-1)!,
    async fetch(parents, limit) {
      const [writer, related] = [new Writer(parent), new Writer(target, [], 'r')];
      const sql = `SELECT r.*, ${writer.select('p', parent.key).join()}, ${related.select('k', target.key).join()}
        FROM ${parent.from} t JOIN ${target.from} r ON ${on} WHERE ${writer.hasKey(parents.map(({ key }) => key))}
        ORDER BY ${target.key.map((path) => related.column(path).sql).join()} LIMIT ${limit + 1}`;
      return run(sql, writer.parameters).map((row) => [
        readExact(row, 'p', parent.key),
        { row: withoutExtras(row), key: readExact(row, 'k', target.key) },
      ]);
    },
  };
}

export class BareSource extends OrmSource {
  readonly key: string[];
  readonly rowKey: string[];
  readonly canWalkKey = true;
  readonly comparesRows = dialect.comparesRows;
  readonly isInTransaction = false;
  readonly searchesUuids = true;
  readonly isUnfitValue = isUnfitSqlValue;
  private readonly relations = new RelationLoader((name) =>
    findFetcher(this.run, this.table, name),
  );

  constructor(
    private readonly run: Run,
    private readonly table: Table,
  ) {
    super();
    this.key = this.rowKey = table.key;
  }

  forList() {
    return new BareSource(this.run, this.table);
  }

  field(path: string) {
    return this.table.field(path);
  }

  override relation(name: string) {
    return this.relations.relation(name);
  }

  async count(where: ListCondition) {
    const writer = new Writer(this.table);
    return this.query(writer, ['COUNT(*) AS n'], compileCondition(writer, where))[0].n;
  }

  async aggregate(where: ListCondition, aggregates: readonly Aggregate[]) {
    const paths = aggregates.map(({ path }) => path);
    return this.summarize(where, paths, (table) =>
      compileAggregates(dialect, [table], aggregates, (_, value) => value),
    );
  }

  async countBy(where: ListCondition, path: string, limit: number) {
    return this.summarize(where, [path], (table) =>
      compileCountBy(dialect, table, limit, (_, value) => value),
    );
  }

  async read(plan: ListPlan) {
    const writer = new Writer(this.table);
    const byKey = this.key.map((path): ListOrder => ({ path, direction: 'asc' }));
    const order = plan.order.length > 0 ? plan.order : byKey;
    const paths = order.map(({ path }) => path);
    const found = this.readRows(
      writer,
      writer.select('s', paths),
      writer.slice({ ...plan, order }),
    );
    const positionOf = (index: number) =>
      readExact(found[index].raw, 's', paths).map((value, at) =>
        toSortPosition(value, this.field(paths[at])!),
      );
    return { rows: found.map(({ row }) => row), positionOf };
  }

  async readSortedKeys(where: ListCondition, order: readonly ListOrder[], limit: number) {
    const writer = new Writer(this.table);
    const slice = writer.slice({ where, order, offset: 0, limit });
    const rows = this.query(writer, writer.select('k', this.key), slice);
    const chunks = PackedKeys.of(rows, (row) => readExact(row, 'k', this.key));
    return { count: rows.length, chunks };
  }

  async readByKeys(where: ListCondition, keys: readonly RowKey[]) {
    const writer = new Writer(this.table);
    const condition = `${compileCondition(writer, where)} AND ${writer.hasKey(keys)}`;
    return this.readRows(writer, [], condition);
  }

  /** Only for fields of which a row has one value. */
  private summarize<Result>(
    where: ListCondition,
    paths: string[],
    compile: (table: ValueTable) => SummaryQuery<Result>,
  ) {
    const writer = new Writer(this.table);
    const from = `${this.table.from} t WHERE ${compileCondition(writer, where)}`;
    const query = compile({ from, operands: new Map(paths.map((it) => [it, writer.column(it)])) });
    return query.read(this.run(query.sql, writer.parameters));
  }

  private readRows(writer: Writer, columns: string[], rest: string) {
    const rows = this.query(writer, ['t.*', ...columns, ...writer.select('k', this.key)], rest);
    const found = rows.map((raw) => ({
      raw,
      row: withoutExtras(raw),
      key: readExact(raw, 'k', this.key),
    }));
    for (const { row, key } of found) this.relations.track(row, [key]);
    return found;
  }

  private query({ parameters }: Writer, columns: string[], rest: string) {
    return this.run(`SELECT ${columns.join()} FROM ${this.table.from} t WHERE ${rest}`, parameters);
  }
}
