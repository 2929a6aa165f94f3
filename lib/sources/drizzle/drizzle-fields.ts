import { withParentPaths } from '../../core/field-path';
import { isNumeric } from '../../core/value-type';
import type { ListValue } from '../../lists/source/list-source';
import type { ListRouteInfo } from '../../lists/source/orm-source';
import { FieldCache } from '../shared/field-cache';
import { findJsonObstacle } from '../sql/declared-fields';
import type { Dialect } from '../sql/dialects/dialect';
import { describeArray } from '../sql/nested-values';
import { describeColumn, type SqlColumnDefinition } from '../sql/sql-column';
import { describeUnknownColumn, describeWithinColumn } from '../subquery/selected-fields';
import type { SubqueryField } from '../subquery/subquery';
import {
  type DrizzleColumn,
  getTableName,
  isColumn,
  isKind,
  type Select,
  type DrizzleTable,
} from './internals';

/** What the fields of one select are described from. */
export interface FieldScope {
  readonly select: Pick<Select, 'config' | 'joinsNotNullableMap'>;
  readonly dialect: Dialect;
  /** Each selected column or expression by its path, with its name in the subquery. */
  readonly selected: ReadonlyMap<string, { readonly field: unknown; readonly name: string }>;
}

/** How far a column's schema holds in a select: wholly, but for its `notNull`, or only as a guess at its type. */
type Trust = 'whole' | 'nullable' | 'guessed';

/** Where a field lies in a select. `columnPath` is its own path, or that of the JSON column which holds it. */
interface Place {
  readonly path: string;
  readonly columnPath: string;
  readonly name: string;
  readonly trust: Trust;
}

const SERIAL_TYPES: Record<string, string> = {
  smallserial: 'smallint',
  serial: 'integer',
  bigserial: 'bigint',
};

const cache = new FieldCache<SubqueryField | undefined>();

export function describeField(
  { select, dialect, selected }: FieldScope,
  path: string,
  route: ListRouteInfo | undefined,
): SubqueryField | undefined {
  const columnPath = selected.has(path)
    ? path
    : withParentPaths(path).find((it) => selected.has(it));
  const { field, name } = selected.get(columnPath ?? '') ?? {};
  if (!columnPath || !name) return undefined;
  const column = isColumn(field) ? field : findDecodingColumn(field);
  const trust = column && field === column ? findTrust(select, column) : 'guessed';
  const place = { path, columnPath, name, trust };
  return cache.get(route, column ?? dialect, `${path} ${columnPath} ${name} ${trust}`, () =>
    describePlace(place, column, dialect, route),
  );
}

/** A schema is believed only for a real table's own column, in a statement that joins no other by `UNION`. */
function findTrust(
  { config, joinsNotNullableMap }: FieldScope['select'],
  column: DrizzleColumn,
): Trust {
  const name = getTableName(column.table);
  const isOwn = (table: DrizzleTable): boolean =>
    isKind(table, 'Table') && getTableName(table) === name;
  const isOfTable = isOwn(config.table) || config.joins?.some(({ table }) => isOwn(table));
  if (!isOfTable || config.setOperators.length > 0) return 'guessed';
  // A ROLLUP puts nulls in any column.
  return joinsNotNullableMap[name] && !config.groupBy?.length ? 'whole' : 'nullable';
}

function describePlace(
  { path, columnPath, name, trust }: Place,
  column: DrizzleColumn | undefined,
  dialect: Dialect,
  route: ListRouteInfo | undefined,
): SubqueryField | undefined {
  if (column && isUnsearchableBlob(column))
    return {
      ...describeUnknownColumn(route, path, name),
      findObstacle: () => 'Drizzle stores it as a blob, which the database cannot compare',
    };
  if (columnPath !== path)
    return !column || column.dataType === 'json'
      ? describeWithinColumn(route, path, columnPath, name)
      : undefined;
  if (!column) return describeUnknownColumn(route, path, name);

  const own = { ...describeOwnColumn(column, trust, dialect), name };
  const declared = route?.typeAt(path);
  if (column.baseColumn) return describeArray(own, 'native');
  if (column.dataType === 'json') {
    const json = route?.filterAt(path) ? describeArray(own, 'json', declared) : own;
    return { ...json, findObstacle: (use) => findJsonObstacle(json, use) };
  }
  if (isKind(column, 'SQLiteTimestamp')) return asNumericTime(own, column);
  // SQLite has no type for times, so only the route can say that a text is one.
  if (isKind(column, 'SQLiteText') && declared?.startsWith('date'))
    return { ...describeUnknownColumn(route, path, name), isNullable: own.isNullable };
  return own.isConverted ? asConverted(own, column, isNumeric(declared)) : own;
}

