import { rules } from '../../core/checks/option-rules';
import { keyRule, toKeyPaths } from '../../core/field-path';
import type { ListSource } from '../../lists/source/list-source';
import type { ListRouteInfo } from '../../lists/source/orm-source';
import { type Dictionary, isDictionary } from '../../values/dictionary';
import { FieldCache } from '../shared/field-cache';
import { DIALECTS } from '../sql/dialects/by-name';
import { describeUnknownColumn, describeWithinColumn } from '../subquery/selected-fields';
import {
  type BoundSql,
  checkPlaceholders,
  type Subquery,
  type SubqueryField,
} from '../subquery/subquery';
import { SubquerySource } from '../subquery/subquery-source';

/** A `SELECT` statement. Kysely's compiled query is one. */
export interface SqlStatement {
  /** The statement's text, with a placeholder for each parameter. */
  readonly sql: string;
  /** The values of the placeholders, in their order. */
  readonly parameters?: readonly unknown[];
}

/** How {@link fromSql} runs a statement, and tells its rows apart. */
export interface SqlOptions<Row> {
  /** The database. Use `mysql` for MariaDB too. */
  readonly dialect: 'postgres' | 'mysql' | 'sqlite';
  /** The column, or columns, in which no two rows have the same values. */
  readonly key: string | readonly string[];
  /** Runs a statement, and gives its rows as objects with all their columns. */
  readonly run: (
    sql: string,
    parameters: unknown[],
  ) => PromiseLike<readonly Row[]> | readonly Row[];
  /**
   * The placeholders that the statement has and `run` takes: `?`, or `$` for `$1`, `$2` and so on.
   * @default '$' on PostgreSQL, and '?' elsewhere
   */
  readonly placeholders?: '?' | '$';
}

const LABEL = 'fromSql()';
const OWN_LIMIT = /\b(?:LIMIT|OFFSET|FETCH)\s+(?:[\d?$]|FIRST|NEXT|ALL)[^()']*$/i;

const fields = new FieldCache<SubqueryField>();

const parametersRule = rules.listOf(
  rules.where('a value, or null', (value) => value !== undefined),
);

const statementRule = rules.where('an object such as { sql, parameters }', isDictionary);

const optionsRule = rules.shape(
  {
    dialect: rules.oneOf(...Object.keys(DIALECTS)),
    key: keyRule,
    run: rules.function,
    placeholders: rules.oneOf('?', '$'),
  },
  ['dialect', 'key', 'run'],
);

/**
 * The rows of any `SELECT`, for `@List()`. The list selects from that statement, so its conditions
 * always hold. Its fields are the statement's columns, with the types that `filter` declares.
 * @example return fromSql(query.compile(), { dialect: 'postgres', key: 'id', run });
 */
export function fromSql<Row = Dictionary>(
  statement: SqlStatement,
  options: SqlOptions<Row>,
): ListSource<Row> {
  statementRule(statement, `${LABEL} statement`);
  const { sql, parameters = [] } = statement;
  rules.text(sql, `${LABEL} sql`);
  parametersRule(parameters, `${LABEL} parameters`);
  optionsRule(options, `${LABEL} options`);
  // The line break ends a comment on the last line.
  const bound = { sql: `${sql.trimEnd().replace(/;$/, '')}\n`, parameters: [...parameters] };
  const subquery = toSubquery(bound, options);
  checkPlaceholders(bound, subquery);
  return new SubquerySource(subquery);
}

function toSubquery<Row>(statement: BoundSql, options: SqlOptions<Row>): Subquery<Row> {
  const dialect = DIALECTS[options.dialect];
  const run = async ({ sql, parameters }: BoundSql, names: readonly string[]): Promise<Row[]> =>
    checkRows(await options.run(sql, parameters), names);
  return {
    label: LABEL,
    dialect,
    placeholders: options.placeholders ?? dialect.placeholders,
    // Only `run` knows. If it is, one connection takes all statements, and an export must not read ahead.
    isInTransaction: true,
    key: toKeyPaths(options.key),
    hasPrimaryKey: false,
    statement,
    field: (path, route) => fields.get(route, dialect, path, () => describeField(path, route)),
    run: run as Subquery<Row>['run'],
    readFirst(count) {
      // MariaDB ignores the ORDER BY of a subquery, unless that has a limit.
      const rows = OWN_LIMIT.test(statement.sql)
        ? `SELECT * FROM (${statement.sql}) t`
        : statement.sql;
      const sql = `${rows} LIMIT ${count}`;
      return run({ sql, parameters: [...statement.parameters] }, []);
    },
  };
}

function describeField(path: string, route: ListRouteInfo | undefined): SubqueryField {
  const [name = path] = path.split('.');
  return name === path
    ? describeUnknownColumn(route, path, name)
    : describeWithinColumn(route, path, name, name);
}

/** The message leaves out what `run` gave, since rows do not belong in a log. */
function checkRows<Row>(rows: readonly Row[], names: readonly string[]): Row[] {
  const hasColumns = (row: unknown): boolean =>
    isDictionary(row) && names.every((name) => name in row);
  if (Array.isArray(rows) && (rows.length === 0 || hasColumns(rows[0]))) return rows as Row[];
  throw new TypeError(
    `${LABEL} needs \`run\` to give the rows themselves: an array of objects with every column of the SQL that it gets. Change rows in a transformer.`,
  );
}
