import { BadRequestException, ForbiddenException } from '@nestjs/common';
import { isObject } from '../values/visibility/visible';
import type { MessageParams } from './message';
import { withoutStackTrace } from './stack-traces';

export interface ValidationIssue {
  field?: string;
  rule?: string;
  message: string;
  /** Parameters for the rule's translation. They never include the submitted value. */
  params?: MessageParams;
  /** Sent as the entry's `details`. */
  details?: unknown;
}

export interface AttachedIssues {
  issues: readonly ValidationIssue[];
  /** Whether the app's own `exceptionFactory` made the exception, whose status and message are then kept. */
  hasCustomFactory: boolean;
}

// Issues are stored beside the exception, not on it, so that raw routes, GraphQL and the app's filters see no change.
const issuesByException = new WeakMap<object, AttachedIssues>();

export function attachIssues<T>(exception: T, attached: AttachedIssues): T {
  if (isObject(exception)) issuesByException.set(exception, attached);
  return exception;
}

export function findAttachedIssues(exception: unknown): AttachedIssues | undefined {
  return issuesByException.get(exception as object);
}

/** Creates the validation error for a bad query parameter or key. `message` says what is allowed. */
export function invalidField(field: string, rule: string, message: string): BadRequestException {
  return createValidationError([{ field, rule, message }]);
}

/** Creates a validation error with an entry for each issue. */
export function createValidationError(issues: readonly ValidationIssue[]): BadRequestException {
  const messages = issues.map(({ message }) => message);
  const exception = withoutStackTrace(() => new BadRequestException(messages));
  return attachIssues(exception, { issues, hasCustomFactory: false });
}

/** Like {@link invalidField}, with a message that starts with the name: `page` + `must be given only once`. */
export function invalidParameter(name: string | false, rule: string, demand: string): Error {
  return invalidField(String(name), rule, `${name} ${demand}`);
}

/** Creates the 403 for a query parameter that names something which `@Restrict()` keeps from this user. */
export function forbiddenName(parameter: string | false, name: string): Error {
  const message = `${parameter} must not name ${name}, which you may not see`;
  const exception = withoutStackTrace(() => new ForbiddenException(message));
  const issues = [{ field: String(parameter), message }];
  // As with an app's own factory, the exception keeps its status and code, and only gains the field.
  return attachIssues(exception, { issues, hasCustomFactory: true });
}