/** `max(column)` and `.mapWith(column)` give values of that column's type. */
function findDecodingColumn(field: unknown): DrizzleColumn | undefined {
  const { decoder, sql } = field as { decoder?: unknown; sql?: { decoder?: unknown } };
  return [decoder, sql?.decoder].find(isColumn);
}

function isUnsearchableBlob(column: DrizzleColumn): boolean {
  return isKind(column, 'SQLiteBigInt') || isKind(column, 'SQLiteBlobJson');
}

function describeOwnColumn(
  column: DrizzleColumn,
  trust: Trust,
  dialect: Dialect,
): Omit<SubqueryField, 'name'> {
  const isGuessed = trust === 'guessed';
  const { enumValues, ...type } = readType(column);
  const isNullable = trust !== 'whole' || !column.notNull;
  const definition = {
    ...type,
    enumValues: isGuessed ? undefined : enumValues,
    isGuessed,
    isNullable,
  };
  return {
    ...describeColumn(definition, dialect),
    isRelated: trust !== 'whole',
    hydrate: (stored) => (column.baseColumn ?? column).mapFromDriverValue(stored),
  };
}

function readType(column: DrizzleColumn): Omit<SqlColumnDefinition, 'isNullable'> {
  if (column.baseColumn) return readType(column.baseColumn);
  // The values of a `text({ enum })` are only a TypeScript type, which the database does not enforce.
  const isEnum = ['PgEnum', 'PgEnumObject', 'MySqlEnum', 'MySqlEnumObject'].some((kind) =>
    isKind(column, `${kind}Column`),
  );
  if (isEnum) return { columnType: 'enum', enumValues: column.enumValues };
  if (isKind(column, 'SQLiteBoolean')) return { columnType: 'boolean' };
  if (isKind(column, 'MySqlSerial')) return { columnType: 'bigint', isUnsigned: true };
  const written = column.getSQLType().toLowerCase();
  const [length, scale] = written.match(/\d+(?=[,)])/g)?.map(Number) ?? [];
  const columnType = written.replace(/ ?\(.*\)| unsigned/g, '');
  return {
    columnType: SERIAL_TYPES[columnType] ?? columnType,
    isUnsigned: written.includes('unsigned'),
    length,
    scale,
    isConverted: Boolean(column.mapTo ?? column.mapFrom),
  };
}

/** Drizzle would round a time down to its second, and so change what `>=` means. */
function asNumericTime(field: SubqueryField, column: DrizzleColumn): SubqueryField {
  const unitsPerSecond = Number(column.mapToDriverValue(new Date(1000)));
  return {
    ...field,
    type: 'datetime',
    range: undefined,
    hasMicroseconds: false,
    isStoredAsNumber: true,
    isConverted: true,
    toStored: (time) => (Number(time) * unitsPerSecond) / 1000,
  };
}

function asConverted(
  field: SubqueryField,
  column: DrizzleColumn,
  takesNumbers: boolean,
): SubqueryField {
  return {
    ...field,
    toStored(value: ListValue) {
      const isNumber = takesNumbers && field.storedAs !== 'text';
      const stored = column.mapToDriverValue(isNumber ? Number(value) : value);
      if (!isKind(stored, 'SQL')) return stored;
      throw new TypeError(`fromDrizzle() cannot filter by "${column.name}": toDriver gives SQL.`);
    },
    findObstacle: (use) =>
      use === 'sum'
        ? 'its custom type changes the numbers, so the database cannot add them up'
        : undefined,
  };
}
