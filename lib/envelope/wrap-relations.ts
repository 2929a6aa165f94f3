import type { DataShape } from '../core/outcome';
import { isDictionary } from '../values/dictionary';

/** Copies transformed data, with each included relation nested under `key`: `{ role: { data: { … } } }`. */
export function wrapRelations(data: unknown, shape: DataShape | undefined, key: string): unknown {
  if (Array.isArray(data)) {
    return data.map((item, index) =>
      wrapRelations(item, Array.isArray(shape) ? shape[index] : shape, key),
    );
  }
  if (!shape || Array.isArray(shape) || !isDictionary(data)) return data;
  const wrapped = Object.entries(shape.relations)
    .filter(([name]) => Object.hasOwn(data, name))
    .map(([name, nested]) => [name, { [key]: wrapRelations(data[name], nested, key) }]);
  return wrapped.length > 0 ? { ...data, ...Object.fromEntries(wrapped) } : data;
}
