import type { ObjectLiteral } from 'typeorm';
import type { KeyedRow, RowKey } from '../../lists/source/orm-source';
import { distinctKeys, orderByKeys } from '../../lists/source/row-keys';
import type { TypeOrmQuery } from './handler-query';
import { repeatsRows } from './joins';
import { mergedRowsError, readKey } from './raw-entities';
import { Statement } from './statement';

interface EntityReader<Row extends ObjectLiteral> {
  /** Runs a statement, and tracks the keys of its entities for later includes. */
  readAll(statement: Statement<Row>): Promise<Row[]>;
  readByKeys(
    keys: readonly RowKey[],
    buildStatement: () => Statement<Row>,
  ): Promise<KeyedRow<Row>[]>;
}

/** Reads the first entities of the handler's query, in its own order and within its own limits. */
export async function readFirstRows<Row extends ObjectLiteral>(
  query: TypeOrmQuery<Row>,
  count: number,
  reader: EntityReader<Row>,
): Promise<Row[]> {
  const { take, skip, limit, offset } = query.builder.expressionMap;
  const repeats = repeatsRows(query.builder);
  const hasKey = canSelectKey(query);
  const buildOrdered = (): Statement<Row> => {
    const statement = Statement.from(query);
    const { builder } = statement;
    if (Object.keys(builder.expressionMap.allOrderBys).length === 0)
      for (const { propertyPath } of query.entity.primaryColumns)
        builder.addOrderBy(`${builder.alias}.${propertyPath}`);
    return statement;
  };
  const buildUnlimited = (): Statement<Row> => {
    const statement = buildOrdered();
    statement.builder.take().skip().limit().offset();
    return statement;
  };
  const readAll = (statement: Statement<Row>): Promise<Row[]> =>
    hasKey ? reader.readAll(statement) : query.run(() => statement.builder.getMany());

  // With joins, `limit` and `offset` count raw rows, so the query must run as it is.
  const limitsRawRows =
    (limit ?? offset) !== undefined && (repeats || (take ?? skip) !== undefined);
  if (limitsRawRows || (repeats && !hasKey)) return (await readAll(buildOrdered())).slice(0, count);

  const wanted = Math.min(count, take ?? limit ?? Infinity);
  if (!repeats) {
    const statement = buildUnlimited();
    statement.builder.offset(skip ?? offset).limit(wanted);
    return readAll(statement);
  }
  const keys = (await readFirstKeys(buildUnlimited, (skip ?? 0) + wanted)).slice(skip);
  return orderByKeys(keys, await reader.readByKeys(keys, buildUnlimited), () =>
    mergedRowsError(query.entity),
  );
}

/** A view's key is all its columns. Selecting them in a grouped or distinct query would change its rows. */
function canSelectKey({ builder, entity }: TypeOrmQuery): boolean {
  const { selects, groupBys, selectDistinct } = builder.expressionMap;
  const isWhole = selects.some(({ selection }) => selection === builder.alias);
  return entity.primaryColumns.length > 0 || isWhole || !(groupBys.length > 0 || selectDistinct);
}

/** Reads raw rows until they have enough keys. TypeORM's `take` gives too few if the order is by a to-many join. */
async function readFirstKeys(buildStatement: () => Statement, count: number): Promise<RowKey[]> {
  for (let limit = 8 * count; ; limit *= 8) {
    const statement = buildStatement();
    const names = statement.keyOperands().map((operand) => statement.selectExact(operand));
    statement.builder.limit(limit);
    const rows = await statement.readRawRows();
    const keys = distinctKeys(rows.map((row) => readKey(row, names)));
    if (keys.length >= count || rows.length < limit) return keys.slice(0, count);
  }
}
