import type { FieldUse } from '../../lists/source/built-in-source';
import type { ListValue } from '../../lists/source/list-source';
import type { ListRouteInfo } from '../../lists/source/orm-source';
import type { Dictionary } from '../../values/dictionary';
import type { Dialect } from '../sql/dialects/dialect';
import type { SqlColumn } from '../sql/sql-column';

/** SQL with the values of its placeholders. */
export interface BoundSql {
  readonly sql: string;
  readonly parameters: unknown[];
}

/** A column of a subquery, or a value within one. */
export interface SubqueryField extends SqlColumn {
  /** The column's name in the subquery. */
  readonly name: string;
  /** Converts a filter's value, if the field `isConverted`. */
  readonly toStored?: (value: ListValue) => unknown;
  /** Turns the driver's value into the one that a row has. */
  readonly hydrate?: (stored: unknown) => unknown;
  readonly findObstacle?: (use: FieldUse) => string | undefined;
}

/** A handler's statement, and the library that runs it. This is all that a `SubquerySource` needs. */
export interface Subquery<Row> {
  /** The function that made the source, for error messages. */
  readonly label: string;
  readonly dialect: Dialect;
  readonly placeholders: '?' | '$';
  readonly isInTransaction: boolean;
  readonly key: readonly string[];
  /** Whether `key` is a primary key that no join repeats. Any other key is checked on each read. */
  readonly hasPrimaryKey: boolean;
  /** The handler's statement. */
  readonly statement: BoundSql;
  /** Names for the statement's columns by their places, if its own may be missing or repeated. */
  readonly columns?: readonly string[];
  /** The names of the columns of a row, if the statement has others too. */
  readonly rowColumns?: readonly string[];
  field(path: string, route: ListRouteInfo | undefined): SubqueryField | undefined;
  /** Converts a time, if the driver would write it in another zone than the library reads it in. */
  formatTime?(time: Date): string;
  /** Runs a statement that selects the columns `names`. With `hasRows`, a row's own columns come before those. */
  run(statement: BoundSql, names: readonly string[], hasRows: boolean): Promise<Dictionary[]>;
  /** Reads the first rows, in the statement's own order. */
  readFirst(count: number): Promise<Row[]>;
}

/** Throws unless a statement has a parameter for each placeholder. If not, a client's value could fill one of them. */
export function checkPlaceholders(
  { sql, parameters }: BoundSql,
  { label, placeholders }: Pick<Subquery<unknown>, 'label' | 'placeholders'>,
): void {
  if (placeholders === '?' && /\?\d/.test(sql))
    throw new TypeError(`${label} has a placeholder such as ?1. Write each as a plain ?.`);
  const count =
    placeholders === '?'
      ? (sql.match(/(?<!\\)\?/g)?.length ?? 0)
      : (sql.match(/(?<![\w$])\$\d+/g) ?? []).reduce((max, it) => Math.max(max, +it.slice(1)), 0);
  if (count === parameters.length) return;
  const example = placeholders === '?' ? '?' : '$1';
  throw new TypeError(
    `${label} has ${parameters.length} parameters for ${count} placeholders such as ${example}. One within a text or a comment counts too, so pass such a text as a parameter.`,
  );
}
