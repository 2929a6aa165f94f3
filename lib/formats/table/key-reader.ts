import { type Dictionary, getOwn } from '../../values/dictionary';
import { isObject } from '../../values/visibility/visible';

/** The values that a key such as `tags.name` finds in a list's items, in order and without nulls. */
export class ListedValues {
  constructor(readonly values: readonly unknown[]) {}
}

/** The steps that read a list itself, as in `tags.0` and `tags.length`. Any other step reads each item. */
const LIST_MEMBER = /^(?:\d+|length)$/;

/**
 * Reads a dotted key, and gives `undefined` if the row lacks it. A literal property such as `row['a.b']` wins over the
 * path `row.a.b`.
 */
export function createKeyReader(key: string): (row: Dictionary) => unknown {
  const path = key.split('.');
  // `Object.hasOwn` is slow, and a plain row can inherit only the keys of `Object.prototype`.
  if (path.length === 1)
    return key in Object.prototype ? (row) => getOwn(row, key) : (row) => row[key];
  return (row) => getOwn(row, key) ?? readPath(row, path, 0);
}

function readPath(start: unknown, path: readonly string[], from: number): unknown {
  let value = start;
  for (let at = from; at < path.length; at++) {
    if (!isObject(value)) return value === null ? null : undefined;
    const name = path[at] as string;
    if (Array.isArray(value) && !LIST_MEMBER.test(name)) return readItems(value, path, at);
    value = getOwn(value as Dictionary, name);
  }
  return value;
}

function readItems(
  items: unknown[],
  path: readonly string[],
  from: number,
): ListedValues | undefined {
  const found = items.map((item) => readPath(item, path, from));
  if (found.length > 0 && found.every((value) => value === undefined)) return undefined;
  return new ListedValues(
    found.flatMap((value) => {
      if (value instanceof ListedValues) return value.values;
      return value === null || value === undefined ? [] : [value];
    }),
  );
}
