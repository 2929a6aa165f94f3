import { withParentPaths } from '../core/field-path';
import { createKeyFilter } from './narrowing';
import type { SelectedRelation, Selection } from './selection';

/**
 * Whether the selected fields keep a table's column, whose key may be a dotted path. Where a client has listed fields,
 * a relation's column stays only if the client has named that relation too. `namedIncludes` are the paths in its
 * `?include=`, and `prefix` is the path to `selection`.
 */
export function selectsColumn(
  selection: Selection,
  key: string,
  namedIncludes: ReadonlySet<string> | undefined,
  prefix = '',
): boolean {
  const { fields } = selection;
  const [first = '', ...rest] = key.split('.');
  const relation = findRelation(selection, first);
  if (!relation) return !fields || [first, key].some(createKeyFilter(fields));
  const path = prefix + first;
  if (
    rest.length > 0 &&
    !selectsColumn(relation.selection, rest.join('.'), namedIncludes, `${path}.`)
  )
    return false;
  if (!fields?.requested || namedIncludes?.has(path)) return true;
  // The app's `only` limits fields, and never relations.
  const isListed = createKeyFilter({ allowed: undefined, requested: fields.requested });
  return withParentPaths(key).some(isListed) || hasFieldsAlong(relation.selection, rest);
}

/** Whether the client has sent `?fields[…]=` for this relation, or for one further along a column's path. */
function hasFieldsAlong(selection: Selection, [step = '', ...rest]: readonly string[]): boolean {
  if (selection.fields?.requested) return true;
  const next = findRelation(selection, step);
  return next !== undefined && hasFieldsAlong(next.selection, rest);
}

function findRelation({ relations }: Selection, name: string): SelectedRelation | undefined {
  return relations.find((relation) => relation.name === name);
}
