import type { RequestMethod } from '@nestjs/common';
import type { QueryNames } from '../core/query-string';
import type { FromRequest } from '../core/response-context';
import type { ViewType } from '../core/schemas/view';
import type { Envelope, EnvelopeChooser } from '../envelope/envelope';
import type { ErrorsOptions } from '../errors/error-options';
import type { FormatChoice, Renderer } from '../formats/renderer';
import type { I18nOptions } from '../i18n/i18n-options';
import type { Converter } from '../transformers/converter';
import type { Class } from '../values/class';
import type { KeyCase } from '../values/text/key-case';

/** A path, or a path with a method and a version, that the package leaves alone. */
export type ExcludedRoute =
  | string
  | {
      path: string;
      method: RequestMethod;
      version?: string | symbol | readonly (string | symbol)[];
    };

/** The options of `ApiResponseModule.forRoot()`. Every one may be left out. */
export interface ApiResponseOptions {
  /**
   * The shape of every body, or a function that picks one for each request.
   * @default envelopes.standard
   */
  envelope?: Envelope | EnvelopeChooser;
  /**
   * The formats of routes without `@Formats()`.
   * @default ['json']
   */
  formats?: readonly FormatChoice[];
  /** Your own formats, which routes can then name. One with a built-in format's name replaces it. */
  renderers?: readonly Class<Renderer>[];
  /**
   * Converters replace instances of a class before they are sent. The first that matches wins.
   * @example [{ from: Decimal, to: (value: Decimal) => value.toFixed(2) }]
   */
  converters?: readonly Converter[];
  /**
   * Paths as in `MiddlewareConsumer.exclude()`, treated as `@RawResponse()`.
   * @example ['health', { path: 'hooks/*path', method: RequestMethod.POST }]
   */
  exclude?: readonly ExcludedRoute[];
  /** The value of `meta.version`. A route's own Nest version wins: `@Version('2')` gives `v2`. */
  version?: string;
  /**
   * Gives extra meta for every response. If it throws, the error is logged and the response is sent without it,
   * unless the meta has a declared type.
   * @example (request) => ({ region: process.env.REGION })
   */
  meta?: FromRequest<object | undefined | Promise<object | undefined>>;
  /**
   * Describes the meta of every response in the OpenAPI document: a Swagger DTO class, or a Standard
   * Schema. It neither validates nor strips the meta. `@MetaType()` adds the keys of one route.
   * @example z.object({ region: z.string() })
   */
  metaType?: ViewType;
  /**
   * The case of the package's own keys and query names, never the data's.
   * @default 'snake'
   */
  keyCase?: KeyCase;
  /**
   * Adds `meta.debug`, with the stack, to every error. Never turn it on in production.
   * @default false
   */
  debug?: boolean;
  /**
   * Makes links absolute. Without it they are relative, which is right behind any proxy.
   * @example 'https://api.example.com'
   */
  baseUrl?: string;
  /**
   * Renames the package's query parameters. `false` turns one off.
   * @example { perPage: 'limit', format: false }
   */
  queryNames?: Partial<QueryNames>;
  /**
   * The IANA time zone of the times in a table, and of filters that name a day or a time without an
   * offset. A function may give one for each request.
   * @default 'UTC'
   */
  timeZone?: string | FromRequest<string | undefined>;
  /** Where a request's id comes from. */
  traceId?: {
    /**
     * The header that the id is read from and sent in.
     * @default 'X-Request-Id'
     */
    header?: string;
    /**
     * Generates the id of a request that brings none. It runs before any middleware.
     * @default a UUID
     */
    generate?: FromRequest<string | undefined>;
  };
  /** How a request's format is chosen. */
  negotiation?: {
    /**
     * Answers 406 to an `Accept` that matches nothing, instead of the default format.
     * @default false
     */
    strict?: boolean;
    /**
     * Whether `/cities.csv` chooses a format.
     * @default true
     */
    suffix?: boolean;
    /**
     * More media types that choose a format in `Accept`.
     * @example { 'text/x-csv': 'csv' }
     */
    mediaTypes?: Readonly<Record<string, string>>;
  };
  /** The sizes of pages. */
  pagination?: {
    /**
     * How many items a page has if the client does not say.
     * @default 20
     */
    perPage?: number;
    /**
     * The most items that a client can get on one page.
     * @default 100
     */
    maxPerPage?: number;
  };
  /** The limits that can be changed. */
  limits?: {
    /**
     * How many streamed rows a format that cannot stream may collect.
     * @default 10000
     */
    collectedRows?: number;
    /**
     * How many related objects one response, or one batch of a stream, may expand to.
     * @default 50000
     */
    includedObjects?: number;
    /**
     * After how many seconds a stream of rows is cut if its client has stopped reading.
     * @default 120
     */
    stalledSeconds?: number;
    /**
     * How many rows an export of a `@List()` route may have.
     * @default 1000000
     */
    exportedRows?: number;
    /**
     * How many exports of `@List()` routes the app runs at once. Any further export gets a 429.
     * @default 1000
     */
    concurrentExports?: number;
  };
  /** How errors are mapped, numbered and reported. */
  errors?: ErrorsOptions;
  /** The translations of messages, and how the client's language is found. */
  i18n?: I18nOptions;
}
