import { findCountedPath, withParentPaths } from '../../core/field-path';
import type { FieldUse } from '../../lists/source/built-in-source';
import type { ListRouteInfo } from '../../lists/source/orm-source';
import { describeJsonPath, describeSelected, findJsonObstacle } from '../sql/declared-fields';
import { describeArray } from '../sql/nested-values';
import { describeExpression, type SqlColumn } from '../sql/sql-column';
import {
  type ColumnMetadata,
  type EntityField,
  type EntityModel,
  isToMany,
  type RelationMetadata,
} from './entity-model';
import { type Builder, findRepeatedAliases } from './joins';

/* The fields that are not plain columns: arrays, paths into JSON, counts, and expressions that the handler selects. */

interface CountField extends SqlColumn {
  /** The path to the relation whose rows are counted. */
  readonly counted: readonly RelationMetadata[];
}

interface ExpressionField extends SqlColumn {
  readonly expression: string;
}

/** Any field that a list can name. */
export type QueryField = EntityField | CountField | ExpressionField;

/** The parts of a handler's query from which fields are derived. */
interface QueryScope {
  readonly builder: Builder;
  readonly model: EntityModel;
  readonly route?: ListRouteInfo;
}

const COUNT: SqlColumn = {
  ...describeExpression('integer'),
  columnType: 'integer',
  storedAs: 'integer',
  isNullable: false,
};

/** Describes a column as an array, if it holds one. A JSON column counts as one where the list filters by it. */
export function withElements(field: EntityField, path: string, route?: ListRouteInfo): EntityField {
  const { column, isConverted } = field;
  if (column.isArray) return describeArray(field, 'native');
  if (isConverted) return field;
  if (column.type === 'simple-array') return describeArray(field, 'commas');
  const isFiltered = isJson(column) && route?.filterAt(path);
  return isFiltered ? describeArray(field, 'json', route?.typeAt(path)) : field;
}

export function findDerivedField(scope: QueryScope, path: string): QueryField | undefined {
  return findCount(scope, path) ?? findJsonValue(scope, path) ?? findExpression(scope, path);
}

/** Says why a derived field cannot be used in some way. */
export function findDerivedObstacle(
  { builder }: QueryScope,
  field: QueryField,
  use: FieldUse,
): string | undefined {
  if ('counted' in field)
    return field.counted.slice(0, -1).some(isToMany)
      ? 'a row would have many such counts. Use a @VirtualColumn'
      : undefined;
  if ('expression' in field) {
    const alias = findRepeatedAliases(builder).find((name) => namesAlias(field.expression, name));
    return alias && `it reads "${alias}", of which a row has many. Make it a subquery`;
  }
  return isJson(field.column) ? findJsonObstacle(field, use) : undefined;
}

function isJson({ type, isArray }: ColumnMetadata): boolean {
  return (type === 'json' || type === 'jsonb' || type === 'simple-json') && !isArray;
}

function findCount({ model }: QueryScope, path: string): CountField | undefined {
  const counted = model.findRelations(findCountedPath(path) ?? '');
  return counted?.slice(-1).some(isToMany) ? { ...COUNT, counted } : undefined;
}

function findJsonValue({ model, route }: QueryScope, path: string): EntityField | undefined {
  for (const parent of withParentPaths(path)) {
    const { column, relations = [], isMany } = model.field(parent) ?? {};
    if (column && isJson(column))
      return describeJsonPath(route, path, parent, { column, relations, isMany });
  }
  return undefined;
}

function findExpression({ builder, route }: QueryScope, path: string): ExpressionField | undefined {
  const selected = builder.expressionMap.selects.findLast(({ aliasName }) => aliasName === path);
  return selected && { ...describeSelected(route, path), expression: selected.selection };
}

function namesAlias(sql: string, alias: string): boolean {
  const qualifiers = sql.matchAll(/["`]?([\p{L}\d_$]+)["`]?\./gu);
  return [...qualifiers].some(([, name]) => name === alias);
}
