import type { HttpException } from '@nestjs/common';
import { type OptionRule, rules } from '../core/checks/option-rules';
import type { ResponseContext } from '../core/response-context';
import type { Class } from '../values/class';
import { errorStatusRule } from './api.exception';
import { type AnyDefinedError, isDefinedError } from './define-error';

/** Maps a class of errors to an HTTP exception. See the option `errors.map`. */
export interface ErrorMapping<Thrown = Error> {
  /** The class to match, subclasses included. The mapping of the nearest class is tried first. */
  from: Class<Thrown>;
  /** Returns the exception to answer with, or `undefined` to try the next mapping. */
  to(error: Thrown, context: ResponseContext): HttpException | undefined;
}

/** A provider that is notified of server errors. See the option `errors.reporter`. */
export interface ErrorReporter {
  /** Receives the thrown value of every 5xx. It may be async; the response does not wait for it. */
  report(error: unknown, context: ResponseContext): unknown;
}

/** The module's `errors` option. */
export interface ErrorsOptions {
  /**
   * Maps your own and libraries' errors to HTTP exceptions. Any other error is a 500.
   * @example [{ from: EntityNotFoundError, to: () => new NotFoundException() }]
   */
  map?: readonly ErrorMapping[];
  /**
   * Defined errors that replace the package's default codes.
   * @example { not_found: Missing }
   */
  defaults?: Readonly<Record<string, AnyDefinedError>>;
  /**
   * The status of a failed validation.
   * @default 422
   */
  validationStatus?: number;
  /**
   * Answers a known path with a wrong method as 405 with `Allow`, where Nest answers 404.
   * @default false
   */
  methodNotAllowed?: boolean;
  /**
   * Gives each problem of `envelopes.problemDetails` its RFC 9457 `type`. The error's code is added
   * to a URL; a function gets the code, and returns a URI or `undefined`.
   * @default every type is `about:blank`
   * @example 'https://example.com/problems/'
   */
  typeUrl?: string | ((code: string) => string | undefined);
  /** A provider that is notified of every 5xx, for example to pass it on to an error tracker. */
  reporter?: Class<ErrorReporter>;
  /** Classes that are logged but not reported. */
  dontReport?: readonly Class[];
  /**
   * The allowed error numbers. The first 20 are reserved for the package.
   * @default [100, 99999]
   */
  range?: readonly [number, number];
}

export const RESERVED_NUMBERS = 20;

const isRange = (range: unknown): boolean =>
  Array.isArray(range) &&
  range.length === 2 &&
  range.every(Number.isSafeInteger) &&
  range[0] > 0 &&
  range[1] - range[0] + 1 >= RESERVED_NUMBERS;

export const errorsRule: OptionRule = rules.shape({
  map: rules.listOf(rules.shape({ from: rules.class, to: rules.function }, ['from', 'to'])),
  defaults: rules.valuesOf(rules.where('an error from defineError()', isDefinedError)),
  validationStatus: errorStatusRule,
  methodNotAllowed: rules.boolean,
  typeUrl: rules.where(
    'a URL such as "https://example.com/problems/", or a function of the code',
    (url) =>
      typeof url === 'function' || (typeof url === 'string' && /^(?:\/|[a-z][\w+.-]*:)/i.test(url)),
  ),
  reporter: rules.class,
  dontReport: rules.listOf(rules.class),
  range: rules.where(
    `[first, last], above 0 and at least ${RESERVED_NUMBERS} numbers wide`,
    isRange,
  ),
});
