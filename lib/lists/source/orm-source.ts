import type { FilterField } from '../../core/field-type';
import type { ListPosition } from '../paging/list-position';
import { BuiltInSource } from './built-in-source';
import type { ListCondition, ListField, ListOrder, ListPlan } from './list-source';

/** A row's values in the fields of {@link OrmSource.rowKey}, exactly as the database stores them. */
export type RowKey = readonly ListPosition[];

export interface KeyedRow<Row> {
  readonly key: RowKey;
  readonly row: Row;
}

export interface CountedRows<Row = unknown> {
  readonly rows: readonly Row[];
  /** Missing if the source has not found it on the way. */
  readonly count?: number;
}

/** The keys of an export's rows, in the export's order. */
export interface SortedKeys {
  readonly count: number;
  /** The keys are incomplete if `count` is past the export's limit: do not read them then. */
  readonly chunks: Iterable<RowKey[]> | AsyncIterable<RowKey[]>;
}

/** The facts that a source needs about the `@List()` route that reads it. Requests to one route share this object. */
export interface ListRouteInfo {
  /** The paths of the declared `key`. */
  readonly key: readonly string[] | undefined;
  /** Whether a transformer may ask for the rows' relations. */
  readonly mayInclude: boolean;
  readonly hasCursors: boolean;
  filterAt(path: string): FilterField | undefined;
  /** The type that the route gives a field, for one that has none of its own, such as a path into JSON. */
  typeAt(path: string): ListField['type'];
}

/** Thrown for a position that the database cannot hold. Only a forged cursor has one. */
export class UnfitPositionError extends Error {}

/** PostgreSQL scans a smaller table whole, whatever form the query has. */
const SMALL_TABLE_ROWS = 4000;

/**
 * The base of the sources over a database. Unlike a plain `ListSource` it can read rows by key, so that an export in any
 * order misses no row and takes linear time.
 */
export abstract class OrmSource<Row = unknown> extends BuiltInSource<Row> {
  /** The paths that tell rows apart: the primary key, or the list's `key` where there is none. */
  abstract readonly rowKey: readonly string[];
  /** Whether an index serves the order of `rowKey`, and a position in that order is exact. */
  abstract readonly canWalkKey: boolean;
  /** Whether the source accepts a `RowComparison`, such as `(a, b) > (x, y)`. */
  abstract readonly comparesRows: boolean;
  /** Whether the source may read on a connection that the app commits or releases. */
  abstract readonly isInTransaction: boolean;

  /** How many rows are being exported, once that is known. */
  exportedRows = 0;
  /** Whether the database may have to run the handler's whole query to find a few keys, as for a window function. */
  readonly mayScanForKeys: boolean = false;
  /** Whether an export has found that it does, and so reads large batches. */
  scansForKeys = false;

  /** Copies the source for one request to a `@List()` route. */
  abstract forList(route: ListRouteInfo): OrmSource<Row>;

  /** Reads a numbered page together with the number of rows that match, if that is cheaper than two calls. */
  readCounted?(plan: ListPlan): Promise<CountedRows<Row>>;

  abstract readSortedKeys(
    where: ListCondition,
    order: readonly ListOrder[],
    limit: number,
  ): Promise<SortedKeys>;

  /** Reads the rows that have one of the keys and meet `where`, in any order. */
  abstract readByKeys(where: ListCondition, keys: readonly RowKey[]): Promise<KeyedRow<Row>[]>;

  /** Whether an error of the driver means "the column cannot hold this value". The client's filter, search or cursor is then refused. */
  abstract readonly isUnfitValue: (error: unknown) => boolean;

  /** Whether text can be looked for within a UUID. If not, `?q=` compares it whole. */
  abstract readonly searchesUuids: boolean;

  /**
   * The most keys for one `IN` list on PostgreSQL. For a list with more than about 1% of a table's keys, its planner
   * scans the whole table, once for each batch of an export. For short lists joined by `OR`, it uses the index.
   */
  get keysPerList(): number {
    const rows = this.exportedRows;
    return rows > SMALL_TABLE_ROWS ? Math.max(8, Math.floor(rows / 1500)) : Infinity;
  }
}
