import type { Dictionary } from '../../values/dictionary';
import {
  findPrimaryKey,
  getColumns,
  getTableName,
  isColumn,
  isKind,
  type SelectConfig,
  type DrizzleTable,
} from './internals';

const VALUE_KINDS = ['Column', 'SQL', 'SQL.Aliased', 'Subquery'];

/** A selection's columns and expressions by their dotted paths, in the order of the statement. */
export function flattenSelection(fields: Dictionary, prefix = ''): [string, unknown][] {
  const selected: [string, unknown][] = [];
  for (const [name, field] of Object.entries(fields)) {
    if (VALUE_KINDS.some((kind) => isKind(field, kind))) selected.push([prefix + name, field]);
    else {
      const nested = isKind(field, 'Table')
        ? getColumns(field as DrizzleTable)
        : (field as Dictionary);
      selected.push(...flattenSelection(nested, `${prefix}${name}.`));
    }
  }
  return selected;
}

/** Whether a row of the result may stand for several rows of the tables, or come from another statement. */
export function mergesRows({ groupBy = [], distinct, setOperators }: SelectConfig): boolean {
  return groupBy.length > 0 || Boolean(distinct) || setOperators.length > 0;
}

/** Finds the paths of the first table's primary key. A column that the selection lacks is added to `selected`. */
export function selectPrimaryKey(config: SelectConfig, selected: [string, unknown][]): string[] {
  const { table } = config;
  if (!isKind(table, 'Table') || mergesRows(config)) return [];
  const tableName = getTableName(table);
  return findPrimaryKey(table).map((property) => {
    const column = getColumns(table)[property];
    const found = selected.find(
      ([, field]) =>
        isColumn(field) && field.name === column?.name && getTableName(field.table) === tableName,
    );
    if (found) return found[0];
    const isTaken = selected.some(([path]) => path === property);
    const path = isTaken ? `${tableName}.${property}` : property;
    selected.push([path, column]);
    return path;
  });
}
