import { allOf, NEVER, type ResolvedField, whereNotNull, whereNull } from './conditions';
import { putsNullsLast } from './keyset';
import type { ListCondition, ListOrder, ListPlan, ListRows, ListSource } from './list-source';

/** Runs a plan as one query for each of `parts`, whose rows follow each other in the plan's order. */
export async function readInParts<Row>(
  source: Pick<ListSource<Row>, 'read' | 'count'>,
  plan: ListPlan,
  parts: readonly ListCondition[],
): Promise<ListRows<Row>> {
  const reads: { start: number; read: ListRows<Row> }[] = [];
  let rows: Row[] = [];
  let { offset } = plan;
  for (const [at, part] of parts.entries()) {
    const where = allOf([plan.where, part]);
    if (where === NEVER || rows.length >= plan.limit) continue;
    const read = await source.read({ ...plan, where, offset, limit: plan.limit - rows.length });
    reads.unshift({ start: rows.length, read });
    rows = rows.concat(read.rows);
    const isSkipped = read.rows.length === 0 && offset > 0 && at < parts.length - 1;
    offset = isSkipped ? Math.max(0, offset - (await source.count(where))) : 0;
  }
  return {
    rows,
    positionOf(index) {
      const { start = 0, read } = reads.find((part) => part.start <= index) ?? {};
      return read?.positionOf(index - start) ?? [];
    },
  };
}

/** Splits the rows into those with a value in a sort field and those with null, in the list's order. */
export function splitAtNulls(order: ListOrder): ListCondition[] {
  const field: ResolvedField = { path: order.path, isNullable: true };
  const parts = [whereNotNull(field), whereNull(field)];
  return putsNullsLast(order) ? parts : parts.reverse();
}
