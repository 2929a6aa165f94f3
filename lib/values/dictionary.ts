/** An object with any keys. */
export type Dictionary = Record<string, unknown>;

/** Whether a value is an object other than `null` or an array. Class instances count. */
export function isDictionary(value: unknown): value is Dictionary {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

export function isPlainObject(value: unknown): value is Dictionary {
  if (!isDictionary(value)) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  // Not compared with Object.prototype: under Jest, objects come from more than one realm.
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

/** Assigns a key that a client may have chosen: `__proto__` becomes an ordinary key, not the prototype. */
export function setOwn(target: Dictionary, key: string, value: unknown): void {
  if (key !== '__proto__') target[key] = value;
  else defineOwn(target, key, value);
}

/** Creates an ordinary own property, without calling a setter that the object inherits. */
export function defineOwn(target: object, key: string | symbol, value: unknown): boolean {
  const descriptor = { value, enumerable: true, writable: true, configurable: true };
  return Reflect.defineProperty(target, key, descriptor);
}

export function getOwn<T>(source: Readonly<Record<string, T>>, key: string): T | undefined {
  return Object.hasOwn(source, key) ? source[key] : undefined;
}

export function mapValues<T, R>(
  source: Readonly<Record<string, T>>,
  map: (value: T, key: string) => R,
): Record<string, R> {
  return Object.fromEntries(Object.entries(source).map(([key, value]) => [key, map(value, key)]));
}

export function undefinedIfEmpty<T extends object>(value: T): T | undefined {
  return Object.keys(value).length > 0 ? value : undefined;
}
