import type { ValidationError } from '@nestjs/common';
import type * as ClassValidator from 'class-validator';
import { loadPackage } from '../../core/checks/optional-package';
import type { ValidationIssue } from '../../core/validation-issue';
import type { Dictionary } from '../../values/dictionary';

type RuleMetadata = ReturnType<ClassValidator.MetadataStorage['getTargetValidationMetadatas']>;

const rulesByClass = new WeakMap<object, RuleMetadata>();

/** The rules that class-validator's decorators declare on a class. */
export function getDeclaredRules(type: Function): RuleMetadata {
  let declared = rulesByClass.get(type);
  if (!declared) {
    const validator = loadPackage('class-validator', 'ValidationPipe') as typeof ClassValidator;
    declared = validator.getMetadataStorage().getTargetValidationMetadatas(type, '', false, false);
    rulesByClass.set(type, declared);
  }
  return declared;
}

/** One issue for each failed rule. `validated` is the object that the errors are about. */
export function parseClassValidatorErrors(
  errors: readonly ValidationError[],
  validated: unknown,
  parent?: string,
): ValidationIssue[] {
  return errors.flatMap(({ property, constraints = {}, contexts, children = [] }) => {
    const field = [parent, property].filter((part) => part !== undefined).join('.') || undefined;
    const issues = Object.entries(constraints).map(([rule, text]) => {
      const { message, args } = parseI18nMessage(String(text));
      return {
        field,
        rule,
        message,
        get params() {
          return {
            property,
            ...args,
            ...findRuleArguments(validated, property, rule),
            ...(contexts?.[rule] as object | undefined),
          };
        },
      };
    });
    const nested = (validated as Dictionary | undefined)?.[property];
    return [...issues, ...parseClassValidatorErrors(children, nested, field)];
  });
}

/** `nestjs-i18n` writes a message as `key|{"value":…}`. Splits it into key and arguments, without the input value. */
function parseI18nMessage(text: string): { message: string; args?: Dictionary } {
  const separator = text.indexOf('|{"');
  if (separator < 0) return { message: text };
  try {
    const { value: _submitted, ...args } = JSON.parse(text.slice(separator + 1)) as Dictionary;
    return { message: text.slice(0, separator), args };
  } catch {
    return { message: text };
  }
}

/** A rule's arguments under class-validator's own names: `@Min(1)` gives `constraint1: 1`. */
function findRuleArguments(validated: unknown, property: string, rule: string): Dictionary {
  const type = (validated as object | undefined)?.constructor;
  if (typeof type !== 'function') return {};
  const declared = getDeclaredRules(type).find(
    ({ propertyName, name }) => propertyName === property && name === rule,
  );
  const values: unknown[] = declared?.constraints ?? [];
  const params = values.map((value) => (Array.isArray(value) ? value.join(', ') : value));
  return Object.fromEntries(params.map((value, index) => [`constraint${index + 1}`, value]));
}
