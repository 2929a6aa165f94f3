import type { Dictionary } from '../values/dictionary';
import { isObject } from '../values/visibility/visible';

/** Loads the relations that an ORM knows. */
export interface Relations {
  /** Returns `undefined` if the ORM has no relation of that name. */
  relation?(name: string): SourceRelation | undefined;
}

/** A relation that a `ListSource` can load for the rows that it has read. */
export interface SourceRelation extends Relations {
  /**
   * Returns one value for each parent, in order: a row, a list or `null`. The method may stop once it has read more
   * than `limit` rows, since the request is then refused.
   */
  load(parents: object[], limit: number): Promise<unknown[]>;
}

type GetOrigin = (row: unknown) => Relations | undefined;

const origins = new WeakMap<object, Relations>();

/** Records which source read these rows, so that a transformer can load their relations wherever they end up. */
export function recordOrigin(rows: readonly unknown[], relations: Relations): void {
  for (const row of rows) if (isObject(row)) origins.set(row, relations);
}

/** Finds what loads these rows' relations. If sources are mixed, each loads for its own rows, under its conditions. */
export function findOrigin(rows: readonly unknown[]): Relations | undefined {
  const first = origins.get(rows[0] as object);
  const getOrigin: GetOrigin = (row) => origins.get(row as object) ?? first;
  return rows.every((row) => getOrigin(row) === first) ? first : combineOrigins(getOrigin);
}

function combineOrigins(getOrigin: GetOrigin): Required<Relations> {
  return {
    relation(name) {
      const loadedBy = new WeakMap<object, Relations>();
      return {
        ...combineOrigins((row) => loadedBy.get(row as object)),
        async load(parents, limit) {
          const values = new Map<object, unknown>();
          let remaining = limit;
          for (const [origin, group] of Map.groupBy(parents, getOrigin)) {
            const relation = origin?.relation?.(name);
            const loaded =
              (await relation?.load(group, remaining)) ??
              group.map((row) => (row as Dictionary)[name]);
            group.forEach((parent, at) => values.set(parent, loaded[at]));
            for (const value of loaded) if (Array.isArray(value)) remaining -= value.length;
            if (relation)
              for (const row of loaded.flat().filter(isObject)) loadedBy.set(row, relation);
          }
          return parents.map((parent) => values.get(parent));
        },
      };
    },
  };
}
