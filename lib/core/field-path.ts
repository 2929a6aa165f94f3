import { type OptionRule, rules } from './checks/option-rules';

/* Dotted paths to fields, such as `customer.name`. */

/** The last step of a path that counts the rows of a relation, as in `lines._count`. */
const COUNT_STEP = '_count';

/** No name has a quote, a colon or a backslash, so a declared one can stand in SQL and in a JSON path. */
export const fieldNameRule: OptionRule = rules.where(
  "a field's name, or names with dots between them",
  (value) =>
    typeof value === 'string' && /^[\p{L}\d_$][\p{L}\d_$-]*(?:\.[\p{L}\d_$-]+)*$/u.test(value),
);

/** A key is one field, or several. */
export const keyRule: OptionRule = (key, place) =>
  (Array.isArray(key) && key.length > 0 ? rules.listOf(fieldNameRule) : fieldNameRule)(key, place);

export function toKeyPaths(key: string | readonly string[]): readonly string[] {
  return typeof key === 'string' ? [key] : [...key];
}

/** `a.b` gives `a` and `a.b`. */
export function withParentPaths(path: string): string[] {
  return path.split('.').map((_, index, steps) => steps.slice(0, index + 1).join('.'));
}

/** Whether two paths are the same, or one is below the other. */
export function pathsOverlap(a: string, b: string): boolean {
  return `${a}.`.startsWith(`${b}.`) || b.startsWith(`${a}.`);
}

/** `lines._count` gives `lines`. Any other path gives `undefined`. */
export function findCountedPath(path: string): string | undefined {
  return path.endsWith(`.${COUNT_STEP}`) ? path.slice(0, -COUNT_STEP.length - 1) : undefined;
}
