import type { Schema } from '../model/schema';

type RuleToSchema = (...constraints: never[]) => Schema;

const stringSchema = (keywords: Schema = {}): Schema => ({ type: 'string', ...keywords });
const withFormat = (format: string) => (): Schema => stringSchema({ format });

function enumSchema(values: unknown[]): Schema {
  const types = new Set(values.map((value) => typeof value));
  const [type = ''] = types;
  return { ...(types.size === 1 && type !== 'object' && { type }), enum: values };
}

/** Skips the reverse mappings of a numeric enum, such as `{ 0: 'Red' }`. */
const listEnumValues = (entity: Record<string, unknown>): unknown[] =>
  Object.entries(entity).flatMap(([key, value]) =>
    /^-?\d/.test(key) && !Array.isArray(entity) ? [] : [value],
  );

/** The JSON Schema keywords for each class-validator rule, by the rule's name. */
export const VALUE_RULES: Partial<Record<string, RuleToSchema>> = {
  isString: () => stringSchema(),
  isInt: () => ({ type: 'integer' }),
  isNumber: () => ({ type: 'number' }),
  isBoolean: () => ({ type: 'boolean' }),
  isObject: () => ({ type: 'object' }),
  isDate: withFormat('date-time'),
  isEnum: (entity: Record<string, unknown>) => enumSchema(listEnumValues(entity)),
  isIn: (values: unknown[]) => (Array.isArray(values) ? enumSchema(values) : {}),
  equals: (value: unknown) => enumSchema([value]),
  min: (minimum: number) => ({ minimum }),
  max: (maximum: number) => ({ maximum }),
  isDivisibleBy: (multipleOf: number) => ({ multipleOf }),
  isPositive: () => ({ exclusiveMinimum: 0 }),
  isNegative: () => ({ exclusiveMaximum: 0 }),
  minLength: (minLength: number) => stringSchema({ minLength }),
  maxLength: (maxLength: number) => stringSchema({ maxLength }),
  isLength: (minLength: number, maxLength?: number) => stringSchema({ minLength, maxLength }),
  // JSON Schema's patterns have no flags, so a pattern that depends on one is left out.
  matches: (pattern: RegExp | string, modifiers?: string) => {
    const { source, flags } = new RegExp(pattern, modifiers);
    return stringSchema(/[ims]/.test(flags) ? {} : { pattern: source });
  },
  isEmail: withFormat('email'),
  isUuid: withFormat('uuid'),
  isUrl: () => stringSchema(),
  isDateString: () => stringSchema(),
  isIso8601: () => stringSchema(),
  isNumberString: () => stringSchema(),
};

/** The rules that apply to an array itself, not to its items. */
export const LIST_RULES: Partial<Record<string, RuleToSchema>> = {
  isArray: () => ({}),
  arrayNotEmpty: () => ({ minItems: 1 }),
  arrayMinSize: (minItems: number) => ({ minItems }),
  arrayMaxSize: (maxItems: number) => ({ maxItems }),
  arrayUnique: () => ({ uniqueItems: true }),
};
