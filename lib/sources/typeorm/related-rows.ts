import type { Dialect, Operand } from '../sql/dialects/dialect';
import { type EntityOperand, isToMany, type RelationMetadata } from './entity-model';
import { findJoinsAlong, isNarrowedByWhere } from './joins';
import { type JoinStep, type Statement, writeEquality } from './statement';

/* Related rows are read from a copy of the handler's own query, so its conditions hold exactly as it wrote them. */

/** Picks the same columns from any statement. */
type PickColumns = (statement: Statement) => readonly EntityOperand[];

export const pickKey: PickColumns = (statement) => statement.keyOperands();

/** Copies the handler's joins for a subquery. Its `WHERE` is kept only if that must leave out related rows too. */
export function copyHandlerRows(outer: Statement, keepsWhere: boolean): Statement {
  const rows = outer.copyRows(outer.query.builder);
  if (!keepsWhere)
    Object.assign(rows.builder.expressionMap, { wheres: [], extraAppendedAndWhereCondition: '' });
  return rows;
}

/**
 * Writes the condition that a related row meets another, as a subquery. A join would repeat rows, and change the
 * selected ones. `matchesNull` says whether a row of nulls meets that other condition.
 */
export function writeHasRelatedRow(
  outer: Statement,
  relations: readonly RelationMetadata[],
  writeCondition: (rows: Statement) => string,
  matchesNull: boolean,
): string {
  const { rows, steps } = selectAllowedRows(outer, relations);
  rows.restrict(writeCondition(rows));
  if (matchesNull) dropHiddenLinks(rows, relations);
  const exists = writeRowExists(outer, rows, pickKey);
  // If a relation is joined twice and the joins share no row, no row of nulls is left to meet the condition.
  const losesNulls = steps.some(({ relation, inAllJoins }) => isToMany(relation) && inAllJoins);
  if (!losesNulls || !matchesNull) return exists;
  return `(${exists} OR NOT ${writeRowExists(outer, selectAllowedRows(outer, relations).rows, pickKey)})`;
}

/** Writes the number of rows in the last of some relations. */
export function writeCount(outer: Statement, relations: readonly RelationMetadata[]): string {
  const { rows, steps } = selectAllowedRows(outer, relations);
  for (const { inAllJoins } of steps) if (inAllJoins) rows.restrict(inAllJoins);
  const { alias: last, relation } = steps.at(-1) as JoinStep;
  const key = rows.keyOperandsAt(last, relation.inverseEntityMetadata).map(({ sql }) => sql);
  rows.restrict(writeIsPresent(rows, last, relation));

  // A DISTINCT in the derived table would keep the database from looking up just one parent's rows.
  const alias = outer.newName();
  const counted = outer.columnAt(
    alias,
    rows.select(key.length > 1 ? outer.dialect.combine(key) : key.join()),
  );
  const owner = rows.keyOperands().map(({ sql }) => outer.columnAt(alias, rows.select(sql)));
  const table = `${outer.embed(rows)} ${outer.builder.escape(alias)}`;
  const ownKey = outer.keyOperands();
  const count = (mayBeNull: boolean): string =>
    `(SELECT COUNT(DISTINCT ${counted}) FROM ${table} WHERE ${writeSameKey(outer.dialect, ownKey, owner, mayBeNull)})`;
  const hasNull = writeHasNull(outer.dialect, ownKey);
  return hasNull
    ? `(CASE WHEN ${hasNull} THEN ${count(true)} ELSE ${count(false)} END)`
    : count(false);
}

export function writeSameKey(
  dialect: Dialect,
  key: readonly Operand[],
  other: readonly string[],
  mayBeNull: boolean,
): string {
  return key
    .map(({ sql }, at) => writeEquality(dialect, sql, other[at] ?? '', mayBeNull))
    .join(' AND ');
}

/** Only a plain `=` can be hashed or use an index, so its null-safe form must run only for the rows that have a null. */
function writeHasNull(dialect: Dialect, key: readonly Operand[]): string {
  return key
    .flatMap(({ sql, field }) => (field.isNullable ? [dialect.isNull(sql)] : []))
    .join(' OR ');
}

