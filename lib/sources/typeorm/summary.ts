import type { Aggregate, ValueCount } from '../../lists/source/built-in-source';
import type { ListCondition } from '../../lists/source/list-source';
import { toPlainDecimal } from '../../values/scalars/decimal';
import type { Operand } from '../sql/dialects/dialect';
import { readElements, toArray } from '../sql/nested-values';
import { compileAggregates, compileCountBy, type ValueTable } from '../sql/summary-queries';
import type { QueryField } from './derived-fields';
import { getDataSource, isToMany } from './entity-model';
import type { TypeOrmQuery } from './handler-query';
import { buildRowsStatement } from './list-statements';
import { dropHiddenLinks, selectAllowedRows, writeSameKey } from './related-rows';
import { toOperand } from './sql-writer';
import type { Statement } from './statement';

/** The stored numbers on which a column's transformer is tried. */
const SAMPLES = [1000, 0, -123_456, 7.5];

export async function readAggregates(
  query: TypeOrmQuery,
  where: ListCondition,
  aggregates: readonly Aggregate[],
): Promise<unknown[]> {
  const matching = buildRowsStatement(query, where);
  const outer = matching.createOuter();
  const paths = new Set(aggregates.map(({ path }) => path));
  // Fields with many values would multiply each other's rows, so each has a table of its own.
  const groups = Map.groupBy(paths, (path) => (query.field(path)?.isMany ? path : ''));
  const tables = [...groups.values()].map((group) => buildValueTable(outer, matching, group));
  const statement = compileAggregates(query.dialect, tables, aggregates, (path, value) =>
    hydrate(query.field(path) as QueryField, value),
  );
  const figures = statement.read(await outer.readSql(statement.sql));
  return aggregates.map(({ fn, path }, at) => {
    const shift = fn === 'sum' && findDecimalShift(query.field(path) as QueryField);
    return shift && figures[at] ? toPlainDecimal(`${figures[at] as string}e${shift}`) : figures[at];
  });
}

export async function readValueCounts(
  query: TypeOrmQuery,
  where: ListCondition,
  path: string,
  limit: number,
): Promise<ValueCount[]> {
  const matching = buildRowsStatement(query, where);
  const outer = matching.createOuter();
  const table = buildValueTable(outer, matching, [path]);
  const statement = compileCountBy(query.dialect, table, limit, (_, value) =>
    hydrate(query.field(path) as QueryField, value),
  );
  return statement.read(await outer.readSql(statement.sql));
}

/**
 * Finds the power of ten by which a column's transformer multiplies, such as -2 for cents. If it does anything else,
 * the stored values' sum says nothing of the rows' values, and the result is `undefined`.
 */
export function findDecimalShift(field: QueryField): number | undefined {
  if (!field.isConverted) return 0;
  const isText = field.storedAs === 'decimal' || field.columnType === 'bigint';
  const samples = field.storedAs === 'integer' ? SAMPLES.map(Math.trunc) : SAMPLES;
  try {
    const results = samples.map((sample) => Number(hydrate(field, isText ? `${sample}` : sample)));
    const shift = Math.round(Math.log10((results[0] as number) / (SAMPLES[0] as number)));
    const isShifted = (sample: number, at: number): boolean =>
      Math.abs((results[at] as number) / 10 ** shift - sample) < 1e-6;
    return samples.every(isShifted) ? shift : undefined;
  } catch {
    return undefined;
  }
}

function hydrate(field: QueryField, value: unknown): unknown {
  if (!('column' in field) || field.array) return value;
  const { column } = field;
  return getDataSource(column.entityMetadata).driver.prepareHydratedValue(value, column);
}

/** Builds the table of some fields' values in the `matching` rows. A field with many values must come alone. */
function buildValueTable(
  outer: Statement,
  matching: Statement,
  paths: readonly string[],
): ValueTable {
  const { query, dialect } = outer;
  const path = paths[0] as string;
  const field = query.field(path) as QueryField;
  const relations = 'relations' in field ? field.relations : [];
  const isRelated = relations.some(isToMany);
  const own = matching.copyRows(matching.builder);
  const { rows, steps } = isRelated ? selectAllowedRows(own, relations) : { rows: own, steps: [] };

  const [ownAlias, relatedAlias] = [outer.newName(), outer.newName()];
  const select = (statement: Statement, operand: Operand): Operand => {
    const alias = statement === own ? ownAlias : relatedAlias;
    return { ...operand, sql: outer.columnAt(alias, statement.select(toArray(dialect, operand))) };
  };
  const toTable = (statement: Statement, alias: string): string =>
    `${outer.embed(statement)} ${outer.builder.escape(alias)}`;
  const selectKey = (statement: Statement): Operand[] =>
    toJoinableKey(statement).map((operand) => select(statement, operand));

  const operands = new Map(paths.map((name) => [name, select(rows, toOperand(rows, name))]));
  const key = field.isMany || query.repeatsRows ? selectKey(own) : [];
  own.builder.distinct(query.repeatsRows);
  let from = toTable(own, ownAlias);
  if (isRelated) {
    dropHiddenLinks(rows, relations);
    // With all these keys, DISTINCT removes only the repetitions that other joins have made.
    for (const { alias, relation } of steps)
      for (const { sql } of rows.keyOperandsAt(alias, relation.inverseEntityMetadata))
        rows.select(sql);
    const owner = selectKey(rows).map(({ sql }) => sql);
    rows.builder.distinct();
    from += ` LEFT JOIN ${toTable(rows, relatedAlias)} ON ${writeSameKey(dialect, key, owner, false)}`;
  }
  if (field.array) {
    const { table, element } = readElements(
      dialect,
      operands.get(path) as Operand,
      outer.newName(),
    );
    operands.set(path, element);
    from += ` CROSS JOIN ${table}`;
  }
  return { from, operands, ownerKey: field.isMany ? key.map(({ sql }) => sql) : undefined };
}

/** A null equals nothing, so a key that may have one becomes a text. */
function toJoinableKey(statement: Statement): Operand[] {
  const key = statement.keyOperands();
  if (!key.some(({ field }) => field.isNullable)) return key;
  const sql = statement.dialect.combine(key.map((operand) => operand.sql));
  return key.slice(0, 1).map((first) => ({ ...first, sql }));
}
