import type { ListRouteInfo } from '../../lists/source/orm-source';
import {
  describeJsonPath,
  describeSelected,
  findJsonObstacle,
  isDeclaredArray,
} from '../sql/declared-fields';
import { describeArray } from '../sql/nested-values';
import type { SubqueryField } from './subquery';

/** Describes the column `name`, of which nothing is known but what the route declares for `path`. */
export function describeUnknownColumn(
  route: ListRouteInfo | undefined,
  path: string,
  name: string,
): SubqueryField {
  // Without a `type`, a position may be whatever is stored, such as a number for a time on SQLite.
  const field = { ...describeSelected(route, path), type: undefined, isRelated: false, name };
  return isDeclaredArray(route, path) ? describeArray(field, 'json', route?.typeAt(path)) : field;
}

/** Describes the value at `path`, within the JSON in the column `name`, whose own path is `columnPath`. */
export function describeWithinColumn(
  route: ListRouteInfo | undefined,
  path: string,
  columnPath: string,
  name: string,
): SubqueryField {
  const field = describeJsonPath(route, path, columnPath, { name });
  return { ...field, findObstacle: (use) => findJsonObstacle(field, use) };
}
