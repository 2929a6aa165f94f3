import type { HttpException } from '@nestjs/common';
import { reasonPhrase } from '../core/status';
import { type Dictionary, isDictionary, isPlainObject } from '../values/dictionary';
import { callToJson, copyVisible } from '../values/visibility/visible';
import type { Failure, FailureEntry } from './failure';
import {
  isValidatorError,
  parseEntries,
  parseFieldMap,
  stripInputValues,
  toText,
} from './validation/third-party-issues';

const FIELD_LIST_KEYS = ['errors', 'fieldErrors'];
const OTHER_PHRASES = ['', 'misdirected', 'unprocessable entity'];

/** Extracts the message, code, entries and details that an app or a library has put in an `HttpException`. */
export function parseException(exception: HttpException): Partial<Failure> {
  const response: unknown = exception.getResponse();
  const parsed = isDictionary(response) ? parseBody(response, exception) : parseMessage(response);
  // nestjs-i18n keeps its validation errors on the exception, outside the body.
  parsed.entries ??= parseValidatorErrors((exception as { errors?: unknown }).errors);
  return parsed;
}

function parseMessage(message: unknown): Partial<Failure> {
  return Array.isArray(message) ? { entries: parseEntries(message) } : { text: toText(message) };
}

function parseBody(response: Dictionary, exception: HttpException): Partial<Failure> {
  // An Error may hold secrets, so only a validator's issues are taken from it.
  if (response instanceof Error) return { entries: parseValidatorErrors(response.issues) };
  if (isValidatorError(response) && !('message' in response))
    return { entries: parseEntries([response]) };
  const body = callToJson(response);
  if (!isDictionary(body)) return parseMessage(body);

  const isDetail = (key: string): boolean => {
    const value = body[key];
    if (key === 'message') return isPlainObject(value);
    if (key !== 'error') return key !== 'statusCode' && key !== 'errorCode';
    return value !== undefined && !(value instanceof Error) && !isReasonPhrase(value, exception);
  };
  const details = Object.keys(body).some(isDetail)
    ? copyVisible(response, body, undefined, (key) => Object.hasOwn(body, key) && isDetail(key))
    : undefined;
  const { text, entries = findFieldEntries(body) } = parseMessage(body.message);
  return {
    text,
    entries,
    code: toText(body.errorCode),
    field: toText(body.field),
    details: details && stripInputValues(details),
    body,
  };
}

/** Whether `error` only repeats the status. Nest's phrases differ a little from Node's, such as `Misdirected`. */
function isReasonPhrase(error: unknown, exception: HttpException): boolean {
  if (typeof error !== 'string') return false;
  const phrase = reasonPhrase(exception.getStatus());
  return error === phrase || [phrase.toLowerCase(), ...OTHER_PHRASES].includes(error.toLowerCase());
}

function findFieldEntries(body: Dictionary): FailureEntry[] | undefined {
  for (const key of Object.keys(body)) {
    const value = body[key];
    if (typeof value !== 'object') continue;
    const entries =
      parseValidatorErrors(value) ?? (FIELD_LIST_KEYS.includes(key) ? parseFieldList(value) : []);
    if (entries.some(({ field }) => field !== undefined)) return entries;
  }
  return undefined;
}

/** Parses a body's `errors` or `fieldErrors`. The entries get no details: the failure's own details hold them. */
function parseFieldList(value: unknown): FailureEntry[] {
  if (isPlainObject(value)) return parseFieldMap(value);
  const entries = Array.isArray(value) ? parseEntries(value) : [];
  return entries.map((entry) => ({ ...entry, details: undefined }));
}

export function parseValidatorErrors(value: unknown): FailureEntry[] | undefined {
  const isList = Array.isArray(value) && value.length > 0 && value.every(isValidatorError);
  return isList ? parseEntries(value) : undefined;
}

/** The ZodError in an exception of `nestjs-zod`. */
export function findZodError(thrown: unknown): { issues?: unknown } | undefined {
  const { getZodError } = (thrown ?? {}) as { getZodError?: unknown };
  return typeof getZodError === 'function' ? (getZodError.call(thrown) as object) : undefined;
}
