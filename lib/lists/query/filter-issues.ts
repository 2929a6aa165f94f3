import { LIMITS } from '../../core/limits';
import {
  createValidationError,
  findAttachedIssues,
  type ValidationIssue,
} from '../../core/validation-issue';

/** Collects what is wrong with a request's filters, so that one answer has an entry for each bad parameter. */
export class FilterIssues {
  private readonly issueByKey = new Map<string, ValidationIssue>();

  /** Runs `read` for the parameter `key`, and keeps its validation error. Any other error, such as a 403, is thrown. */
  collect<T>(key: string, read: () => T): T | undefined {
    try {
      return read();
    } catch (error) {
      const attached = findAttachedIssues(error);
      const issue = attached?.issues[0];
      if (!issue || attached.hasCustomFactory) throw error;
      if (!this.issueByKey.has(key)) this.issueByKey.set(key, withParameter(issue, key));
      return undefined;
    }
  }

  /** Whether there are as many issues as a request may have filters. Further parameters are not worth reading. */
  get isFull(): boolean {
    return this.issueByKey.size >= LIMITS.filters;
  }

  throwIfAny(): void {
    if (this.issueByKey.size > 0) throw createValidationError([...this.issueByKey.values()]);
  }
}

/** Creates the validation error for one filter. `name` is `filter`, and `key` the whole parameter. */
export function invalidFilter(
  name: string | false,
  key: string,
  rule: string,
  message: string,
): Error {
  return createValidationError([withParameter({ field: String(name), rule, message }, key)]);
}

function withParameter(issue: ValidationIssue, key: string): ValidationIssue {
  // The key of an unknown filter is the client's own text, of any length.
  return { ...issue, details: { parameter: key.slice(0, LIMITS.fieldLength) } };
}
