import type { ObjectLiteral } from 'typeorm';
import type { ListCondition, ListOrder, ListPlan } from '../../lists/source/list-source';
import type { SortedKeys } from '../../lists/source/orm-source';
import { PackedKeys } from '../../lists/source/row-keys';
import { compileCondition, compileOrder, type SqlWriter } from '../sql/compiler';
import type { Operand } from '../sql/dialects/dialect';
import { splitIntoIndexedParts } from '../sql/indexed-parts';
import type { QueryField } from './derived-fields';
import { isView } from './entity-model';
import type { TypeOrmQuery } from './handler-query';
import { type RawEntity, readKey, selectExactValue } from './raw-entities';
import { pickKey, writeRowExists } from './related-rows';
import { toOperand, toSqlWriter } from './sql-writer';
import { Statement } from './statement';

/* The statements that a list runs. Each is the handler's query, narrowed. */

type PlanSlice = Omit<ListPlan, 'needsPositions'>;

function copyForList<Row extends ObjectLiteral>(query: TypeOrmQuery<Row>): Statement<Row> {
  const { take, skip, limit, offset, groupBys, havings, selectDistinctOn } =
    query.builder.expressionMap;
  const isLimited = [take, skip, limit, offset].some((value) => value !== undefined);
  if (isLimited || groupBys.length + havings.length + selectDistinctOn.length > 0) {
    throw new TypeError(
      '@List() pages the rows itself, so fromTypeOrm() takes no builder with take, skip, limit, offset, groupBy, having or distinctOn. Put that in a subquery or a view.',
    );
  }
  const statement = Statement.from(query);
  // TypeORM makes one entity of each key anyway, and DISTINCT forbids sorting by what is not selected.
  statement.builder.distinct(false);
  return statement;
}

/** Builds a statement for the rows that meet a condition, with nothing selected and in no order. */
export function buildRowsStatement(query: TypeOrmQuery, where: ListCondition): Statement {
  const statement = copyForList(query).clearSelection();
  addWhere(statement, where);
  return statement;
}

/** Builds a statement for the entities that meet a condition. The handler's order only sorts their related rows. */
export function buildEntitiesStatement<Row extends ObjectLiteral>(
  query: TypeOrmQuery<Row>,
  where: ListCondition,
): Statement<Row> {
  const statement = copyForList(query);
  addWhere(statement, where);
  if (!query.repeatsRows) statement.builder.orderBy();
  statement.builder.setOption('disable-global-order');
  return statement;
}

export function buildCountStatement(query: TypeOrmQuery, where: ListCondition): Statement {
  return toOneRowEach(buildRowsStatement(query, where));
}

/** Turns a statement that selects nothing into one that has a single row for each entity. */
export function toOneRowEach(rows: Statement): Statement {
  if (!rows.query.repeatsRows) return rows;
  for (const { sql } of rows.keyOperands()) rows.select(sql);
  rows.builder.distinct();
  return rows.wrap();
}

/** Reads the keys of a slice's entities, in order. */
export async function readSortedKeys(query: TypeOrmQuery, slice: PlanSlice): Promise<SortedKeys> {
  const keys = buildRowsStatement(query, slice.where);
  cutToSlice(keys, slice);
  applySortFix(keys, slice);
  keys.builder.cache(false);
  const { dialect } = keys;
  const { keyArrays } = dialect;
  if (!keyArrays) {
    const names = keys.keyOperands().map((operand) => keys.selectExact(operand));
    const rows = await keys.readRawRows();
    return { count: rows.length, chunks: PackedKeys.of(rows, (row) => readKey(row, names)) };
  }
  // The keys become text only after the sort, which then has less data to move.
  const columns = keys
    .keyOperands()
    .map((operand) => dialect.exact({ ...operand, sql: keys.select(operand.sql) }));
  const arrays = keys.wrap((sql) => keyArrays.select(columns.join(', '), sql));
  arrays.builder.select('*');
  return keyArrays.read(await arrays.readRawRows());
}

/** Splits a cursor's rows into parts that an index has in order. */
export function findIndexedParts(
  query: TypeOrmQuery,
  first: ListOrder,
  where: ListCondition,
): Promise<ListCondition[]> {
  const field = query.field(first.path) as QueryField;
  return splitIntoIndexedParts(first, field, where, async (condition, limit) => {
    const rows = buildRowsStatement(query, condition);
    const operand = toOperand(rows, first.path);
    const name = rows.select(operand.sql);
    rows.builder
      .groupBy(operand.sql)
      .orderBy(rows.dialect.comparable(operand), first.direction === 'asc' ? 'ASC' : 'DESC')
      .limit(limit);
    return (await rows.readRawRows()).map((row) => String(row[name]));
  });
}

