import { type Dictionary, isDictionary, isPlainObject, setOwn } from '../values/dictionary';
import {
  callToJson,
  copyVisible,
  isLeaf,
  isObject,
  readMember,
  type SerializerView,
} from '../values/visibility/visible';

/*
 * An ORM's `toJSON` copies related models into plain objects, whose class no longer selects a transformer. This file
 * traces each such copy back to its model, by walking the `toJSON` result and the original side by side.
 */

export class CopiedModel {
  constructor(
    readonly model: object,
    private readonly copy: Dictionary,
  ) {}

  /** If `toJSON` copied only some fields, narrows the transformer's output to them, and keeps the scalars it added. */
  narrowOutput(output: unknown, serializerView: SerializerView | undefined): unknown {
    const { model, copy } = this;
    if (!isDictionary(output) || isLeaf(output) || isWholeCopy(copy, model)) return output;
    const json = callToJson(output);
    if (!isDictionary(json)) return json;
    const narrowed = copyVisible(output, json, serializerView, (key) => Object.hasOwn(copy, key));
    for (const [key, added] of Object.entries(copy)) {
      if (!(key in model) && !(key in narrowed) && !isObject(added)) setOwn(narrowed, key, added);
    }
    return narrowed;
  }
}

type IsModel = (value: object) => boolean;

/** Returns `json`, the `toJSON` result of `original`, with a {@link CopiedModel} in place of each copy of a model. */
export function traceCopies(json: object, original: object, isModel: IsModel): object {
  if (json === original || !(Array.isArray(json) || isPlainObject(json))) return json;
  if (Array.isArray(json)) return traceItems(json, original, isModel);
  const source = unwrapReference(original);
  return isModel(source) ? new CopiedModel(source, json) : traceMembers(json, source, isModel);
}

function traceMembers(json: Dictionary, original: object, isModel: IsModel): object {
  let traced: Dictionary | undefined;
  for (const [key, member] of Object.entries(json)) {
    if (!isObject(member) || isLeaf(member)) continue;
    const source = readMember(original, key);
    const result = isObject(source)
      ? traceCopies(member, source, isModel)
      : traceRenamed(member, original, isModel);
    if (result !== member) setOwn((traced ??= { ...json }), key, result);
  }
  return traced ?? json;
}

/** The list may have been sorted or filtered, so items are paired by their values. */
function traceItems(json: unknown[], original: object, isModel: IsModel): object {
  if (!json.some((item) => isPlainObject(item) || Array.isArray(item))) return json;
  if (!(Symbol.iterator in original)) return traceRenamed(json, original, isModel) as object;
  const items = original instanceof Map ? original.values() : (original as Iterable<unknown>);
  const sources = Array.from(items, (item: unknown) =>
    isObject(item) ? unwrapReference(item) : item,
  );
  return json.map((item, index) => {
    const source = isPlainObject(item) ? findBestMatch(item, sources, index) : sources[index];
    return isObject(item) && isObject(source) ? traceCopies(item, source, isModel) : item;
  });
}

/** Traces a value under a key of `toJSON`'s own making. Only an exact, whole copy of a member counts. */
function traceRenamed(json: unknown, parent: object, isModel: IsModel): unknown {
  if (Array.isArray(json)) return json.map((item) => traceRenamed(item, parent, isModel));
  if (!isPlainObject(json)) return json;
  const candidates = (Object.values(parent) as unknown[]).flat().filter(isObject);
  const model = candidates.find(
    (source) => isExact(compare(json, source)) && isWholeCopy(json, source) && isModel(source),
  );
  return model ? new CopiedModel(model, json) : traceMembers(json, parent, isModel);
}

function findBestMatch(copy: Dictionary, sources: unknown[], index: number): object | undefined {
  const sameIndex = sources[index];
  if (isObject(sameIndex) && compare(copy, sameIndex).different === 0) return sameIndex;
  let best: { source?: object; same: number } = { same: 0 };
  for (const source of sources.filter(isObject)) {
    const similarity = compare(copy, source);
    if (isExact(similarity)) return source;
    if (similarity.same > best.same) best = { source, same: similarity.same };
  }
  return best.source;
}

type Similarity = Record<'same' | 'different', number>;

const isExact = ({ same, different }: Similarity): boolean => same > 0 && different === 0;

/** Counts the scalar members in which a copy agrees with a possible source, and those in which it differs. */
function compare(copy: Dictionary, source: object): Similarity {
  const similarity = { same: 0, different: 0 };
  for (const [key, value] of Object.entries(copy)) {
    const own = isObject(value) ? undefined : readMember(source, key);
    if (own !== undefined && !isObject(own)) similarity[own === value ? 'same' : 'different']++;
  }
  return similarity;
}

function isWholeCopy(copy: Dictionary, model: object): boolean {
  return Object.entries(callToJson(model) ?? {}).every(
    ([key, value]) => value === undefined || isObject(value) || Object.hasOwn(copy, key),
  );
}

/** MikroORM wraps a related entity in a reference. */
function unwrapReference(value: object): object {
  const reference = value as { unwrap?: () => object; isInitialized?: unknown };
  return reference.isInitialized && typeof reference.unwrap === 'function'
    ? reference.unwrap()
    : value;
}
