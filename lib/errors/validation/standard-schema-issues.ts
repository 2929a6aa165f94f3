import type { ValidationIssue } from '../../core/validation-issue';
import type { Dictionary } from '../../values/dictionary';

/** Standard Schema specifies only `message` and `path`. The other keys differ by library. */
export interface SchemaIssue extends Dictionary {
  message: string;
  path?: readonly (PropertyKey | { key: PropertyKey })[];
}

/** Keys that describe the rule, not the input. */
const RULE_ARGUMENTS = ['minimum', 'maximum', 'expected', 'format', 'divisor', 'requirement'];

export function parseSchemaIssues(issues: readonly SchemaIssue[]): ValidationIssue[] {
  return issues.flatMap((issue): ValidationIssue[] => {
    const segments = Array.from(issue.path ?? []);
    const path = segments.map((part) => String(typeof part === 'object' ? part.key : part));
    const rule = [issue.code, issue.type].find((name) => typeof name === 'string');
    // Zod reports all unknown keys of an object as one issue.
    if (rule === 'unrecognized_keys' && Array.isArray(issue.keys)) {
      return issue.keys.map((key) => ({
        field: [...path, key].join('.'),
        rule,
        message: 'Unrecognized key',
      }));
    }
    const params = Object.fromEntries(
      RULE_ARGUMENTS.filter((key) => key in issue).map((key) => [key, issue[key]]),
    );
    return [
      { field: path.join('.') || undefined, rule, message: stripInputFromMessage(issue), params },
    ];
  });
}

/** Valibot and ArkType end a message with the submitted value, which the issue has as `received` or `actual`. */
function stripInputFromMessage({ message, received, actual }: SchemaIssue): string {
  const input = [received, actual].find((text) => typeof text === 'string');
  if (!input) return message;
  const endings = [
    ` but received ${input}`,
    `: Received ${input}`,
    ` (was ${input})`,
    `, received '${input}'`,
  ];
  const ending = endings.find((text) => message.endsWith(text));
  return ending ? message.slice(0, -ending.length) : message;
}
