import type { ResponsePlan } from '../../routes/route-plan';
import { type Dictionary, isPlainObject } from '../../values/dictionary';
import { asList, isLeaf, isObject } from '../../values/visibility/visible';

const byRoute = new WeakMap<ResponsePlan, WeakSet<object>>();

/** The class instances that have been through a route's transformers, and must not go through again. */
export class TransformedInstances {
  private readonly ofRequest = new WeakSet<object>();
  /** The instances of all requests to the route, since an in-memory cache may return them again. */
  private readonly ofRoute: WeakSet<object>;
  private isReplay = false;
  /** One of the handler's entities with its transformed output. It shows which fields the transformer hides. */
  private example: { model: Dictionary; output: object } | undefined;

  constructor(plan: ResponsePlan) {
    this.ofRoute = byRoute.get(plan) ?? new WeakSet();
    byRoute.set(plan, this.ofRoute);
  }

  /** Call this if the result did not come from the handler, and so may be a cache's copy of an earlier one. */
  expectReplay(): void {
    this.isReplay = true;
  }

  has(instance: object): boolean {
    return this.ofRequest.has(instance) || (this.isReplay && this.ofRoute.has(instance));
  }

  add(instance: object): void {
    this.ofRequest.add(instance);
    this.ofRoute.add(instance);
  }

  /** Adds a result's object, or the items of its list. */
  addResult(data: unknown): void {
    for (const item of asList(data) ?? [data]) if (isClassInstance(item)) this.add(item);
  }

  addExample(data: unknown, transformed: unknown): void {
    const [model, output] = [data, transformed].map((value) => (asList(value) ?? [value])[0]);
    if (isClassInstance(model) && isObject(output))
      this.example ??= { model: model as Dictionary, output };
  }

  /** Whether a value has the class of the handler's entities, and still has a field that the transformer hides. */
  isRawEntity(value: unknown): boolean {
    if (!this.example || !isObject(value)) return false;
    const { model, output } = this.example;
    if (Object.getPrototypeOf(value) !== Object.getPrototypeOf(model) || this.has(value))
      return false;
    const isSet = (key: string): boolean => (value as Dictionary)[key] !== undefined;
    return Object.keys(model).some((key) => !(key in output) && isSet(key));
  }
}

/** An entity is a class instance. A result that a cache has passed through JSON is not. */
export function isClassInstance(value: unknown): value is object {
  return isObject(value) && !isPlainObject(value) && !Array.isArray(value) && !isLeaf(value);
}