/** Builds a statement with the rows that the handler allows at the end of a path, for any row of the entity. */
export function selectAllowedRows(
  outer: Statement,
  relations: readonly RelationMetadata[],
): { rows: Statement; steps: JoinStep[] } {
  const { builder, entity } = outer.query;
  const joins = relations.map((_, at) => findJoinsAlong(builder, relations.slice(0, at + 1)));
  const narrowed = relations.findLastIndex((relation, at) =>
    isNarrowedByWhere(joins[at] ?? [], relation),
  );
  const lastJoined = relations.findLastIndex(
    (relation, at) => isToMany(relation) && joins[at]?.length,
  );
  const rows = joins[0]?.length
    ? copyHandlerRows(outer, narrowed >= 0 && narrowed === lastJoined)
    : outer.selectTable(entity);
  const steps = rows.joinPath(relations);
  for (const { relation, inAllJoins } of steps)
    if (isToMany(relation) && inAllJoins) rows.restrict(inAllJoins);

  // The handler's WHERE narrows the selected relations, but not the unselected ones below them.
  if (narrowed >= 0 && narrowed < lastJoined) {
    const selected = pickKeysAlong(relations, narrowed + 1);
    rows.restrict(writeRowExists(rows, copyHandlerRows(outer, true), selected));
  }
  return { rows, steps };
}

/**
 * A many-to-many join gives a row of nulls for each related row that its condition hides, since the link to that row is
 * still joined. This keeps a row of nulls only for a parent that has no other.
 */
export function dropHiddenLinks(rows: Statement, relations: readonly RelationMetadata[]): void {
  const { joinAttributes } = rows.builder.expressionMap;
  for (const [at, { alias, relation }] of rows.joinPath(relations).entries()) {
    const join = joinAttributes.find((each) => each.alias.name === alias);
    if (!relation.isManyToMany || !join?.condition) continue;
    const { rows: siblings, steps } = selectAllowedRows(rows, relations);
    siblings.restrict(writeIsPresent(siblings, steps[at]?.alias ?? '', relation));
    const hasSibling = writeRowExists(rows, siblings, pickKeysAlong(relations, at));
    rows.restrict(`${writeIsPresent(rows, alias, relation)} OR NOT ${hasSibling}`);
  }
}

/** Writes the condition that a left join has found a row. */
export function writeIsPresent(rows: Statement, alias: string, relation: RelationMetadata): string {
  const key = rows.keyOperandsAt(alias, relation.inverseEntityMetadata);
  return key.map(({ sql }) => `${sql} IS NOT NULL`).join(' OR ');
}

/** Picks the entity's key, and the keys of the first `count` of some relations. */
function pickKeysAlong(relations: readonly RelationMetadata[], count: number): PickColumns {
  return (statement) => [
    ...statement.keyOperands(),
    ...statement
      .joinPath(relations)
      .slice(0, count)
      .flatMap(({ alias, relation }) =>
        statement.keyOperandsAt(alias, relation.inverseEntityMetadata),
      )
      // A left join has nulls there for a row without related rows.
      .map((operand) => ({ ...operand, field: { ...operand.field, isNullable: true } })),
  ];
}

/**
 * Writes the condition that `inner` has a row with the same `columns` as `outer`'s row. `inner` becomes a derived
 * table, since both may have the same aliases. `isSmall` leads the database to read `inner` first.
 */
export function writeRowExists(
  outer: Statement,
  inner: Statement,
  columns: PickColumns,
  isSmall = false,
): string {
  const outerColumns = columns(outer);
  const alias = outer.newName();
  const innerColumns = columns(inner).map(({ sql }) => outer.columnAt(alias, inner.select(sql)));
  const table = `${outer.embed(inner)} ${outer.builder.escape(alias)}`;
  const exists = (mayBeNull: boolean): string =>
    `EXISTS (SELECT 1 FROM ${table} WHERE ${writeSameKey(outer.dialect, outerColumns, innerColumns, mayBeNull)})`;
  const withoutNulls = isSmall
    ? outer.dialect.inSubquery(
        outerColumns.map(({ sql }) => sql),
        (indexes) => `SELECT ${indexes.map((at) => innerColumns[at]).join(', ')} FROM ${table}`,
      )
    : exists(false);
  const hasNull = writeHasNull(outer.dialect, outerColumns);
  return hasNull ? `(${withoutNulls} OR (${hasNull}) AND ${exists(true)})` : withoutNulls;
}
