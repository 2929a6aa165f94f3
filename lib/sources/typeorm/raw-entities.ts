import type { EntityMetadata, ObjectLiteral } from 'typeorm';
import type { ListPosition } from '../../lists/paging/list-position';
import type { RowKey } from '../../lists/source/orm-source';
import { toKeyText } from '../../lists/source/row-keys';
import type { Dictionary } from '../../values/dictionary';
import { toPosition } from '../shared/positions';
import type { Operand } from '../sql/dialects/dialect';
import type { QueryField } from './derived-fields';
import {
  type EntityField,
  findKeyFields,
  getDataSource,
  isToMany,
  type RelationMetadata,
} from './entity-model';
import { findHydratingJoin, findJoins } from './joins';
import type { Statement } from './statement';

/*
 * Reads entities together with their keys as the database stores them. An entity's own key may differ: a Date has no
 * microseconds, and a transformer or a listener may have changed it.
 */

/** Says where a statement's raw rows have the key of one alias, and the keys of the selected joins below it. */
interface KeyLayout {
  readonly fields: readonly EntityField[];
  readonly readKey: (rawRow: Dictionary) => RowKey;
  /** The names of the key columns as TypeORM reads them. They are selected only for a to-many join. */
  readonly plainNames: readonly string[];
  readonly below: ReadonlyMap<string, KeyLayout>;
}

/** The raw rows from which TypeORM built one entity, and its exact key. */
export interface RawEntity {
  readonly key: RowKey;
  readonly layout: KeyLayout;
  readonly rawRows: readonly [Dictionary, ...Dictionary[]];
}

/** PostgreSQL's limit, past which TypeORM shortens a name. */
const MAX_NAME_BYTES = 63;
/** The kinds of column whose value in an entity is the stored one. A time, for example, has lost its microseconds. */
const EXACT_IN_ENTITIES: unknown[] = ['integer', 'decimal', 'text', 'uuid', 'date', 'binary'];

function rejectInexact(): never {
  throw new TypeError(
    'fromTypeOrm() cannot read a key or a sort field exactly. Give its column the type that the database has.',
  );
}

/** Turns the raw value of an `exact` expression into a position. */
function toExactValue(value: unknown): ListPosition {
  return toPosition(value, rejectInexact);
}

export function readKey(rawRow: Dictionary, names: readonly string[]): RowKey {
  return names.map((name) => toExactValue(rawRow[name]));
}

/** Reads the key of an entity whose raw rows are not known, if the entity has that key exactly. */
export function readKeyFromEntity(
  fields: readonly EntityField[],
  entity: object,
): RowKey | undefined {
  const values = fields.map(({ column }): unknown => column.getEntityValue(entity));
  const isExact = fields.every(({ storedAs }) => EXACT_IN_ENTITIES.includes(storedAs));
  if (!isExact || values.includes(undefined)) return undefined;
  return fields.map(({ column }, at) =>
    toExactValue(
      getDataSource(column.entityMetadata).driver.preparePersistentValue(values[at], column),
    ),
  );
}

/** Selects a field's exact value beside the entities, and gives the function that finds it in a raw row. */
export function selectExactValue(
  statement: Statement,
  operand: Operand<QueryField>,
): (rawRow: Dictionary) => ListPosition {
  const selected = findSelectedKeyName(statement, operand);
  if (selected) return (rawRow) => `${rawRow[selected] as string}`;
  const name = statement.selectExact(operand);
  return (rawRow) => toExactValue(rawRow[name]);
}

/** Finds a key column that TypeORM already selects exactly. Selecting it again would cost an export 10% of its time. */
function findSelectedKeyName(
  statement: Statement,
  { sql, field }: Operand<QueryField>,
): string | undefined {
  if (!('column' in field)) return undefined;
  const { alias, expressionMap } = statement.builder;
  const { column, columnType, isNullable } = field;
  const name = `${alias}_${column.databaseName}`;
  const isExact = statement.dialect.exactTypes?.includes(columnType) && !isNullable;
  const isSelected =
    column.isPrimary &&
    sql === statement.columnAt(alias, column.databaseName) &&
    expressionMap.selects.some(({ selection }) => selection === alias) &&
    !expressionMap.selects.some(
      ({ selection, aliasName }) =>
        aliasName === name || selection === `${alias}.${column.propertyPath}`,
    );
  return isExact && isSelected && Buffer.byteLength(name) <= MAX_NAME_BYTES ? name : undefined;
}

