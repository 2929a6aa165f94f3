const wrapped = new WeakMap<object, Set<string>>();

/**
 * Wraps a method of an app's enhancer, at most once for each `purpose`. The target is an instance, or the prototype of
 * a request-scoped class.
 */
export function wrapMethod<Args extends unknown[], Result>(
  target: object,
  name: string,
  around: (original: (...args: Args) => Result, self: object, ...args: Args) => Result,
  purpose = name,
): void {
  const purposes = wrapped.get(target) ?? new Set();
  if (purposes.has(purpose)) return;
  wrapped.set(target, purposes.add(purpose));
  const method = Reflect.get(target, name) as (...args: Args) => Result;
  // Unlike an assignment, this does not throw on a frozen object, which stays unwrapped.
  Reflect.defineProperty(target, name, {
    configurable: true,
    writable: true,
    value(this: object, ...args: Args): Result {
      return around((...inner) => method.apply(this, inner), this, ...args);
    },
  });
}
