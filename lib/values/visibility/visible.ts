import { type Dictionary, isDictionary, isPlainObject, setOwn } from '../dictionary';
import { getTemporalType } from '../scalars/typed-text';
import { createBlankInstance, createForwardingCopy } from './class-copy';

/* The rules for what a value shows, and for copying it without showing more. See docs/design/hiding.md. */

/** How `ClassSerializerInterceptor` sees instances: it ignores `toJSON`, and reads `@Expose()` getters. */
export interface SerializerView {
  /** The getters and methods that the serializer reads. */
  exposedKeys(instance: object): readonly string[];
  serialize(instance: object): unknown;
  /** Whether the instance's `toJSON` result is just what `instanceToPlain(this)` gives. */
  mirrors(instance: object, visible: unknown): boolean;
}

export function isObject(value: unknown): value is object {
  return typeof value === 'object' && value !== null;
}

/** Dates, bytes and raw JSON are values, with nothing inside to find or hide. */
export function isLeaf(value: object): boolean {
  return value instanceof Date || ArrayBuffer.isView(value) || JSON.isRawJSON(value);
}

/** Whether an object stands for one JSON primitive: a Date, a `Temporal` value or raw JSON. */
export function isScalarObject(value: object): boolean {
  return value instanceof Date || JSON.isRawJSON(value) || getTemporalType(value) !== undefined;
}

export function hasToJson(value: object): value is { toJSON(): unknown } {
  return typeof (value as { toJSON?: unknown }).toJSON === 'function';
}

/** The value that `JSON.stringify` would write: the result of `toJSON`, or else the value itself. */
export function callToJson(value: object): unknown {
  return hasToJson(value) ? value.toJSON() : value;
}

/** Reads a property, or an entry of a Map. */
export function readMember(parent: object, key: string): unknown {
  return parent instanceof Map ? parent.get(key) : (parent as Dictionary)[key];
}

/** The items of an array, or of an ORM's collection: an iterable that JSON shows as a list. */
export function asList(value: unknown): readonly unknown[] | undefined {
  if (Array.isArray(value)) return value as unknown[];
  if (!isObject(value) || !(Symbol.iterator in value) || !hasToJson(value)) return undefined;
  return Array.isArray(value.toJSON()) ? [...(value as Iterable<unknown>)] : undefined;
}

/**
 * Makes a shallow copy of `visible`, which is the `toJSON` result of `original` or else `original` itself. The copy
 * keeps the class, so that `@Exclude()` still applies. `keepsKey` narrows it to some keys.
 */
export function copyVisible(
  original: object,
  visible: object,
  serializerView?: SerializerView,
  keepsKey: (key: string) => boolean = () => true,
): Dictionary {
  const isMirrored = visible !== original && serializerView?.mirrors(original, visible);
  const source = (isMirrored ? original : visible) as Dictionary;
  const typed = isPlainObject(source) ? original : source;
  // Skip an own toJSON: JSON would call it again, and it would show the original.
  const keys = Object.keys(source).filter(
    (key) => keepsKey(key) && !(key === 'toJSON' && typeof source[key] === 'function'),
  );
  const hasNoClass =
    isPlainObject(typed) || !isDictionary(typed) || typed instanceof Set || typed instanceof Map;
  // JSON does not call toJSON on a toJSON result, so a copy of such a result must not inherit one.
  const canForward = source === original || (source === typed && !hasToJson(typed));
  let copy: Dictionary;
  if (hasNoClass) copy = {};
  else if (!canForward) copy = createBlankInstance(typed);
  else copy = createForwardingCopy({ original: source, ownKeys: keys, forwardsKey: keepsKey });
  for (const key of keys) setOwn(copy, key, source[key]);
  return copy;
}

/**
 * Gives the plain objects in a `toJSON` result the classes of their counterparts in `original`, so that `@Exclude()`
 * applies to them too. Objects for which `isFinal` is true are left as they are.
 */
export function restoreClasses(
  original: unknown,
  copy: unknown,
  isFinal: (value: object) => boolean = () => false,
): unknown {
  if (copy === original || !isObject(original) || !isObject(copy) || isFinal(copy)) return copy;
  if (Array.isArray(copy)) {
    const items =
      Symbol.iterator in original && copy.some(isObject) ? [...(original as unknown[])] : [];
    // If the list was filtered, its items are most likely all of one class.
    return copy.map((item, at) => restoreClasses(items[at] ?? items[0], item, isFinal));
  }
  if (!isPlainObject(copy) || Array.isArray(original) || isLeaf(original)) return copy;

  const typed = copyVisible(original, copy);
  for (const [key, member] of Object.entries(typed)) {
    if (isObject(member))
      setOwn(typed, key, restoreClasses(readMember(original, key), member, isFinal));
  }
  return typed;
}
