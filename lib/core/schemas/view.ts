import type { StandardSchemaV1 } from '@standard-schema/spec';
import { type Class, isClass } from '../../values/class';
import { andThen } from '../../values/maybe-promise';
import { followRef, pruneToSchema, type SchemaNode } from '../../values/visibility/prune-to-schema';
import { rules } from '../checks/option-rules';
import { toJsonSchema } from './to-json-schema';

/** Describes a value that is sent: a Swagger DTO class, or a Zod, Valibot or ArkType schema. */
export type ViewType = Class | StandardSchemaV1;

const MAX_ISSUES_SHOWN = 5;

/** Whether a value is a Standard Schema. Functions count, because an ArkType schema is one. */
export function isSchema(value: unknown): value is StandardSchemaV1 {
  return !isClass(value) && '~standard' in Object(value);
}

export const viewRule = rules.where(
  'a class, or a Standard Schema such as a Zod, Valibot or ArkType object',
  (value) => typeof value === 'function' || isSchema(value),
);

export function listRequiredKeys(schema: StandardSchemaV1): string[] {
  const root: SchemaNode = toJsonSchema(schema, 'draft-2020-12', 'input') ?? {};
  return followRef(root, root).required ?? [];
}

/**
 * Creates a function that validates a value, and returns only the members that the schema names, possibly as a
 * promise. `subject` starts the error message, as in "The output of UserTransformer".
 */
export function createSchemaEnforcer(
  schema: StandardSchemaV1,
  subject: string,
): (value: unknown) => unknown {
  // Validation alone hides too little: ArkType keeps unknown keys, and so do loose objects in the other libraries.
  const root: SchemaNode | undefined = toJsonSchema(schema, 'draft-2020-12');
  return (value) =>
    andThen(schema['~standard'].validate(value), (result) => {
      if (!result.issues) return root ? pruneToSchema(result.value, root) : result.value;
      const issues = [...result.issues].slice(0, MAX_ISSUES_SHOWN).map(({ path = [], message }) => {
        const keys = [...path].map((step) => String(typeof step === 'object' ? step.key : step));
        return keys.length > 0 ? `${keys.join('.')}: ${message}` : message;
      });
      throw new TypeError(`${subject} does not fit its schema. ${issues.join('; ')}`);
    });
}
