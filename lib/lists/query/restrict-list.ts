import { pathsOverlap } from '../../core/field-path';
import { listFieldNames, type ListRules } from './list-rules';

/** The paths that `@Restrict()` keeps from a user. */
export interface RefusedPaths {
  /** Whether a path is refused, or lies below one that is. */
  covers(path: string): boolean;
  /** Like `covers`, and also for a path above one that is refused: its value holds the refused one. */
  touches(path: string): boolean;
}

/** The list as a user may use it: without the sorts, filters, searched fields and figures that are refused. */
export function restrictList(list: ListRules, refused: RefusedPaths): ListRules {
  const refusedNames = findRefusedNames(list, refused);
  if (refusedNames.size === 0) return list;
  const isAllowed = (name: string): boolean => !refusedNames.has(name);
  return {
    ...list,
    sort: list.sort.filter(isAllowed),
    filter: new Map([...list.filter].filter(([name]) => isAllowed(name))),
    search: list.search.filter(isAllowed),
    summary: list.summary?.filter(({ field }) => isAllowed(field)),
    refusedNames,
  };
}

/** Throws if every user's rows would be in the order of a restricted field, whose values a cursor shows too. */
export function checkOrderIsUnrestricted(list: ListRules, restricted: RefusedPaths): void {
  const names = findRefusedNames(list, restricted);
  const orders = { defaultSort: list.defaultSort.map(({ field }) => field), key: list.key };
  for (const [option, fields] of Object.entries(orders)) {
    const name = fields?.find((field) => names.has(field));
    if (name)
      throw new TypeError(
        `@List().${option} names "${name}", which @Restrict() hides. The order of the rows would reveal it, so name another field.`,
      );
  }
}

function findRefusedNames(list: ListRules, refused: RefusedPaths): Set<string> {
  const { resolvePath } = list;
  const names = listFieldNames(list);
  // A rule on a public name also holds for its path, under any other name.
  const hiddenPaths = names.filter((name) => refused.covers(name)).map(resolvePath);
  const isRefused = (path: string): boolean =>
    refused.touches(path) || hiddenPaths.some((hidden) => pathsOverlap(path, hidden));
  const ofHandler = [...list.filter].flatMap(([name, { handler }]) => (handler ? [name] : []));
  return new Set([
    ...names.filter((name) => isRefused(resolvePath(name))),
    ...ofHandler.filter(isRefused),
  ]);
}
