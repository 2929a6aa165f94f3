import type { MessageParams } from '../core/message';
import type { ValidationIssue } from '../core/validation-issue';
import type { Dictionary } from '../values/dictionary';
import type { ApiErrorOptions } from './api.exception';

/** One thing that is wrong, before it is translated into an `ErrorEntry`. */
export type FailureEntry = Partial<ValidationIssue> & { code?: string };

/** The parts of a thrown value that a client may see, before translation. */
export interface Failure {
  status: number;
  code: string;
  number?: number;
  /** The error's own message or i18n key, if it has one. */
  text?: string;
  params?: MessageParams;
  field?: string;
  /** Without entries, the failure itself is sent as the only entry. */
  entries?: readonly FailureEntry[];
  details?: unknown;
  /** Applies the `details` schema of the error's `defineError()` definition. */
  enforceDetailsSchema?: (details: unknown) => unknown;
  /** The exception's own response body, if `details` were taken from it. */
  body?: Dictionary;
  retryAfter?: number;
  headers?: ApiErrorOptions['headers'];
}

export const SERVER_FAILURE: Failure = {
  status: 500,
  code: 'server_error',
  text: 'Internal server error',
};
