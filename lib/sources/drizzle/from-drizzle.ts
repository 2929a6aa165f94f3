import { rules } from '../../core/checks/option-rules';
import { keyRule, toKeyPaths } from '../../core/field-path';
import type { ListSource } from '../../lists/source/list-source';
import { SubquerySource } from '../subquery/subquery-source';
import { DrizzleSubquery, findDatabase, LABEL } from './drizzle-subquery';
import { isUnsupportedSelect, type Select } from './internals';

/** A select that has not been awaited, such as `db.select().from(orders).where(…)`. */
export interface DrizzleSelect<Row> extends PromiseLike<Row[]> {
  /** Compiles the select. */
  toSQL(): unknown;
}

/** The options of {@link fromDrizzle}. */
export interface DrizzleOptions {
  /**
   * The field, or fields, in which no two rows have the same values.
   * @default the first table's primary key
   */
  readonly key?: string | readonly string[];
}

const selectRule = rules.where(
  'a select on a database, such as db.select().from(orders), without await',
  (value) => findDatabase(value) !== undefined && (value as Select).session !== undefined,
);

const optionsRule = rules.shape({ key: keyRule });

/**
 * The rows of a Drizzle select, for `@List()`. The list selects from that statement, so its
 * conditions always hold, and it is not changed. Its fields are the keys of the selection.
 * @example return fromDrizzle(this.db.select().from(orders).where(eq(orders.shopId, shopId)));
 */
export function fromDrizzle<Row>(
  select: DrizzleSelect<Row>,
  options: DrizzleOptions = {},
): ListSource<Row> {
  if (isUnsupportedSelect(select))
    throw new TypeError(
      `${LABEL} supports drizzle-orm 0.45, and this select is of version 1.0 or later. Install drizzle-orm@0.45, or pass the select's SQL to fromSql().`,
    );
  selectRule(select, `${LABEL} argument`);
  optionsRule(options, `${LABEL} options`);
  const key = options.key === undefined ? undefined : toKeyPaths(options.key);
  return new SubquerySource(new DrizzleSubquery<Row>(select as unknown as Select, key));
}