/** Sorts a statement from {@link buildEntitiesStatement}, and cuts it to one page. */
export function cutToPage(statement: Statement, slice: PlanSlice): void {
  applySortFix(statement, slice);
  if (!statement.query.repeatsRows) return cutToSlice(statement, slice);
  // A LIMIT would count the repeated rows, so it goes on a list of keys, within the same statement.
  const keys = statement.copyRows(statement.builder);
  cutToSlice(keys, slice);
  statement.restrict(writeRowExists(statement, keys, pickKey, true));
  const map = statement.builder.expressionMap;
  const handlerOrder = map.orderBys;
  replaceOrder(statement, slice, toSqlWriter(statement));
  for (const [sql, direction] of Object.entries(handlerOrder)) map.orderBys[sql] ??= direction;
}

/**
 * Nothing says whether a join of a table or a subquery repeats rows. If it gives an entity several values to be sorted
 * by, the entity would be on several pages. Returns the function that throws then, if the order could have that fault.
 */
export function selectSortCheck(
  statement: Statement,
  order: readonly ListOrder[],
): ((raws: readonly RawEntity[]) => void) | undefined {
  const { query } = statement;
  if (!query.repeatsRows) return undefined;
  const checked = order
    .filter(({ path }) => 'expression' in (query.field(path) as QueryField))
    .map(({ path }) => ({ path, read: selectExactValue(statement, toOperand(statement, path)) }));
  return (raws) => {
    for (const { path, read } of checked)
      if (raws.some(({ rawRows }) => rawRows.some((row) => read(row) !== read(rawRows[0]))))
        throw new TypeError(
          `A join gives a row of ${query.entity.name} several values of "${path}", so it cannot be sorted by that. Make it a subquery.`,
        );
  };
}

function addWhere(statement: Statement, condition: ListCondition): void {
  if (condition.op !== 'and' || condition.of.length > 0)
    statement.restrict(compileCondition(toSqlWriter(statement), condition));
}

function replaceOrder(statement: Statement, { order, where }: PlanSlice, writer: SqlWriter): void {
  statement.builder.orderBy();
  for (const { sql, direction, nulls } of compileOrder(writer, order, where))
    statement.builder.addOrderBy(sql, direction, nulls);
}

/** A builder has no way to change its finished SQL, so its `getQuery` is wrapped. */
function applySortFix({ builder, query, dialect }: Statement, { order }: PlanSlice): void {
  const fix = dialect.findSortFix?.(order.flatMap(({ path }) => query.field(path) ?? []));
  if (!fix) return;
  const getQuery = builder.getQuery.bind(builder);
  builder.getQuery = () => fix(getQuery());
}

function cutToSlice(statement: Statement, slice: PlanSlice): void {
  statement.builder.offset(slice.offset || undefined).limit(slice.limit);
  const writer = toSqlWriter(statement);
  if (!statement.query.repeatsRows) return replaceOrder(statement, slice, writer);
  const sorted = groupByRow(statement, slice.order);
  replaceOrder(statement, slice, { ...writer, column: (path) => sorted.get(path) as Operand });
}

/** Groups repeated rows by their key and their sort fields. Returns the operand that sorts the groups by each field. */
function groupByRow(statement: Statement, order: readonly ListOrder[]): Map<string, Operand> {
  const { builder, query } = statement;
  const sorted = new Map(order.map(({ path }) => [path, toOperand(statement, path)]));
  // A database takes an expression with a parameter for a different one each time, so it gets a name.
  // MySQL 8 does the same with a path into a view's JSON.
  const isStrictView = statement.dialect.needsWholeViewGrouped && isView(query.entity);
  for (const [path, operand] of sorted)
    if ('expression' in operand.field || (isStrictView && operand.field.jsonKeys))
      sorted.set(path, { ...operand, sql: builder.escape(statement.select(operand.sql)) });
  // A count depends on the key alone.
  const operands = [...statement.keyOperands(), ...sorted.values()].filter(
    ({ field }) => !('counted' in field),
  );
  // MySQL cannot tell that a view's key determines the columns from which a virtual one is computed.
  if (
    isStrictView &&
    operands.some(({ field }) => 'column' in field && field.column.isVirtualProperty)
  )
    operands.push(...statement.keyOperandsAt(builder.alias, query.entity));
  for (const sql of new Set(operands.map((operand) => operand.sql))) builder.addGroupBy(sql);
  return sorted;
}
