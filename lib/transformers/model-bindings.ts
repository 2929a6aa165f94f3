import type { TransformerBinding } from '../core/transformer';

const bindings = new Map<object, TransformerBinding>();

export function bindModel(model: Function, binding: TransformerBinding): void {
  bindings.set(model.prototype as object, binding);
}

/** `@UseTransformer()` binds any class that it decorates. A controller is never data, so its binding is removed. */
export function unbindModel(controller: Function): void {
  bindings.delete(controller.prototype as object);
}

export function listModelBindings(): [model: Function, binding: TransformerBinding][] {
  return [...bindings].map(([prototype, binding]) => [prototype.constructor, binding]);
}

export function countModelBindings(): number {
  return bindings.size;
}

/** Whether any model class has a transformer. If none has, no response needs to be searched for models. */
export function hasModelBindings(): boolean {
  return bindings.size > 0;
}

/** The binding of an instance's class, or of its nearest base class that has one. */
export function findModelBinding(model: object): TransformerBinding | undefined {
  for (let at: unknown = Object.getPrototypeOf(model); at; at = Object.getPrototypeOf(at)) {
    const binding = bindings.get(at as object);
    if (binding) return binding;
  }
  return undefined;
}
