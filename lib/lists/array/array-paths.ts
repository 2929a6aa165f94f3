import type { Dictionary } from '../../values/dictionary';
import { asList, isObject } from '../../values/visibility/visible';

/* Follows dotted paths through in-memory rows. */

/** The lengths of the lists at a path, with `undefined` where there is no list. */
export function readLengths(row: unknown, steps: readonly string[]): (number | undefined)[] {
  const name = steps.at(-1) as string;
  return readPath(row, steps.slice(0, -1)).map((owner) =>
    isObject(owner) ? asList((owner as Dictionary)[name])?.length : undefined,
  );
}

/** The values at a path, with `undefined` for a missing one. An array along the path gives one value per item. */
export function readPath(value: unknown, steps: readonly string[], at = 0): unknown[] {
  if (Array.isArray(value) && at > 0)
    return value.length === 0 ? [null] : value.flatMap((item) => readPath(item, steps, at));
  if (at === steps.length || value === null) return [value];
  return isObject(value)
    ? readPath((value as Dictionary)[steps[at] as string], steps, at + 1)
    : [undefined];
}

/** The prototypes of the objects at a path within some rows. `''` is the rows themselves. */
export function findPrototypes(rows: readonly unknown[], path: string): Set<object> {
  const steps = path ? path.split('.') : [];
  const prototypes = new Set<object>();
  for (const row of rows)
    for (const value of readPath(row, steps))
      if (isObject(value))
        prototypes.add((Object.getPrototypeOf(value) ?? Object.prototype) as object);
  return prototypes;
}

export function crossesArray(value: unknown, steps: readonly string[], at = 0): boolean {
  const step = steps[at];
  if (step === undefined || !isObject(value)) return false;
  const member = (value as Dictionary)[step];
  return Array.isArray(member) || crossesArray(member, steps, at + 1);
}
