import { isSetOperator } from '../../core/field-type';
import type { FieldUse } from '../../lists/source/built-in-source';
import type { ListRouteInfo } from '../../lists/source/orm-source';
import { describeArray, describeJsonValue } from './nested-values';
import { describeExpression, type SqlColumn } from './sql-column';

/* The fields that have no type but the one that the route declares for them. */

/** Describes a value that the handler selects. */
export function describeSelected(route: ListRouteInfo | undefined, path: string): SqlColumn {
  const column = describeExpression(route?.typeAt(path));
  const isSortedAsText = route?.hasCursors || route?.filterAt(path)?.kind === 'enum';
  return { ...column, isDeclared: true, mayBeEnum: column.storedAs === 'text' && isSortedAsText };
}

/** Describes the value at `path`, within the JSON column at `columnPath`. `column` has the source's own members. */
export function describeJsonPath<Column extends object>(
  route: ListRouteInfo | undefined,
  path: string,
  columnPath: string,
  column: Column,
): SqlColumn & Column {
  const type = route?.typeAt(path);
  const keys = path.slice(columnPath.length + 1).split('.');
  const field = { ...describeJsonValue(type ?? 'any', keys), ...column };
  return isDeclaredArray(route, path) ? describeArray(field, 'json', type) : field;
}

/** An array counts as a value of another type, unless the filter's operators say that the field has many values. */
export function isDeclaredArray(route: ListRouteInfo | undefined, path: string): boolean {
  return route?.filterAt(path)?.operators.some(isSetOperator) ?? false;
}

/** Says why a JSON column, or a path into one, cannot be used in some way. */
export function findJsonObstacle(field: SqlColumn, use: FieldUse): string | undefined {
  const isCompared = field.jsonKeys ?? (use === 'min' || use === 'max' || use === 'countBy');
  const isUntyped = field.jsonKeys ? field.jsonType === 'any' : !field.array;
  return isCompared && isUntyped
    ? 'JSON has no type of its own. Declare one in `filter`'
    : undefined;
}
