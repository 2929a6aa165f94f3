import type { IncomingHttpHeaders } from 'node:http';
import type { Class } from '../values/class';
import type { Dictionary } from '../values/dictionary';

/** The members that Express's and Fastify's requests share. */
export interface HttpRequest {
  /** The method, in upper case. */
  readonly method: string;
  /** The path with its query. */
  readonly url: string;
  /** The headers, by name in lower case. */
  readonly headers: IncomingHttpHeaders;
  /** The path's parameters. */
  readonly params?: unknown;
  /** The query, as the platform has parsed it. */
  readonly query?: unknown;
  /** The parsed body, if there is one. */
  readonly body?: unknown;
  /** Whoever a guard or a middleware has found. */
  readonly user?: unknown;
}

/** A function of the request. Written as a method, so that it may name its platform's own type. */
export type FromRequest<T> = { read(request: HttpRequest): T }['read'];

export const CONTEXT = Symbol('nest-api-response.context');

interface RequestWithContext {
  [CONTEXT]?: ResponseContext;
  raw?: RequestWithContext;
}

/** Fastify gives middleware the raw request and all other code a wrapper. The context is stored on the raw one. */
export function findContext(request: object): ResponseContext | undefined {
  const tagged = request as RequestWithContext;
  return tagged[CONTEXT] ?? tagged.raw?.[CONTEXT];
}

/** One request's state. */
export abstract class ResponseContext {
  /** The context of a request, for guards, middleware and loggers. */
  static of(request: object): ResponseContext {
    const context = findContext(request);
    if (context) return context;
    throw new TypeError(
      'ResponseContext.of() needs an HTTP request of an app that imports ApiResponseModule.',
    );
  }

  /** Sent in the body and as a header. Set it to use an id of your own. */
  abstract traceId: string;
  /** The language of the response's messages. */
  abstract readonly locale: string;
  /** The chosen format's name. */
  abstract readonly format: string;
  /** The relations that will be sent, as dotted paths. Known before the handler runs. */
  abstract readonly includes: readonly string[];
  /** The platform's own request. */
  abstract readonly request: HttpRequest;

  /** @internal */
  addedMeta: Dictionary | undefined;

  /** Adds to this response's `meta`, be it a success or a failure. */
  addMeta(meta: object): void {
    this.addedMeta = { ...this.addedMeta, ...meta };
  }

  /** A provider of any module and scope, made only when asked for. */
  abstract resolve<T>(token: Class<T> | string | symbol): Promise<T>;
}
