import type { StandardSchemaV1 } from '@standard-schema/spec';
import { rules, withErrorPrefix } from '../core/checks/option-rules';
import { compileMessage, type MessageParams, warnOfQuotedParameter } from '../core/message';
import { createSchemaEnforcer, isSchema, viewRule, type ViewType } from '../core/schemas/view';
import type { Class } from '../values/class';
import { toCamel } from '../values/text/key-case';
import { type ApiErrorOptions, ApiException, errorStatusRule } from './api.exception';
import type { ParamNames, ParamValue } from './message-params';

/** The argument of `defineError()`. */
export interface ErrorDefinition<Message extends string = string> {
  /** The machine-readable code that clients switch on. Also the key of the error's translations. */
  readonly code: string;
  /** The HTTP status, from 400 to 599. */
  readonly status: number;
  /** The message in ICU syntax. Its `{parameters}` become the constructor's first argument. */
  readonly message?: Message;
  /** The error's number, for envelopes that send one. It must lie in `errors.range`. */
  readonly number?: number;
  /**
   * A class or a Standard Schema for the error's `details`, which every `throw` must then give. It
   * describes them in the OpenAPI document, and a schema also strips the keys that it does not list.
   * @example z.object({ productId: z.number() })
   */
  readonly details?: ViewType;
}

type Values<Names extends string> = Readonly<
  Record<Names, ParamValue> & Record<string, ParamValue>
>;

type Arguments<Names extends string, Details> = [Details] extends [never]
  ? [Names] extends [never]
    ? [params?: Readonly<Record<string, ParamValue>>, options?: ApiErrorOptions]
    : [params: Values<Names>, options?: ApiErrorOptions]
  : [params: Values<Names>, options: Omit<ApiErrorOptions, 'details'> & { details: Details }];

type DetailsOf<View> = ViewType extends View
  ? never
  : View extends Class<infer Instance>
    ? Instance
    : View extends StandardSchemaV1<infer Input, unknown>
      ? Input
      : never;

/** The class that `defineError` returns. */
export interface DefinedError<
  Params extends string = never,
  Details = never,
> extends AnyDefinedError {
  /** Takes the values of the message's parameters, and then options such as `field` or `details`. */
  new (...args: Arguments<Params, Details>): ApiException;
}

/** A defined error, whatever its parameters are. */
export interface AnyDefinedError {
  /** The object that was passed to `defineError()`. */
  readonly definition: ErrorDefinition;
}

const definitionRule = rules.shape(
  {
    code: rules.text,
    status: errorStatusRule,
    message: rules.text,
    number: rules.integer(1),
    details: viewRule,
  },
  ['code', 'status'],
);

/**
 * Defines an error of the app's catalogue.
 * @example
 * const OutOfStock = defineError({ code: 'out_of_stock', status: 409, message: 'Only {left} left.' });
 * throw new OutOfStock({ left: 2 });
 */
export function defineError<const Message extends string = '', View extends ViewType = never>(
  definition: ErrorDefinition<Message> & { readonly details?: View },
): DefinedError<ParamNames<Message>, DetailsOf<View>> {
  const source = `defineError(${JSON.stringify(definition?.code)})`;
  definitionRule(definition, source);
  const { code, status, number, message, details } = definition;
  const enforce = isSchema(details)
    ? createSchemaEnforcer(details, `The details of "${code}"`)
    : undefined;
  const format = message && withErrorPrefix(source, () => compileMessage(message, 'en'));
  if (message) warnOfQuotedParameter(message, source);

  class Defined extends ApiException {
    static readonly definition = Object.freeze({ ...definition });

    constructor(params?: MessageParams, options?: ApiErrorOptions) {
      const init = { ...options, code, status, number, params, message: format?.(params), enforce };
      super(init);
    }
  }
  const name = toCamel(code).replace(/^./, (first) => first.toUpperCase());
  return Object.defineProperty(Defined, 'name', { value: name });
}

/** The definition of a thrown error, if its class comes from {@link defineError}. */
export function findErrorDefinition(thrown: unknown): ErrorDefinition | undefined {
  const type: unknown = thrown instanceof ApiException && thrown.constructor;
  return isDefinedError(type) ? type.definition : undefined;
}

export function isDefinedError(value: unknown): value is AnyDefinedError {
  return (
    typeof value === 'function' && value.prototype instanceof ApiException && 'definition' in value
  );
}