/** Selects the key of the statement's entity. With `isDeep`, also selects the keys of its selected relations. */
export function selectKeys(
  statement: Statement,
  fields: readonly EntityField[],
  isDeep: boolean,
): KeyLayout {
  const { builder } = statement;
  const selectLayout = (
    alias: string,
    entity: EntityMetadata,
    keyFields: readonly EntityField[],
    isMany: boolean,
  ): KeyLayout => {
    const operands = keyFields.map((field) => statement.operandAt(alias, field));
    const readers = operands.map((operand) => selectExactValue(statement, operand));
    const below = new Map<string, KeyLayout>();
    for (const relation of isDeep ? entity.relations : []) {
      const join = findHydratingJoin(findJoins(builder, [alias], relation), relation);
      if (!join) continue;
      const target = relation.inverseEntityMetadata;
      const targetKey = findKeyFields(target);
      const layout = selectLayout(join.alias.name, target, targetKey, isToMany(relation));
      below.set(relation.propertyPath, layout);
    }
    return {
      fields: keyFields,
      readKey: (rawRow) => readers.map((read) => read(rawRow)),
      plainNames: isMany ? operands.map(({ sql }) => statement.select(sql)) : [],
      below,
    };
  };
  const entity = builder.expressionMap.mainAlias?.metadata as EntityMetadata;
  return selectLayout(builder.alias, entity, fields, false);
}

/**
 * Runs a statement. `raws` has one item for each entity, or is `undefined` if TypeORM has merged rows with different
 * keys. With `repeats`, all raw rows with the same key belong to one entity.
 */
export async function readEntities<Row extends ObjectLiteral>(
  { builder, query }: Statement<Row>,
  layout: KeyLayout,
  repeats: boolean,
): Promise<{ entities: Row[]; raws: RawEntity[] | undefined }> {
  const { entities, raw } = await query.run(() => builder.getRawAndEntities<Dictionary>());
  // Empty the driver's array, or its rows survive two garbage collections, which costs an export 20% of its time.
  const rawRows = raw.splice(0);
  const raws = repeats
    ? groupRawRows(rawRows, layout)
    : rawRows.map((row): RawEntity => ({ key: layout.readKey(row), layout, rawRows: [row] }));
  return { entities, raws: raws.length === entities.length ? raws : undefined };
}

export function mergedRowsError({ name }: EntityMetadata): Error {
  return new TypeError(
    `TypeORM cannot tell some rows of ${name} apart, so rows would be missed. Select the key, and give each row one of its own that JavaScript can hold.`,
  );
}

function groupRawRows(rawRows: readonly Dictionary[], layout: KeyLayout): RawEntity[] {
  const groups = Map.groupBy(rawRows, (row) => toKeyText(layout.readKey(row)));
  return ([...groups.values()] as [Dictionary, ...Dictionary[]][]).map((rows) => ({
    key: layout.readKey(rows[0]),
    layout,
    rawRows: rows,
  }));
}

/**
 * Returns a function that finds the raw rows of an entity in one of `parent`'s relations. In a to-many relation it
 * matches by key and not by index, since a listener may have sorted the array.
 */
export function matchRelatedRaws(
  parent: RawEntity,
  relation: RelationMetadata,
): (entity: object) => RawEntity | undefined {
  const layout = parent.layout.below.get(relation.propertyPath);
  if (!layout) return () => undefined;
  const raws = groupRawRows(parent.rawRows, layout).filter(({ key }) =>
    key.some((part) => part !== null),
  );
  if (!isToMany(relation)) return () => raws[0];

  const { driver } = getDataSource(relation.entityMetadata);
  const toText = (values: unknown[]): string =>
    JSON.stringify(values, (_, value: unknown) =>
      typeof value === 'bigint' ? String(value) : value,
    );
  const byValues = Map.groupBy(raws, ({ rawRows: [row] }) =>
    toText(
      layout.fields.map(({ column }, at): unknown =>
        driver.prepareHydratedValue(row[layout.plainNames[at] ?? ''], column),
      ),
    ),
  );
  return (entity) => {
    const found = byValues.get(
      toText(layout.fields.map(({ column }): unknown => column.getEntityValue(entity))),
    );
    return found?.length === 1 ? found[0] : undefined;
  };
}
