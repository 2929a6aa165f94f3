import { inspect } from 'node:util';
import { type Dictionary, getOwn, isDictionary, isPlainObject } from '../../values/dictionary';

/** Checks one option, and throws an error that names it, its value and the fix. */
export type OptionRule = (value: unknown, name: string) => void;

export function describeValue(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(value);
  if (typeof value === 'function') return value.name || 'a function';
  // An instance, such as a query builder, is only named: its members may be large, or contain credentials.
  const depth = isPlainObject(value) || Array.isArray(value) ? 1 : -1;
  return inspect(value, { depth, breakLength: Infinity, maxArrayLength: 5 });
}

function rule(expected: string, test: (value: unknown) => boolean): OptionRule {
  return (value, name) => {
    if (!test(value)) throw new TypeError(`${name} is ${describeValue(value)}. Use ${expected}.`);
  };
}

const object = rule('an object', isDictionary);
const list = rule('a list', Array.isArray);

export const rules = {
  where: rule,
  object,
  any: (): void => undefined,
  boolean: rule('true or false', (value) => typeof value === 'boolean'),
  text: rule('a string that is not empty', (value) => typeof value === 'string' && value !== ''),
  function: rule('a function', (value) => typeof value === 'function'),
  class: rule(
    'a class (undefined often means a circular import)',
    (value) => typeof value === 'function',
  ),

  integer: (min: number, max = Infinity): OptionRule =>
    rule(
      max === Infinity
        ? `a whole number of ${min} or more`
        : `a whole number from ${min} to ${max}`,
      (value) => Number.isSafeInteger(value) && Number(value) >= min && Number(value) <= max,
    ),

  oneOf: (...allowed: unknown[]): OptionRule =>
    rule(`one of ${allowed.map(describeValue).join(', ')}`, (value) => allowed.includes(value)),

  listOf:
    (check: OptionRule): OptionRule =>
    (value, name) => {
      list(value, name);
      (value as unknown[]).forEach((item, index) => check(item, `${name}[${index}]`));
    },

  valuesOf:
    (check: OptionRule): OptionRule =>
    (value, name) => {
      object(value, name);
      for (const [key, item] of Object.entries(value as object)) check(item, `${name}.${key}`);
    },

  /** Accepts an object with these options and no others. Each may be left out, unless it is `required`. */
  shape:
    (optionRules: Record<string, OptionRule>, required: readonly string[] = []): OptionRule =>
    (value, name) => {
      object(value, name);
      const options = value as Dictionary;
      for (const key of new Set([...Object.keys(options), ...required])) {
        const check = getOwn(optionRules, key);
        if (!check) {
          const known = Object.keys(optionRules).join(', ') || 'none';
          throw new TypeError(`${name} has no option "${key}". Known: ${known}.`);
        }
        if (options[key] !== undefined || required.includes(key))
          check(options[key], `${name}.${key}`);
      }
    },
};

/** Runs a boot check, and starts the message of any error with `place`. */
export function withErrorPrefix<T>(place: string, check: () => T): T {
  try {
    return check();
  } catch (error) {
    if (error instanceof Error) error.message = `${place}: ${error.message}`;
    throw error;
  }
}
