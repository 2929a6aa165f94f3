/** Any class, abstract ones too. */
export type Class<T = unknown> = abstract new (...args: never[]) => T;

/** Tells a class from a plain function: only a class's `prototype` property is read-only. */
export function isClass(value: unknown): value is Class {
  return (
    typeof value === 'function' &&
    Object.getOwnPropertyDescriptor(value, 'prototype')?.writable === false
  );
}
