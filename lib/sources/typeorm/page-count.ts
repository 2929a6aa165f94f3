import type { Dictionary } from '../../values/dictionary';
import type { Builder } from './joins';
import { toOneRowEach } from './list-statements';
import type { Statement } from './statement';

/** The count binds each value a second time. With more than these, that could pass a database's limit. */
const MAX_VALUES = 1000;

/**
 * Selects the number of a statement's entities beside each of its rows, which saves a second statement. Call it before
 * any limit is set. Returns the function that reads the count, unless that needs a statement of its own.
 */
export function selectCount(
  statement: Statement,
): ((rawRow: Dictionary) => number | undefined) | undefined {
  const { builder, dialect } = statement;
  if (!dialect.runsSubqueriesOnce || !canBindTwice(builder)) return undefined;
  const count = toOneRowEach(statement.copyRows(builder));
  count.select('COUNT(*)');
  const name = statement.select(statement.embed(count));
  const conditions = listConditions(builder);
  // An app may patch TypeORM to add a tenant's condition as a query runs. The subquery would lack that.
  return (rawRow) => (listConditions(builder) === conditions ? Number(rawRow[name]) : undefined);
}

function canBindTwice({ expressionMap }: Builder): boolean {
  const { parameters, nativeParameters = {} } = expressionMap as typeof expressionMap & {
    nativeParameters?: object;
  };
  let count = 0;
  for (const value of Object.values(parameters)) count += Array.isArray(value) ? value.length : 1;
  // TypeORM 0.3 binds its native parameters by their place.
  return count <= MAX_VALUES && Object.keys(nativeParameters).length === 0;
}

/** What a builder's `where…()` and `innerJoin…()` methods have added to it. */
function listConditions({ expressionMap: { wheres, joinAttributes } }: Builder): string {
  return JSON.stringify([
    wheres,
    joinAttributes.filter((join) => join.direction === 'INNER').length,
  ]);
}
