import { defineOwn, type Dictionary } from '../dictionary';

/* Empty objects that keep an instance's class. Each inherits from a proxy, which decides what a missing key gives. */

interface Forwarding {
  readonly original: Dictionary;
  /** The keys that the copy gets as its own. These are never forwarded, so a deleted one stays deleted. */
  readonly ownKeys: readonly string[];
  /** Whether any other key, such as a getter's, may be read. */
  readonly forwardsKey: (key: string) => boolean;
}

type GetTrap = (prototype: object, key: string | symbol, copy: Dictionary) => unknown;

const forwardings = new WeakMap<object, Forwarding>();
const forwardingProxies = new WeakMap<object, object>();
const blankProxies = new WeakMap<object, object>();

/**
 * An empty object of the original's class, which reads its getters from the original. On an ordinary copy, getters
 * would miss `#private` fields and omitted members, and a getter that should be omitted would still be readable.
 */
export function createForwardingCopy(forwarding: Forwarding): Dictionary {
  const copy = createEmpty(forwarding.original, forwardingProxies, readForwarded);
  forwardings.set(copy, forwarding);
  return copy;
}

/**
 * An empty object of the original's class, with none of its methods or getters. It holds a `toJSON` result, on
 * which an ORM's methods would fail for lack of their internal state.
 */
export function createBlankInstance(original: object): Dictionary {
  return createEmpty(original, blankProxies, (prototype, key, copy) =>
    Reflect.get(key === 'constructor' ? prototype : Object.prototype, key, copy),
  );
}

function createEmpty(original: object, proxies: WeakMap<object, object>, get: GetTrap): Dictionary {
  const prototype = Object.getPrototypeOf(original) as object;
  let proxy = proxies.get(prototype);
  if (!proxy) {
    proxy = new Proxy(Object.create(prototype) as object, {
      get,
      // Bypass the class's setters, which could write to state that the original shares.
      set: (_prototype, key, value, copy: object) => defineOwn(copy, key, value),
    });
    proxies.set(prototype, proxy);
  }
  return Object.create(proxy) as Dictionary;
}

function readForwarded(prototype: object, key: string | symbol, copy: Dictionary): unknown {
  const forwarding = forwardings.get(copy);
  if (!forwarding || typeof key === 'symbol') return Reflect.get(prototype, key, copy);
  const { original, ownKeys, forwardsKey } = forwarding;
  // The original may itself be a blank instance, which hides its class's toJSON.
  if (key === 'toJSON' && original.toJSON === undefined) return undefined;
  const descriptor = findDescriptor(prototype, key);
  if (typeof descriptor?.value === 'function') return descriptor.value;
  if (ownKeys.includes(key) || !forwardsKey(key)) return undefined;
  // Once an interceptor has removed a member, getters run on the copy, so that they cannot bring it back.
  const isRedacted = ownKeys.some((own) => copy[own] === undefined && original[own] !== undefined);
  return descriptor?.get && isRedacted ? descriptor.get.call(copy) : original[key];
}

function findDescriptor(prototype: object | null, key: string): PropertyDescriptor | undefined {
  if (!prototype) return undefined;
  return (
    Object.getOwnPropertyDescriptor(prototype, key) ??
    findDescriptor(Object.getPrototypeOf(prototype) as object | null, key)
  );
}
