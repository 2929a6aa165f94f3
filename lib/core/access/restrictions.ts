import { type OptionRule, rules } from '../checks/option-rules';
import { fieldNameRule } from '../field-path';
import type { ResponseContext } from '../response-context';

/** Says whether this request may see something. Only `true` allows. */
export type AccessRule = (context: ResponseContext) => boolean | Promise<boolean>;

/** The options of `@Restrict()`. */
export interface Restrictions {
  /**
   * A rule for each field. A name may be dotted, or be a relation's, and covers every path below it.
   * @example { margin: isAdmin, 'customer.email': isSupport }
   */
  fields?: Readonly<Record<string, AccessRule>>;
  /**
   * A rule for each format. It goes on a route or a controller.
   * @example { csv: isAccountant }
   */
  formats?: Readonly<Record<string, AccessRule>>;
}

/** One rule of a `@Restrict()`, with the field or the format that it guards. */
export interface NamedRule {
  readonly name: string;
  readonly allows: AccessRule;
}

const METADATA_KEY = 'nest-api-response:restrictions';

const membersRule = rules.shape({
  fields: rules.valuesOf(rules.function),
  formats: rules.valuesOf(rules.function),
} satisfies Record<keyof Restrictions, OptionRule>);

const compiled = new WeakMap<object, readonly NamedRule[]>();
let isAnyClassRestricted = false;

export function restrictClass(target: object, restrictions: Restrictions): void {
  Reflect.defineMetadata(METADATA_KEY, [...getClassRestrictions(target), restrictions], target);
  isAnyClassRestricted = true;
}

/** The restrictions of a class and of its base classes. */
export function getClassRestrictions(target: object): readonly Restrictions[] {
  return (Reflect.getMetadata(METADATA_KEY, target) as Restrictions[] | undefined) ?? [];
}

/** Whether any class has a `@Restrict()`. If none has, no result needs to be searched for restricted models. */
export function hasRestrictedClasses(): boolean {
  return isAnyClassRestricted;
}

/** Checks some restrictions, and lists their rules. A declaration gives the same rule objects each time. */
export function listRules(
  declared: readonly Restrictions[],
  kind: keyof Restrictions,
): NamedRule[] {
  return declared.flatMap((restrictions) => {
    membersRule(restrictions, '@Restrict()');
    const byName = restrictions[kind];
    if (!byName) return [];
    const named =
      compiled.get(byName) ?? Object.entries(byName).map(([name, allows]) => ({ name, allows }));
    compiled.set(byName, named);
    for (const { name } of named) fieldNameRule(name, `A key of @Restrict().${kind}`);
    return named;
  });
}
