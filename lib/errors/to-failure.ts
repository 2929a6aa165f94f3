import { HttpException } from '@nestjs/common';
import { isHttpException } from '../core/nest-classes';
import { defaultCode } from '../core/status';
import { findAttachedIssues, type ValidationIssue } from '../core/validation-issue';
import { isDictionary } from '../values/dictionary';
import { ApiException } from './api.exception';
import { findZodError, parseException, parseValidatorErrors } from './exception-body';
import { type Failure, type FailureEntry, SERVER_FAILURE } from './failure';
import { toText } from './validation/third-party-issues';

/** Converts any thrown value. If `thrown` is a result of `errors.map`, `original` is the error that was mapped. */
export function toFailure(thrown: unknown, validationStatus: number, original = thrown): Failure {
  if (!isHttpException(thrown)) return SERVER_FAILURE;
  const status = thrown.getStatus();
  if (!Number.isInteger(status) || status < 200 || status > 599) return SERVER_FAILURE;

  const attached = findAttachedIssues(thrown);
  if (attached && !attached.hasCustomFactory)
    return createValidationFailure(status === 400 ? validationStatus : status, attached.issues);
  const zodIssues = status === 400 && parseValidatorErrors(findZodError(thrown)?.issues);
  if (zodIssues) return createValidationFailure(validationStatus, zodIssues);
  const failure = fromException(thrown, status);
  const issues = (attached ?? findAttachedIssues(original))?.issues;
  return issues && status < 500 ? addIssueFields(failure, issues) : failure;
}

/** Adds field names to the result of an app's own `exceptionFactory`. Its entries are kept, and matched by message. */
function addIssueFields(failure: Failure, issues: readonly ValidationIssue[]): Failure {
  if (failure.field !== undefined) return failure;
  if (!failure.entries?.length) return { ...failure, entries: issues };
  const byMessage = Map.groupBy(issues, ({ message }): string | undefined => message);
  const entries = failure.entries.map((entry) => {
    const issue = entry.field === undefined && byMessage.get(entry.message)?.shift();
    return issue ? { ...entry, field: issue.field, rule: entry.rule ?? issue.rule } : entry;
  });
  return { ...failure, entries };
}

function fromException(thrown: HttpException, status: number): Failure {
  if (thrown instanceof ApiException) return fromApiException(thrown, status);
  const { text, entries, code: bodyCode, field, details, body } = parseException(thrown);
  const { errorCode } = thrown as { errorCode?: unknown };
  const code = toText(errorCode) ?? bodyCode ?? defaultCode(status);
  return { status, code, text, entries, field, details, body };
}

function fromApiException({ code, number, init }: ApiException, status: number): Failure {
  return {
    status,
    code,
    number,
    text: toText(init.message),
    params: init.params,
    field: init.field,
    entries: sanitizeEntries(init.errors),
    details: init.details,
    enforceDetailsSchema: init.enforce,
    retryAfter: init.retryAfter,
    headers: init.headers,
  };
}

export function createValidationFailure(
  status: number,
  entries?: readonly FailureEntry[],
): Failure {
  return { status, code: 'validation_failed', text: 'Validation failed', entries };
}

/** An `ApiException`'s entries may come from an upstream service, so their types are not trusted. */
function sanitizeEntries(errors: unknown): Failure['entries'] {
  if (!Array.isArray(errors)) return undefined;
  return errors.filter(isDictionary).map(({ code, field, rule, message, details }) => ({
    code: toText(code),
    field: toText(field),
    rule: toText(rule),
    message: toText(message),
    details,
  }));
}
