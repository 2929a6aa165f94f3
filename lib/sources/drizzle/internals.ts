import type { Dictionary } from '../../values/dictionary';
import { isObject } from '../../values/visibility/visible';

/* The members of Drizzle's objects that the source reads. It never imports Drizzle, which comes in two builds. */

export interface DrizzleColumn {
  readonly table: DrizzleTable;
  readonly primary: boolean;
  readonly notNull: boolean;
  readonly dataType: string;
  readonly enumValues?: readonly string[];
  /** The column of an array's elements. */
  readonly baseColumn?: DrizzleColumn;
  /** The functions of a `customType()`. */
  readonly mapTo?: unknown;
  readonly mapFrom?: unknown;
  readonly name: string;
  getSQLType(): string;
  mapToDriverValue(value: unknown): unknown;
  mapFromDriverValue(value: unknown): unknown;
}

export type DrizzleTable = Readonly<Record<symbol, unknown>>;

export interface SelectConfig {
  readonly table: DrizzleTable;
  readonly fields: Dictionary;
  readonly fieldsFlat?: readonly { readonly path: readonly string[]; readonly field: unknown }[];
  readonly joins?: readonly { readonly table: DrizzleTable }[];
  readonly groupBy?: readonly unknown[];
  readonly orderBy?: readonly unknown[];
  readonly distinct?: unknown;
  readonly limit?: unknown;
  readonly offset?: unknown;
  readonly setOperators: readonly { readonly limit?: unknown }[];
}

export interface DrizzleSession {
  /** The driver's pool, or the connection of a transaction. */
  readonly client?: {
    readonly release?: unknown;
    readonly savepoint?: unknown;
    /** Set by better-sqlite3. */
    readonly inTransaction?: boolean;
    unsafe?(sql: string): PromiseLike<Dictionary[]>;
  };
  /** A transaction of libSQL. */
  readonly tx?: { readonly closed?: boolean };
  prepareQuery(query: { sql: string }, ...rest: unknown[]): unknown;
}

export interface Select {
  readonly config: SelectConfig;
  /** For each table by its name, whether every row has a row of it. */
  readonly joinsNotNullableMap: Readonly<Record<string, boolean>>;
  readonly session?: DrizzleSession;
  readonly usedTables: unknown;
  readonly authToken?: unknown;
  readonly dialect: {
    buildSelectQuery(config: SelectConfig): object;
    sqlToQuery(sql: object): { sql: string; params: unknown[] };
  };
  prepare(): { execute(): PromiseLike<Dictionary[]> };
}

const KIND = Symbol.for('drizzle:entityKind');

const kindsByPrototype = new WeakMap<object, Set<unknown>>();

/** Drizzle's own `is()`: whether a value is an instance of the class with that kind. */
export function isKind(value: unknown, kind: string): boolean {
  const prototype = isObject(value) && (Object.getPrototypeOf(value) as object | null);
  return (
    !!prototype &&
    kindsByPrototype.getOrInsertComputed(prototype, () => listKinds(prototype)).has(kind)
  );
}

function listKinds(prototype: object): Set<unknown> {
  const kinds = new Set<unknown>();
  for (let type: unknown = prototype.constructor; type; type = Object.getPrototypeOf(type))
    kinds.add((type as DrizzleTable)[KIND]);
  return kinds;
}

/** Whether a value is a select of Drizzle 1.0 or one of its previews, whose dialects have `buildColumns`. */
export function isUnsupportedSelect(value: unknown): boolean {
  return isKind(value, 'TypedQueryBuilder') && 'buildColumns' in Object((value as Select).dialect);
}

export function isColumn(value: unknown): value is DrizzleColumn {
  return isKind(value, 'Column');
}

export function getTableName(table: DrizzleTable): string {
  return table[Symbol.for('drizzle:Name')] as string;
}

export function getColumns(table: DrizzleTable): Record<string, DrizzleColumn> {
  return table[Symbol.for('drizzle:Columns')] as Record<string, DrizzleColumn>;
}

const primaryKeys = new WeakMap<DrizzleTable, string[]>();

/** Finds the properties of a table's primary key, which is declared on one column or in the table's third argument. */
export function findPrimaryKey(table: DrizzleTable): string[] {
  const known = primaryKeys.get(table);
  if (known) return known;
  const columns = Object.entries(getColumns(table));
  const declare = table[Symbol.for('drizzle:ExtraConfigBuilder')] as
    ((columns: unknown) => object) | undefined;
  const declared = Object.values(declare?.(getColumns(table)) ?? {}).flat() as unknown[];
  const composite = declared.find((entry) =>
    ['Pg', 'MySql', 'SQLite'].some((prefix) => isKind(entry, `${prefix}PrimaryKeyBuilder`)),
  ) as { columns: DrizzleColumn[] } | undefined;
  const parts = composite?.columns ?? columns.map(([, it]) => it).filter(({ primary }) => primary);
  const key = parts.map(({ name }) => columns.find(([, it]) => it.name === name)?.[0] as string);
  primaryKeys.set(table, key);
  return key;
}
