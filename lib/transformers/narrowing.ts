import { type Dictionary, isDictionary, isPlainObject, setOwn } from '../values/dictionary';
import {
  callToJson,
  copyVisible,
  isObject,
  type SerializerView,
} from '../values/visibility/visible';

/** The fields to keep of a transformer's output. */
export interface FieldSelection {
  /** The app's `only`. */
  readonly allowed: ReadonlySet<string> | undefined;
  /** The client's `?fields=`. */
  readonly requested: ReadonlySet<string> | undefined;
}

type KeyFilter = (key: string) => boolean;

/** A requested name matches keys in any letter case, unless `visible` has a key with exactly that spelling. */
export function createKeyFilter({ allowed, requested }: FieldSelection, visible = {}): KeyFilter {
  const unmatched = [...(requested ?? [])].filter((name) => !(name in visible));
  const anyCase = unmatched.length > 0 && new Set(unmatched.map((name) => name.toLowerCase()));
  return (key) =>
    (allowed?.has(key) ?? true) &&
    (!requested || requested.has(key) || (anyCase && anyCase.has(key.toLowerCase())));
}

interface NarrowedCopy {
  readonly output: Dictionary;
  readonly visible: Dictionary;
  readonly keepsKey: KeyFilter | undefined;
}

/**
 * Applies `only` and `?fields=` to one response's transformer outputs. A serializer needs whole objects, to validate
 * them or to compute from them, so its input is widened and its result is narrowed again.
 */
export class Narrowing {
  private copies: WeakMap<object, NarrowedCopy> | undefined;

  constructor(
    private readonly serializerView: SerializerView | undefined,
    private readonly hasSerializer: boolean,
  ) {}

  /** Always returns a copy, since a transformer may return the model itself. */
  narrow(output: Dictionary, fields: FieldSelection | undefined): Dictionary {
    const json = callToJson(output);
    const visible = isDictionary(json) ? json : {};
    const keepsKey = fields && createKeyFilter(fields, visible);
    const copy = copyVisible(output, visible, this.serializerView, keepsKey);
    if (this.hasSerializer)
      (this.copies ??= new WeakMap()).set(copy, { output, visible, keepsKey });
    return copy;
  }

  /** Undoes {@link narrow}, for the input of a serializer. */
  widen(value: unknown): unknown {
    if (Array.isArray(value))
      return this.holdsCopy(value) ? value.map((item) => this.widen(item)) : value;
    const narrowed = isDictionary(value) && this.copies?.get(value);
    if (!narrowed) return value;
    const { output, visible, keepsKey } = narrowed;
    const whole = copyVisible(output, visible, this.serializerView);
    // Keep the changes that an interceptor has made to the copy in the meantime.
    for (const key of Object.keys(whole))
      if ((keepsKey?.(key) ?? true) && !Object.hasOwn(value, key)) delete whole[key];
    // Widen the relations of plain objects only. A class may rename or rework them, and narrowAgain would miss them.
    for (const [key, member] of Object.entries(value))
      setOwn(whole, key, isPlainObject(value) ? this.widen(member) : member);
    return whole;
  }

  /** Narrows `serialized`, which is a serializer's result for `widen(value)`, as `value` was narrowed. */
  narrowAgain(value: unknown, serialized: unknown): unknown {
    if (!this.holdsCopy(value) || !isObject(serialized)) return serialized;
    if (Array.isArray(value)) {
      if (!Array.isArray(serialized) || serialized.length !== value.length) throw reshapedError();
      return serialized.map((item, index) => this.narrowAgain(value[index], item));
    }
    const copy = value as Dictionary;
    const { keepsKey } = this.copies?.get(copy) ?? {};
    const renamed = keepsKey ? this.findRenamedKeys(copy) : [];
    const kept = Object.entries(serialized).filter(
      ([key]) => !keepsKey || keepsKey(key) || Object.hasOwn(copy, key) || renamed.includes(key),
    );
    if (!isPlainObject(copy)) return Object.fromEntries(kept);
    const isLost = (key: string): boolean => !(key in serialized) && this.holdsCopy(copy[key]);
    if (kept.some(([key]) => !(key in copy)) && Object.keys(copy).some(isLost))
      throw reshapedError();
    return Object.fromEntries(
      kept.map(([key, member]) => [key, this.narrowAgain(copy[key], member)]),
    );
  }

  private holdsCopy(value: unknown): boolean {
    const { copies } = this;
    if (!copies) return false;
    return (Array.isArray(value) ? value : [value]).some((item) => copies.has(item as object));
  }

  /** The names that `@Expose({ name })` gives to the members that were kept. */
  private findRenamedKeys(copy: Dictionary): string[] {
    if (isPlainObject(copy)) return [];
    const { output = {} } = this.copies?.get(copy) ?? {};
    try {
      const exposed = this.serializerView?.exposedKeys(output) ?? [];
      return Object.entries(this.serializerView?.serialize(copy) ?? {})
        .filter(([key, value]) => value !== undefined && !(key in output) && !exposed.includes(key))
        .map(([key]) => key);
    } catch {
      // A @Transform() has failed on a member that was left out.
      return [];
    }
  }
}

function reshapedError(): Error {
  return new TypeError(
    "The serializer has renamed or regrouped a transformer's output, so `only` and ?fields= cannot be applied to it. Do that work in the transformer.",
  );
}
