import type { ListRouteInfo } from '../../lists/source/orm-source';
import type { Dictionary } from '../../values/dictionary';
import { DIALECTS } from '../sql/dialects/by-name';
import type { Dialect } from '../sql/dialects/dialect';
import {
  type BoundSql,
  checkPlaceholders,
  type Subquery,
  type SubqueryField,
} from '../subquery/subquery';
import { describeField, type FieldScope } from './drizzle-fields';
import { isKind, type Select, type SelectConfig, type DrizzleSession } from './internals';
import { flattenSelection, selectPrimaryKey } from './selection';
import { guardReads, isTransactionSession, type ReadGuard } from './transaction-guard';

export const LABEL = 'fromDrizzle()';

interface Database {
  /** The kind of its selects. */
  readonly kind: string;
  readonly dialect: Dialect;
  /** Drizzle takes a time without a zone to be in UTC. */
  readonly formatTime: (time: Date) => string;
  /** Whether its driver puts the values into the SQL, in the place of each `?` that it finds. */
  readonly inlinesValues?: boolean;
}

const toIso = (time: Date): string => time.toISOString();
const toZoneless = (time: Date): string => toIso(time).replace('T', ' ').slice(0, -1);

const DATABASES: readonly Database[] = [
  { kind: 'PgSelect', dialect: DIALECTS.postgres, formatTime: toIso },
  { kind: 'MySqlSelect', dialect: DIALECTS.mysql, formatTime: toZoneless, inlinesValues: true },
  { kind: 'SQLiteSelect', dialect: DIALECTS.sqlite, formatTime: toIso },
];

export function findDatabase(select: unknown): Database | undefined {
  return DATABASES.find(({ kind }) => isKind(select, kind));
}

/** A Drizzle select as it was when the source was made. Drizzle runs each statement, and maps its rows. */
export class DrizzleSubquery<Row> implements Subquery<Row> {
  readonly label = LABEL;
  readonly dialect: Dialect;
  readonly placeholders: '?' | '$';
  readonly formatTime: Database['formatTime'];
  readonly isInTransaction: boolean;
  readonly key: readonly string[];
  readonly hasPrimaryKey: boolean;
  readonly statement: BoundSql;
  /** Two tables may each have an `id`, and an expression no name at all. */
  readonly columns: readonly string[];
  readonly rowColumns: readonly string[] | undefined;
  private readonly scope: FieldScope;
  /** A selected field that Drizzle leaves as the driver gives it. */
  private readonly rawField: object;
  private readonly guard: ReadGuard;

  constructor(
    private readonly select: Select,
    key: readonly string[] | undefined,
  ) {
    const { dialect, formatTime, inlinesValues } = findDatabase(select) as Database;
    const config = copyConfig(select.config);
    const selected = flattenSelection(config.fields);
    this.dialect = dialect;
    this.placeholders = dialect.placeholders;
    this.formatTime = formatTime;
    const ownCount = selected.length;
    this.key = key ?? selectPrimaryKey(config, selected);
    this.columns = selected.map((_, at) => `c${at}`);
    this.rowColumns = ownCount < selected.length ? this.columns.slice(0, ownCount) : undefined;
    this.hasPrimaryKey = !key && !config.joins?.length;
    this.scope = {
      select: { config, joinsNotNullableMap: { ...select.joinsNotNullableMap } },
      dialect,
      selected: new Map(selected.map(([path, field], at) => [path, { field, name: `c${at}` }])),
    };

    const built = select.dialect.buildSelectQuery(toListConfig(config, selected));
    const { sql, params: parameters } = select.dialect.sqlToQuery(built);
    this.statement = { sql, parameters };
    if (inlinesValues) checkPlaceholders(this.statement, this);
    this.rawField = new (built.constructor as new (chunks: unknown[]) => object)([]);
    this.isInTransaction = isTransactionSession(select.session as DrizzleSession);
    this.guard = guardReads(select.session as DrizzleSession, LABEL);
  }

  field(path: string, route: ListRouteInfo | undefined): SubqueryField | undefined {
    return describeField(this.scope, path, route);
  }

  async run(bound: BoundSql, names: readonly string[], hasRows: boolean): Promise<Dictionary[]> {
    const { config, joinsNotNullableMap } = this.scope.select;
    const fields = hasRows ? { ...config.fields } : {};
    for (const name of names) fields[name] = this.rawField;
    const { session, usedTables, authToken } = this.select;
    // The stand-in is a select on the same connection, with other fields and SQL.
    const standIn = Object.assign(
      Object.create(Object.getPrototypeOf(this.select) as object) as Select,
      {
        session,
        usedTables,
        authToken,
        config: { fields },
        joinsNotNullableMap: hasRows ? joinsNotNullableMap : undefined,
        getSQL: () => undefined,
        dialect: { sqlToQuery: () => ({ sql: bound.sql, params: bound.parameters }) },
        // Under a cache's tag, all of a list's statements would share one result.
        cacheConfig: { enable: false },
      },
    );
    return this.guard(() => standIn.prepare().execute());
  }

  async readFirst(count: number): Promise<Row[]> {
    const { config } = this.scope.select;
    const cut = <Part extends { limit?: unknown }>(part: Part): Part =>
      typeof part.limit === 'number' && part.limit >= 0 && part.limit < count
        ? part
        : { ...part, limit: count };
    const last = config.setOperators.at(-1);
    const limited = last
      ? { ...config, setOperators: config.setOperators.with(-1, cut(last)) }
      : cut(config);
    const { dialect } = this.select;
    const { sql, params: parameters } = dialect.sqlToQuery(dialect.buildSelectQuery(limited));
    return (await this.run({ sql, parameters }, [], true)) as Row[];
  }
}

/** A select's methods change it in place. */
function copyConfig(config: SelectConfig): SelectConfig {
  const { fields, joins, setOperators } = config;
  return {
    ...config,
    fields: { ...fields },
    joins: joins && [...joins],
    setOperators: setOperators.map((operator) => ({ ...operator })),
  };
}

/** An order that chooses no rows is left out, since PostgreSQL would sort the whole subquery by it. */
function toListConfig(config: SelectConfig, selected: readonly [string, unknown][]): SelectConfig {
  const choosesRows = [config.limit, config.offset, config.distinct].some((it) => it !== undefined);
  const fieldsFlat = selected.map(([path, field]) => ({ path: path.split('.'), field }));
  return { ...config, fieldsFlat, orderBy: choosesRows ? config.orderBy : undefined };
}
