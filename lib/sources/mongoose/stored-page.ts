import {
  ALWAYS,
  type ListCondition,
  type ListPlan,
  type ListRows,
} from '../../lists/source/list-source';
import { allOf } from '../../lists/source/conditions';
import { readInParts, splitAtNulls } from '../../lists/source/read-in-parts';
import type { Dictionary } from '../../values/dictionary';
import { compileMatch, type FieldReader } from './conditions';
import type { DocumentField } from './document-fields';
import type { SentFind } from './sent-find';
import { compileSort, misplacesNulls, OWN, toSortStages, toSortValue } from './order';

export async function countStored(
  find: SentFind,
  fields: FieldReader,
  where: ListCondition,
): Promise<number> {
  const group = { $group: { _id: 1, tally: { $sum: 1 } } };
  const [result] = await find.readAll(compileMatch(fields, where), [group]);
  return Number(result?.tally ?? 0);
}

/** Reads a page's documents as they are stored, with their positions beside them if the plan needs those. */
export async function readStoredPage(
  find: SentFind,
  fields: FieldReader,
  plan: ListPlan,
): Promise<readonly Dictionary[]> {
  const read = async (part: ListPlan): Promise<ListRows<Dictionary>> => ({
    rows: await readPart(find, fields, part),
    positionOf: () => [],
  });
  const count = (where: ListCondition): Promise<number> => countStored(find, fields, where);
  return (await readInParts({ read, count }, plan, await findParts(find, fields, plan))).rows;
}

function readPart(find: SentFind, fields: FieldReader, plan: ListPlan): Promise<Dictionary[]> {
  const { where, order, offset: skip, limit, needsPositions } = plan;
  const match = compileMatch(fields, where);
  const { sort, computed } = compileSort(fields, order, where);
  // A find is quicker than a pipeline.
  if (!computed && !needsPositions) return find.findSlice(match, { sort, skip, limit });
  const own = order.map(({ path }) => toSortValue(fields.field(path) as DocumentField));
  return find.readAll(match, [
    ...toSortStages({ sort, computed }),
    { $skip: skip },
    { $limit: limit },
    ...(computed ? [{ $unset: OWN }] : []),
    ...find.project(needsPositions ? own : undefined),
  ]);
}

/** If only the first field's nulls would be misplaced, they get a query of their own, so that an index can serve both. */
async function findParts(
  find: SentFind,
  fields: FieldReader,
  { where, order, offset }: ListPlan,
): Promise<ListCondition[]> {
  const [first, second] = order.filter((sorted) => misplacesNulls(fields, sorted, where));
  if (!first || second || first !== order[0] || fields.field(first.path)?.isMixed) return [ALWAYS];
  const parts = splitAtNulls(first);
  const [front = ALWAYS] = parts;
  if (front.op !== 'null' || offset === 0) return parts;
  // Most lists have no nulls, and one look for them saves reading and counting them.
  const nulls = await find.findSlice(compileMatch(fields, allOf([where, front])), { limit: 1 });
  return nulls.length > 0 ? parts : parts.slice(1);
}
