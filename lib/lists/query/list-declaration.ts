import type { FilterDeclaration } from '../../core/field-type';

/** The options of `@List()`. A dotted field goes through relations, embedded objects or a JSON column. */
export interface ListDeclaration {
  /** The fields that `?sort=` may name. */
  sort?: readonly string[];
  /**
   * The order when there is no `?sort=`. It has the same syntax, and may name the same fields.
   * @default the key's order
   * @example '-placedAt,number'
   */
  defaultSort?: string;
  /**
   * Each field's type, or `{ type, operators }` to allow fewer operators.
   * @example { status: ['open', 'paid'], total: 'decimal', note: { type: 'text', operators: ['null'] } }
   */
  filter?: Readonly<Record<string, FilterDeclaration>>;
  /** The text fields that `?q=` looks in. */
  search?: readonly string[];
  /**
   * Whether the list is paged by number or by cursor.
   * @default 'page'
   */
  paging?: 'page' | 'cursor';
  /**
   * `false` skips the count query of a numbered page.
   * @default true
   */
  total?: boolean;
  /**
   * The formats that get every matching row.
   * @default ndjson and every download, such as csv, xlsx and pdf
   */
  exports?: readonly string[];
  /**
   * Public names for property paths.
   * @example { customer: 'customer.name' }
   */
  paths?: Readonly<Record<string, string>>;
  /**
   * The unique field, or fields, that break ties. Cursors reveal its value, so name another if the id is secret.
   * @default the primary key, or `id` for an array
   */
  key?: string | readonly string[];
  /**
   * Figures over all rows that match, sent as `meta.summary`.
   * @example { revenue: { sum: 'total' }, statuses: { countBy: 'status' } }
   */
  summary?: Readonly<Record<string, SummaryDeclaration>>;
  /**
   * Lets `?match=any` keep the rows that meet the filters of any one field.
   * @default false
   */
  matchAny?: boolean;
  /**
   * `'last'` sorts nulls last in both directions.
   * @default last ascending, and first descending
   */
  nulls?: 'last';
}

/** One figure of a list's `summary`, with the field that it is worked out from. */
export type SummaryDeclaration =
  { sum: string } | { avg: string } | { min: string } | { max: string } | { countBy: string };

/** The parameters of a `@List()` handler that read the query. */
export interface HandlerParameters {
  /** The arguments of each `@ListFilter()`. */
  readonly listFilters?: readonly (readonly [name: string, type: FilterDeclaration])[];
  /** Whether there is a `@ListSearch()`. */
  readonly listSearch?: boolean;
}
