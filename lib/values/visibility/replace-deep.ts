import { type Dictionary, isPlainObject, setOwn } from '../dictionary';
import { andThen, type MaybePromise } from '../maybe-promise';
import {
  asList,
  callToJson,
  copyVisible,
  isLeaf,
  isObject,
  restoreClasses,
  type SerializerView,
} from './visible';

export interface DeepSearch {
  matches(value: object): boolean;
  /** Set if the class serializer will see the result. */
  readonly serializerView?: SerializerView;
  /** May replace an object's `toJSON` result before it is searched. */
  reviseJson?(jsonResult: object, parent: object): object;
}

/**
 * Replaces the objects that match, at any depth, with one call of `replace` for all of them. The input is not
 * changed: every object on the way to a match is copied.
 */
export function replaceDeep(
  root: unknown,
  search: DeepSearch,
  replace: (found: object[]) => MaybePromise<unknown[]>,
): unknown {
  if (!isObject(root)) return root;
  const walk = new DeepWalk(root, search);
  if (walk.found.length === 0) return root;
  return andThen(replace(walk.found), (replacements) => walk.rebuild(replacements).get(root));
}

/** Whether any object at any depth matches. */
export function containsDeep(root: unknown, search: DeepSearch): boolean {
  return isObject(root) && new DeepWalk(root, search).found.length > 0;
}

type Substitute = (member: unknown) => unknown;

class DeepWalk {
  readonly found: object[] = [];
  /** Each object that the walk has reached, with the objects that hold it. */
  private readonly parents = new Map<object, object[]>();
  /** The `toJSON` result of each object that has one. */
  private readonly jsonResults = new Map<object, object>();
  /** The members that the class serializer reads and JSON may not, such as `@Expose()` getters. */
  private readonly exposedMembers = new Map<object, [key: string, member: unknown][]>();

  constructor(
    root: object,
    private readonly search: DeepSearch,
  ) {
    this.parents.set(root, []);
    // A Map's iterator also visits what is added on the way, and each object once: cycles are safe.
    for (const value of this.parents.keys()) {
      if (search.matches(value)) this.found.push(value);
      else if (!isLeaf(value)) this.visit(value);
    }
  }

  /** Maps each match to its replacement, and each of its ancestors to a copy. */
  rebuild(replacements: readonly unknown[]): Map<unknown, unknown> {
    const { found, parents, jsonResults } = this;
    const { serializerView } = this.search;
    const substitutes = new Map<unknown, unknown>(found.map((old, at) => [old, replacements[at]]));
    const substitute: Substitute = (member) =>
      substitutes.has(member) ? substitutes.get(member) : member;
    const affected = new Set(found.flatMap((match) => parents.get(match) ?? []));
    for (const parent of affected)
      for (const outer of parents.get(parent) ?? []) affected.add(outer);

    const copies = new Map<object, object>();
    const matched = new Set(found);
    for (const parent of affected) {
      if (jsonResults.has(parent) && serializerView?.mirrors(parent, callToJson(parent)))
        jsonResults.delete(parent);
      const content = jsonResults.get(parent) ?? parent;
      if (!matched.has(content)) copies.set(parent, startCopy(parent, content));
      substitutes.set(parent, copies.get(parent) ?? substitute(content));
    }
    for (const [parent, copy] of copies) this.fill(copy, parent, substitute);
    if (serializerView) this.restoreClasses(copies, new Set(replacements));
    return substitutes;
  }

  /** Restores the classes that `toJSON` dropped. The serializer now gets its result, and needs them for `@Exclude()`. */
  private restoreClasses(copies: Map<object, object>, replacements: Set<unknown>): void {
    const isFinal = (value: object): boolean => replacements.has(value);
    for (const [parent, copy] of copies) {
      if (!this.jsonResults.has(parent)) continue;
      const members = copy as Dictionary;
      const original = (Array.isArray(copy) ? (asList(parent) ?? []) : parent) as Dictionary;
      for (const [key, member] of Object.entries(members))
        if (isObject(member)) setOwn(members, key, restoreClasses(original[key], member, isFinal));
    }
  }

  private visit(value: object): void {
    const { serializerView } = this.search;
    let content = callToJson(value);
    if (content !== value && isObject(content)) {
      content = this.search.reviseJson?.(content, value) ?? content;
      this.jsonResults.set(value, content as object);
    }
    if (isObject(content)) {
      const isMatch = content !== value && this.search.matches(content);
      for (const member of isMatch ? [content] : listMembers(content))
        this.addMember(member, value);
    }
    if (!serializerView || isPlainObject(value) || isCollection(value)) return;
    const keys = [
      ...(content === value ? [] : Object.keys(value)),
      ...serializerView.exposedKeys(value),
    ];
    const members = keys.map((key): [string, unknown] => [key, readExposed(value, key)]);
    for (const [, member] of members) this.addMember(member, value);
    if (members.length > 0) this.exposedMembers.set(value, members);
  }

  private addMember(member: unknown, parent: object): void {
    if (isObject(member) && !this.parents.get(member)?.push(parent))
      this.parents.set(member, [parent]);
  }

  private fill(copy: object, parent: object, substitute: Substitute): void {
    const content = this.jsonResults.get(parent) ?? parent;
    if (Array.isArray(copy)) for (const item of content as unknown[]) copy.push(substitute(item));
    else if (copy instanceof Set)
      for (const item of content as Set<unknown>) copy.add(substitute(item));
    else if (copy instanceof Map)
      for (const [key, member] of content as Map<unknown, unknown>)
        copy.set(key, substitute(member));
    else this.fillObject(copy as Dictionary, parent, substitute);
  }

  private fillObject(copy: Dictionary, parent: object, substitute: Substitute): void {
    for (const key of Object.keys(copy)) setOwn(copy, key, substitute(copy[key]));
    for (const [key, member] of this.exposedMembers.get(parent) ?? []) {
      const value = substitute(member);
      if (value !== member && !Object.hasOwn(copy, key) && copy[key] !== undefined)
        Object.defineProperty(copy, key, { value, configurable: true, writable: true });
    }
  }
}

/** An empty collection or a shallow copy. All copies are made before any is filled, since they may form a cycle. */
function startCopy(parent: object, content: object): object {
  if (Array.isArray(content)) return [];
  if (content instanceof Set) return new Set();
  return content instanceof Map ? new Map() : copyVisible(parent, content);
}

function isCollection(value: object): value is Set<unknown> | Map<unknown, unknown> | unknown[] {
  return Array.isArray(value) || value instanceof Set || value instanceof Map;
}

/** JSON shows nothing of a Set or a Map, but a serializer or a view may. */
function listMembers(content: object): Iterable<unknown> {
  if (Array.isArray(content)) return content as unknown[];
  return isCollection(content) ? content.values() : (Object.values(content) as unknown[]);
}

function readExposed(instance: object, key: string): unknown {
  const member = (instance as Dictionary)[key];
  const isMethod = typeof member === 'function' && !Object.hasOwn(instance, key);
  return isMethod ? (member as () => unknown).call(instance) : member;
}
