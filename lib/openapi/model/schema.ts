import type { JsonSchema } from '../../envelope/slot';
import { isDictionary, mapValues } from '../../values/dictionary';

export interface Schema extends JsonSchema {
  $ref?: string;
  type?: string | string[];
  items?: Schema;
  properties?: Record<string, Schema>;
  required?: string[];
  /** `?fields=` may leave out what is required here. */
  'x-sparse'?: boolean;
}

export const STRING: Schema = { type: 'string' };
export const BINARY: Schema = { type: 'string', format: 'binary' };
export const DATE_TIME: Schema = { type: 'string', format: 'date-time' };
export const BOOLEAN: Schema = { type: 'boolean' };
export const INTEGER: Schema = { type: 'integer' };
export const OPEN_OBJECT: Schema = { type: 'object', additionalProperties: true };

export function objectSchema(
  required: Record<string, Schema>,
  optional: Record<string, Schema> = {},
): Schema {
  const names = Object.keys(required);
  return {
    type: 'object',
    properties: { ...required, ...optional },
    ...(names.length > 0 && { required: names }),
  };
}

export function arraySchema(items: Schema): Schema {
  return { type: 'array', items };
}

export function enumSchema(values: readonly (string | number)[]): Schema {
  return { ...(values.every((value) => typeof value === 'string') && STRING), enum: [...values] };
}

/** Joins schemas, dropping duplicates. A single schema is returned unwrapped. */
export function anyOf(schemas: readonly Schema[]): Schema {
  const distinct = [...new Map(schemas.map((schema) => [JSON.stringify(schema), schema])).values()];
  return distinct.length > 1 ? { anyOf: distinct } : (distinct[0] ?? {});
}

/** The schema of one item, of an array of items, or of both if `isList` is `undefined`. */
export function itemOrArray(item: Schema, isList: boolean | undefined): Schema[] {
  if (isList === undefined) return [item, arraySchema(item)];
  return [isList ? arraySchema(item) : item];
}

const SCHEMA_KEYWORDS = ['items', 'additionalProperties', 'propertyNames', 'not'];
const SCHEMA_ARRAY_KEYWORDS = ['items', 'prefixItems', 'anyOf', 'oneOf', 'allOf'];
const SCHEMA_MAP_KEYWORDS = ['properties', 'patternProperties'];

/** Copies a schema, applying `change` to each nested schema and then to the schema itself. */
export function mapSchemas(schema: Schema, change: (schema: Schema) => Schema): Schema {
  const mapChild = (child: unknown): Schema => mapSchemas(child as Schema, change);
  return change(
    mapValues(schema, (value, key) => {
      if (Array.isArray(value))
        return SCHEMA_ARRAY_KEYWORDS.includes(key) ? value.map(mapChild) : value;
      if (!isDictionary(value)) return value;
      if (SCHEMA_MAP_KEYWORDS.includes(key)) return mapValues(value, mapChild);
      return SCHEMA_KEYWORDS.includes(key) ? mapChild(value) : value;
    }),
  );
}

/** Returns the non-null part of a nullable schema, in any OpenAPI version. `undefined` if it is not nullable. */
export function unwrapNullable({ nullable, ...schema }: Schema): Schema | undefined {
  const choices = (schema.anyOf ?? schema.oneOf) as Schema[] | undefined;
  if (choices?.length === 2 && choices.some(({ type }) => type === 'null'))
    return unwrapReference(choices.find(({ type }) => type !== 'null') ?? {});
  const types = [schema.type ?? []].flat();
  if (!nullable && !types.includes('null')) return undefined;
  const others = types.filter((type) => type !== 'null');
  return unwrapReference(others.length === 1 ? { ...schema, type: others[0] } : schema);
}

/** Swagger puts a reference in `allOf`, since OpenAPI 3.0 ignores a keyword beside `$ref`. */
function unwrapReference(schema: Schema): Schema {
  const [first, ...others] = (schema.allOf ?? []) as Schema[];
  return first && others.length === 0 && !schema.properties ? first : schema;
}
