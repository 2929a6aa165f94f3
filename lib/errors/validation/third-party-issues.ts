import type { ValidationError } from '@nestjs/common';
import {
  type Dictionary,
  isDictionary,
  isPlainObject,
  undefinedIfEmpty,
} from '../../values/dictionary';
import { replaceDeep } from '../../values/visibility/replace-deep';
import type { FailureEntry } from '../failure';
import { parseClassValidatorErrors } from './class-validator-issues';
import { parseSchemaIssues, type SchemaIssue } from './standard-schema-issues';

/** The keys under which validators, and apps that imitate them, keep the submitted value. */
const VALUE_KEYS = ['value', 'target', 'input', 'received', 'actual', 'rejectedValue', 'context'];
const UNSAFE_KEYS = [...VALUE_KEYS, 'path', 'constraints'];
const FIELD_KEYS = ['field', 'property', 'path', 'param'];
const MESSAGE_KEYS = ['message', 'msg', 'messages', 'errors', 'error'];

export function toText(value: unknown): string | undefined {
  if (typeof value === 'number') return String(value);
  return typeof value === 'string' && value !== '' ? value : undefined;
}

/** One of class-validator's errors, or a copy of it. */
function isClassValidatorError(value: unknown): value is ValidationError {
  return (
    isDictionary(value) &&
    ('property' in value || 'target' in value) &&
    (isDictionary(value.constraints) || Array.isArray(value.children))
  );
}

/** An issue of Zod, Valibot, ArkType or Joi. */
function isSchemaIssue(value: unknown): value is SchemaIssue {
  if (!isDictionary(value) || typeof value.message !== 'string') return false;
  return Array.isArray(value.path) || ('kind' in value && 'input' in value);
}

export function isValidatorError(value: unknown): boolean {
  return isClassValidatorError(value) || isSchemaIssue(value);
}

/** Parses a list of errors in any common form: strings, validators' errors, or objects such as `{ field, msg }`. */
export function parseEntries(list: readonly unknown[]): FailureEntry[] {
  return list.flat().flatMap((item): FailureEntry[] => {
    if (isClassValidatorError(item)) return parseClassValidatorErrors([item], item.target);
    if (isSchemaIssue(item)) return parseSchemaIssues([item]);
    if (isPlainObject(item)) return parseEntryObject(item);
    if (item instanceof Error) return [];
    const message = toText(isDictionary(item) ? item.message : item);
    return message === undefined ? [] : [{ message }];
  });
}

function parseEntryObject(item: Dictionary): FailureEntry[] {
  const fieldKey = FIELD_KEYS.find((key) => toText(item[key]) !== undefined);
  const messageKey = MESSAGE_KEYS.find((key) => toTextList(item[key]));
  const known = [fieldKey, messageKey, 'code', 'rule', ...VALUE_KEYS];
  const rest = Object.fromEntries(Object.entries(item).filter(([key]) => !known.includes(key)));
  const isOnlyDetails = Object.keys(rest).join() === 'details';
  const messages = (messageKey && toTextList(item[messageKey])) || [undefined];
  return messages.map((message) => ({
    code: toText(item.code),
    field: fieldKey && toText(item[fieldKey]),
    rule: toText(item.rule),
    message,
    details: stripInputValues(isOnlyDetails ? rest.details : undefinedIfEmpty(rest)),
  }));
}

/** Parses a map such as `{ email: ['Taken.'] }`. Any other object gives no entries. */
export function parseFieldMap(map: Dictionary): FailureEntry[] {
  const lists = Object.entries(map).map(([field, messages]) =>
    toTextList(messages)?.map((message) => ({ field, message })),
  );
  return lists.every((list) => list !== undefined) ? lists.flat() : [];
}

function toTextList(value: unknown): string[] | undefined {
  const texts: unknown[] = [value].flat();
  const areTexts = texts.every((text): text is string => typeof text === 'string' && text !== '');
  return areTexts && texts.length > 0 ? texts : undefined;
}

/** Removes the submitted values, such as a password, from any validator's errors nested in `details`. */
export function stripInputValues(details: unknown): unknown {
  return replaceDeep(details, { matches: isValidatorError }, (found) =>
    found.map((error) => {
      const kept = Object.entries(error).filter(([key]) => !UNSAFE_KEYS.includes(key));
      return {
        ...Object.fromEntries(stripInputValues(kept) as typeof kept),
        ...sanitizeMessagesAndPath(error),
      };
    }),
  );
}

/** Messages and paths may hold the submitted value too, so they are rebuilt without it. */
function sanitizeMessagesAndPath(error: object): object {
  if (isSchemaIssue(error)) {
    const [{ message } = error] = parseSchemaIssues([{ ...error, keys: undefined }]);
    const path = error.path?.map((step) => (typeof step === 'object' ? step.key : step));
    return { message, path };
  }
  const issues = parseClassValidatorErrors(
    [{ ...(error as ValidationError), children: [] }],
    undefined,
  );
  const constraints = Object.fromEntries(issues.map(({ rule, message }) => [rule, message]));
  return { constraints: undefinedIfEmpty(constraints) };
}
