import { HttpException } from '@nestjs/common';
import { validateHeaderName, validateHeaderValue } from 'node:http';
import { rules } from '../core/checks/option-rules';
import type { MessageParams } from '../core/message';
import type { ErrorEntry } from '../core/outcome';
import { defaultCode, reasonPhrase } from '../core/status';

/** The optional parts of an error, besides its code and message. */
export interface ApiErrorOptions {
  /** The dotted path of the input that is at fault. */
  field?: string;
  /** Extra information, which is sent to the client. */
  details?: unknown;
  /** How many seconds the client should wait. It is sent as `Retry-After` and `meta.retry_after`. */
  retryAfter?: number;
  /** More headers for the response. */
  headers?: Readonly<Record<string, string | number | readonly string[]>>;
  /** The underlying error, for logs and the reporter. The client never gets it. */
  cause?: unknown;
}

/** The argument of `new ApiException()`. */
export interface ApiExceptionInit extends ApiErrorOptions {
  /** The HTTP status, from 400 to 599. */
  status: number;
  /**
   * The machine-readable code that clients switch on.
   * @default the first entry's code, else the status's
   */
  code?: string;
  /** The error's number, for envelopes that send one. */
  number?: number;
  /** The text to send, or an i18n key. */
  message?: string;
  /** One entry for each thing that is wrong. By default, the error itself is the only entry. */
  errors?: readonly (Omit<ErrorEntry, 'code'> & { code?: string })[];
}

export const errorStatusRule = rules.integer(400, 599);

/**
 * An exception that specifies its whole response: status, code, message, entries and headers.
 * @example throw new ApiException({ status: 422, errors: [{ field: 'email', message: 'Taken.' }] });
 */
export class ApiException extends HttpException {
  /** The machine-readable code that clients switch on. */
  readonly code: string;
  /** The error's number, for envelopes that send one. */
  readonly number: number | undefined;
  /** @internal */
  declare readonly init: ApiExceptionInit & {
    params?: MessageParams;
    enforce?: (details: unknown) => unknown;
  };

  constructor(init: ApiExceptionInit) {
    errorStatusRule(init.status, 'ApiException status');
    const code = init.code ?? init.errors?.[0]?.code ?? defaultCode(init.status);
    rules.text(code, 'ApiException code');
    for (const [name, value] of Object.entries(init.headers ?? {})) {
      validateHeaderName(name);
      validateHeaderValue(name, String(value));
    }
    // Nest sends this body on a raw route.
    const body = {
      statusCode: init.status,
      message: init.message ?? reasonPhrase(init.status),
      errorCode: code,
    };
    super(body, init.status, { cause: init.cause });
    this.code = code;
    this.number = init.number;
    Object.defineProperty(this, 'init', { value: init });
  }
}
