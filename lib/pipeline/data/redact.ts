import type { ClassSerializer } from '../../routes/route';
import { convertNested } from '../../transformers/converter';
import { type Dictionary, isPlainObject, setOwn } from '../../values/dictionary';
import { andThen } from '../../values/maybe-promise';
import { replaceDeep } from '../../values/visibility/replace-deep';
import {
  callToJson,
  copyVisible,
  hasToJson,
  isLeaf,
  isObject,
  restoreClasses,
} from '../../values/visibility/visible';
import type { RequestPart } from '../request/request-state';

export type RedactRequest = RequestPart<'plan' | 'settings' | 'features' | 'transformScope'>;

/**
 * Meta and error details pass no interceptor, so this hides in them what would be hidden in data. It may return a
 * promise. With `isOnlyJson`, the serializer may remove fields but adds none, such as an exposed getter.
 */
export function redactMeta(state: RedactRequest, value: unknown, isOnlyJson = false): unknown {
  const scope = state.transformScope;
  const { converters = [] } = state.settings.options;
  return andThen(state.features.transformers.applyToModels(value, scope), (transformed) =>
    andThen(convertNested(transformed, converters, scope), (converted) =>
      applyClassSerializer(converted, state.plan.enhancers.classSerializer, isOnlyJson),
    ),
  );
}

/** Runs the class serializer on a value, so that neither an `@Exclude()` field nor one that `toJSON` drops is left. */
export function applyClassSerializer(
  value: unknown,
  serializer: ClassSerializer | undefined,
  isOnlyJson = false,
): unknown {
  if (!serializer) return value;
  const hasClass = (item: object): boolean => !Array.isArray(item) && !isPlainObject(item);
  const needsCopy = (item: object): boolean =>
    !isLeaf(item) && (hasToJson(item) || item instanceof Map || (isOnlyJson && hasClass(item)));

  // The serializer ignores `toJSON`, so it gets copies that hold only what `toJSON` returns.
  const limitToJson = (item: unknown): unknown =>
    replaceDeep(item, { matches: needsCopy, serializerView: serializer }, (found) =>
      found.map(copyAsJson),
    );
  const copyAsJson = (original: object): unknown => {
    const json = callToJson(original);
    if (!isObject(json) || isLeaf(json)) return json;
    if (Array.isArray(json)) return limitToJson(restoreClasses(original, json));
    // class-transformer may take a Map's values for Maps, and then misses their @Exclude().
    if (json instanceof Map && !isOnlyJson) return limitToJson(Object.fromEntries(json));
    if (json instanceof Set || json instanceof Map) return {};
    if (json !== original && serializer.mirrors(original, json)) return json;
    const copy = copyVisible(original, json, undefined, (key) => Object.hasOwn(json, key));
    for (const [key, member] of Object.entries(copy)) {
      if (isObject(member))
        setOwn(copy, key, limitToJson(restoreClasses((original as Dictionary)[key], member)));
    }
    return copy;
  };

  // Serialize only class instances: under `excludeAll`, the serializer would empty a plain object.
  const plain = replaceDeep(limitToJson(value), { matches: hasClass }, (found) =>
    found.map((instance) => serializer.serialize(instance)),
  );
  return serializer.withoutPrefixed(plain);
}
