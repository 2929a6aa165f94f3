import type { TransformOptions } from '../../core/transformer';
import { toPascal } from '../model/components';
import type { Schema } from '../model/schema';

/* Applies the `with`, `without` and `only` options of a transformer binding to a schema. */

/** Whether the options leave out any of the transformer's fields or relations. */
export function hidesFields({ only, without }: TransformOptions = {}): boolean {
  return Boolean(only?.length) || Boolean(without?.length);
}

/** Drops the properties or relations that `without` names. */
export function omitExcluded<T>(
  members: Iterable<[string, T]>,
  { without }: TransformOptions,
): [string, T][] {
  return [...members].filter(([name]) => !without?.includes(name));
}

export function selectProperties(schema: Schema, options: TransformOptions): [string, Schema][] {
  const { only } = options;
  return omitExcluded(Object.entries(schema.properties ?? {}), options).filter(
    ([name]) => !only?.length || only.includes(name),
  );
}

/** Copies a schema with new properties. Names in `required` that are not among them are dropped. */
export function withProperties(
  { required: _replaced, ...schema }: Schema,
  properties: [string, Schema][],
  required: readonly string[],
): Schema {
  const names = required.filter((name) => properties.some(([key]) => key === name));
  return {
    ...schema,
    properties: Object.fromEntries(properties),
    ...(names.length > 0 && { required: names }),
  };
}

export function getRelationOptions(relation: string, options: TransformOptions): TransformOptions {
  const prefix = `${relation}.`;
  const stripPrefix = (paths: readonly string[] = []): string[] =>
    paths.filter((path) => path.startsWith(prefix)).map((path) => path.slice(prefix.length));
  return { with: stripPrefix(options.with), without: stripPrefix(options.without) };
}

/** Spells the options for a schema's name, such as `WithRegionOnlyIdName`. */
export function toOptionsLabel(options: TransformOptions): string {
  return (['with', 'without', 'only'] as const)
    .map((key) => (options[key]?.length ? [key, ...options[key].toSorted()] : []))
    .flatMap((words) => words.map(toPascal))
    .join('');
}
