import { jsonApi } from './built-in/json-api';
import { none } from './built-in/none';
import { problemDetails } from './built-in/problem-details';
import { bare, standard } from './built-in/standard';

/** The built-in envelopes. Their `success` and `failure` halves can be mixed. */
export const envelopes = {
  /** `{ success, message, data, meta }` and `{ success, message, errors, meta }` */
  standard,
  /** Successes unwrapped, standard failures. */
  bare,
  /** Successes unwrapped, failures by RFC 9457. */
  problemDetails,
  /** JSON:API 1.0, with compound documents. */
  jsonApi,
  /** Every status, `Content-Type` and body is Nest's own, so that no client has to change. */
  none,
} as const;

// An app that iterates over `envelopes`, say to offer clients a choice, relies on error bodies that `none` lacks.
Object.defineProperty(envelopes, 'none', { enumerable: false });
