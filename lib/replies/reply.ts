import { validateHeaderName, validateHeaderValue } from 'node:http';
import { Carrier } from '../core/carrier';
import { rules } from '../core/checks/option-rules';
import type { MessageParams } from '../core/message';
import type { TransformerBinding, TransformerRef, TransformOptions } from '../core/transformer';
import { escapeUrl } from '../values/text/url';
import { type HeaderValue, mergeOverrides, type ResponseOverrides } from './response-overrides';

/** The argument of `Reply.withRateLimit()`. */
export interface RateLimit {
  /** How many requests the client may make in a period. */
  limit: number;
  /** How many of those are left. */
  remaining: number;
  /** When the period ends. A number of seconds is sent as it is, and a `Date` as Unix time. */
  reset?: number | Date;
  /** How many seconds the client should wait. */
  retryAfter?: number;
}

const successStatusRule = rules.where(
  'a status from 200 to 299. For an error, throw an exception; for a redirect, use Reply.redirect()',
  (status) => Number.isInteger(status) && Number(status) >= 200 && Number(status) <= 299,
);
const countRule = rules.integer(0);
const resetRule = rules.where('whole seconds or a Date', (reset) =>
  reset instanceof Date ? reset.getTime() >= 0 : Number.isSafeInteger(reset) && Number(reset) >= 0,
);
const rateLimitRule = rules.shape(
  { limit: countRule, remaining: countRule, reset: resetRule, retryAfter: countRule },
  ['limit', 'remaining'],
);
const ENTITY_TAG = /^(W\/)?"?([\x21\x23-\x7e]+)"?$/;

/**
 * Data with a status, headers or meta of its own. Each `with…` gives a new reply.
 * @example return Reply.created(city, `/cities/${city.id}`).withMessage('City added');
 */
export class Reply<Data = unknown> extends Carrier {
  private constructor(
    /** The data, as the handler gave it. */
    readonly data: Data,
    /** @internal */
    readonly overrides: ResponseOverrides,
    /** @internal */
    readonly binding?: TransformerBinding,
  ) {
    super();
  }

  /** Answers 200. */
  static ok<Data = undefined>(data?: Data): Reply<Data> {
    return new Reply(data as Data, { status: 200 });
  }

  /** Answers 201, with a `Location` header if one is given. */
  static created<Data = undefined>(data?: Data, location?: string): Reply<Data> {
    const reply = new Reply(data as Data, { status: 201 });
    return location === undefined ? reply : reply.withHeader('Location', escapeUrl(location));
  }

  /** Answers 202, for work that is not yet done. */
  static accepted<Data = undefined>(data?: Data): Reply<Data> {
    return new Reply(data as Data, { status: 202 });
  }

  /** Answers 204, which has no body. */
  static noContent(): Reply<undefined> {
    return new Reply(undefined, { status: 204 });
  }

  /** Redirects without a body. The status is 303 unless you give 301, 302, 307 or 308. */
  static redirect(url: string, status = 303): Reply<undefined> {
    rules.text(url, 'Reply.redirect() url');
    rules.oneOf(301, 302, 303, 307, 308)(status, 'Reply.redirect() status');
    return new Reply(undefined, { status, empty: true }).withHeader('Location', escapeUrl(url));
  }

  /** Sets any status from 200 to 299. For an error, throw an exception. */
  withStatus(status: number): Reply<Data> {
    successStatusRule(status, 'Reply.withStatus() status');
    return this.with({ status });
  }

  /** Sets the message, which may be an i18n key. With `params` it is ICU text: keep user input in `params`. */
  withMessage(text: string, params?: MessageParams): Reply<Data> {
    return this.with({ message: { text, params } });
  }

  /** Sets the values of `slot.code` and `slot.number`, for an envelope whose success template has them. */
  withCode(code: string, number?: number): Reply<Data> {
    return this.with({ code, number });
  }

  /** Adds to the response's `meta`. */
  withMeta(meta: object): Reply<Data> {
    return this.with({ meta: { ...meta } });
  }

  /** Sets a header. A list gives one line for each value. */
  withHeader(name: string, value: HeaderValue): Reply<Data> {
    validateHeaderName(name);
    for (const line of [value].flat()) validateHeaderValue(name, line as string);
    return this.with({ headers: { [name.toLowerCase()]: value } });
  }

  /** Sets `X-RateLimit-Limit`, `X-RateLimit-Remaining`, `X-RateLimit-Reset` and `Retry-After`. */
  withRateLimit(rateLimit: RateLimit): Reply<Data> {
    rateLimitRule(rateLimit, 'Reply.withRateLimit()');
    const { limit, remaining, reset, retryAfter } = rateLimit;
    const headers = {
      'x-ratelimit-limit': limit,
      'x-ratelimit-remaining': remaining,
      ...(reset !== undefined && {
        'x-ratelimit-reset': reset instanceof Date ? Math.ceil(reset.getTime() / 1000) : reset,
      }),
      ...(retryAfter !== undefined && { 'retry-after': retryAfter }),
    };
    return this.with({ headers });
  }

  /** Sets `ETag`, quoted if it is not, and answers 304 to a client that has it. */
  withETag(tag: string | number): Reply<Data> {
    const [, weak = '', opaque] = ENTITY_TAG.exec(String(tag)) ?? [];
    const tagRule = rules.where('ASCII without spaces or inner quotes', () => opaque !== undefined);
    tagRule(tag, 'Reply.withETag() tag');
    return this.with({ etag: `${weak}"${opaque}"` });
  }

  /** Names the app's view that renders the `html` format. */
  withView(name: string): Reply<Data> {
    rules.text(name, 'Reply.withView() name');
    return this.with({ view: name });
  }

  /** Sets a transformer, which wins over the route's and the model's. */
  withTransformer(transformer: TransformerRef, options: TransformOptions = {}): Reply<Data> {
    rules.class(transformer, 'Reply.withTransformer() transformer');
    return new Reply(this.data, this.overrides, { transformer, options });
  }

  /** @internal Makes a raw route send the data, and not this class's fields. */
  toJSON(): unknown {
    return this.data ?? null;
  }

  private with(overrides: ResponseOverrides): Reply<Data> {
    return new Reply(this.data, mergeOverrides(this.overrides, overrides), this.binding);
  }
}
