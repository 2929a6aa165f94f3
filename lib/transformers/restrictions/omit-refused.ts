import { type Dictionary, isDictionary, isPlainObject, setOwn } from '../../values/dictionary';
import {
  asList,
  callToJson,
  copyVisible,
  isLeaf,
  isObject,
  restoreClasses,
  type SerializerView,
} from '../../values/visibility/visible';
import { HIDDEN, type RefusedFields } from './refused-fields';

/** Removes the refused fields from an object or a list. It copies only what must change, and keeps each class. */
export function omitRefused(
  value: unknown,
  refused: RefusedFields,
  serializerView: SerializerView | undefined,
): unknown {
  if (!isObject(value) || isLeaf(value)) return value;
  const json = callToJson(value);
  if (Array.isArray(json) || json instanceof Set) {
    const items = asList(value) ?? [...(json as Iterable<unknown>)];
    const kept = items.map((item) => omitRefused(item, refused, serializerView));
    if (kept.every((item, at) => item === items[at])) return value;
    return json instanceof Set ? new Set(kept) : kept;
  }
  if (!isDictionary(json)) return value;
  const isMirrored = json !== value && serializerView?.mirrors(value, json);
  const visible = (isMirrored ? value : json) as Dictionary;
  return omitMembers(value as Dictionary, visible, refused, serializerView);
}

/** `visible` is what JSON shows of `original`. A class serializer may read further members of the instance. */
function omitMembers(
  original: Dictionary,
  visible: Dictionary,
  refused: RefusedFields,
  serializerView: SerializerView | undefined,
): Dictionary {
  const keys = Object.keys(visible);
  if (serializerView && !isPlainObject(original))
    keys.push(...Object.keys(original), ...serializerView.exposedKeys(original));
  const changed = new Map<string, unknown>();
  let hasHidden = false;
  for (const key of keys) {
    const within = refused.step(key);
    if (!within || changed.has(key)) continue;
    const isVisible = Object.hasOwn(visible, key);
    const member = (isVisible ? visible : original)[key];
    if (within === HIDDEN) hasHidden ||= isVisible || member !== undefined;
    else {
      const kept = omitRefused(member, within, serializerView);
      if (kept !== member) changed.set(key, kept);
    }
  }
  if (!hasHidden && changed.size === 0) return original;

  const copy = copyVisible(original, visible, undefined, (key) => !refused.covers(key));
  for (const [key, value] of changed) {
    if (Object.hasOwn(copy, key)) setOwn(copy, key, value);
    // A getter's value stays out of JSON.
    else if (copy[key] !== undefined)
      Object.defineProperty(copy, key, { value, configurable: true, writable: true });
  }
  // The serializer now gets the result of `toJSON`, and needs its classes back for `@Exclude()`.
  if (serializerView && visible !== original)
    for (const [key, member] of Object.entries(copy))
      setOwn(copy, key, restoreClasses(original[key], member));
  return copy;
}
