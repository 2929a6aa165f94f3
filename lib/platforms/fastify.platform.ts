import type { IncomingMessage, ServerResponse } from 'node:http';
import type { HttpRequest } from '../core/response-context';
import type {
  HttpResponse,
  Platform,
  PlatformHooks,
  ResponseSchema,
} from '../pipeline/http/platform';
import type { HeaderValue } from '../replies/response-overrides';
import type { RoutingRules } from '../routes/route-table';
import { BasePlatform } from './base-platform';
import { FastifyHooks, type FastifyRoute, findFastifySymbol } from './fastify-hooks';
import { findResponseSchema, type SchemaReply } from './fastify-response-schema';

type FastifyRequest = HttpRequest & { raw: IncomingMessage; routeOptions?: { url?: string } };

interface FastifyReply extends HttpResponse, SchemaReply {
  raw: ServerResponse;
  header(name: string, value: unknown): unknown;
  getHeaders(): object;
  serializer(serialize: ((payload: unknown) => unknown) | null): unknown;
  send: (payload?: unknown) => unknown;
  viewAsync?(view: string, locals: object): Promise<string>;
}

type RouterErrorHandler = (error: unknown, request: HttpRequest, reply: FastifyReply) => unknown;
type ReplySerializer = (payload: unknown, status: number) => string;

interface FastifyRouterOptions {
  caseSensitive?: boolean;
  ignoreTrailingSlash?: boolean;
}

interface FastifyApp {
  initialConfig: FastifyRouterOptions & { routerOptions?: FastifyRouterOptions };
  addHook(name: 'onRoute', hook: (route: FastifyRoute) => void): unknown;
  addConstraintStrategy(strategy: object): void;
  setErrorHandler(handler: PlatformHooks['onError']): unknown;
}

export class FastifyPlatform extends BasePlatform implements Platform {
  hasErrorHandler = false;
  readonly callsFileHandler = false;
  private readonly app = this.adapter.getInstance<FastifyApp>();
  private readonly hooks = new FastifyHooks(this.app);
  private readonly serializerKey = findFastifySymbol(this.app, 'fastify.replySerializerDefault');
  private hasResponseSchemas = false;

  attach(hooks: PlatformHooks): void {
    // A constraint is the only hook that runs before the router reads the URL. This one constrains nothing.
    this.app.addConstraintStrategy({
      name: 'nestApiResponse',
      mustMatchWhenDerived: true,
      storage: () => ({ get: () => null, set: () => undefined }),
      deriveConstraint: (request: IncomingMessage) => hooks.beforeRouting(request),
    });
    this.hooks.addFirst((request: FastifyRequest, reply: FastifyReply, done: () => void) => {
      hooks.onRequest(request, reply);
      done();
    });
    this.app.addHook('onRoute', (route) => {
      this.hooks.routes.push(route);
      this.paths.add(route.url);
      this.hasResponseSchemas ||= route.schema?.response !== undefined;
    });
    if (hooks.keepsOwnErrors) return;
    this.hasErrorHandler = true;
    // Set the handler now, before Nest would: a plugin keeps the handler that was set when it was registered.
    this.app.setErrorHandler((error, request, reply) => hooks.onError(error, request, reply));
    this.catchRouterErrors(hooks);
  }

  routingRules(): RoutingRules {
    const { caseSensitive, ignoreTrailingSlash, routerOptions } = this.app.initialConfig;
    return {
      caseSensitive: caseSensitive !== false && routerOptions?.caseSensitive !== false,
      ignoresTrailingSlash: Boolean(ignoreTrailingSlash || routerOptions?.ignoreTrailingSlash),
      firstWins: false,
      prefersConstrained: true,
    };
  }

  routedPath(request: FastifyRequest): unknown {
    return request.routeOptions?.url;
  }

  rawRequest(request: FastifyRequest): IncomingMessage {
    return request.raw;
  }

  rawResponse(reply: FastifyReply): ServerResponse {
    return reply.raw;
  }

  setHeader(reply: FastifyReply, name: string, value: HeaderValue): void {
    reply.header(name, value);
  }

  headerNames(reply: FastifyReply): string[] {
    return Object.keys(reply.getHeaders());
  }

  /**
   * Sets the header on the reply, and on the raw response only if someone calls `writeHead` without the reply's
   * headers. A single raw header makes Node check and copy all of Fastify's, which is slow.
   */
  setTraceHeader(reply: FastifyReply, name: string, id: string): void {
    const { raw } = reply;
    const isFirst = reply.getHeader(name) === undefined;
    reply.header(name, id);
    if (!isFirst) return;
    const { writeHead } = raw as { writeHead: (...args: unknown[]) => ServerResponse };
    const addTraceHeader = (status: number, ...rest: unknown[]): ServerResponse => {
      const isListed = (rest[0] as Record<string, unknown> | undefined)?.[name] !== undefined;
      const current = !isListed && (reply.getHeader(name) as string | undefined);
      if (current) raw.setHeader(name, current);
      writeHead.call(raw, status, ...rest);
      // Nest keeps the response in memory for long, and need not keep this closure too.
      if (raw.writeHead === addTraceHeader) raw.writeHead = writeHead;
      return raw;
    };
    raw.writeHead = addTraceHeader;
  }

  override hasSerializationHooks(reply: FastifyReply): boolean {
    return (
      Boolean(this.appSerializer) ||
      this.hooks.has('preSerialization') ||
      Object.hasOwn(reply, 'send')
    );
  }

  override objectPayload(
    reply: FastifyReply,
    body: unknown,
    write: (body: unknown) => string,
  ): unknown {
    const { appSerializer } = this;
    reply.serializer(appSerializer ? (payload) => appSerializer(payload, reply.statusCode) : write);
    return body;
  }

  textPayload(reply: FastifyReply, text: string): string {
    // Without a serializer, Fastify would add a charset to a JSON type.
    reply.serializer((payload) => {
      // Used only once: if sending fails, the error that follows is serialized as usual.
      reply.serializer(null);
      return payload;
    });
    return text;
  }

  /** A reply has no `json`. Its hooks and serializer get the body through `objectPayload`. */
  hasReplacedJson(): boolean {
    return false;
  }

  interceptNativeJson(): void {}

  /** Fastify adds no charset to a reply that has its own serializer. */
  withoutCharset(payload: unknown): unknown {
    return payload;
  }

  responseSchema(reply: FastifyReply, status: number): ResponseSchema | undefined {
    return this.hasResponseSchemas ? findResponseSchema(reply, status) : undefined;
  }

  async renderView(reply: FastifyReply, view: string, locals: object): Promise<string> {
    if (reply.viewAsync) return reply.viewAsync(view, locals);
    throw new Error(
      `The view "${view}" needs a view engine. Install @fastify/view and call app.setViewEngine().`,
    );
  }

  private get appSerializer(): ReplySerializer | null {
    return (
      (this.app as object as Record<symbol, ReplySerializer | null>)[this.serializerKey] ?? null
    );
  }

  /** Bad percent-encoding and overlong parameters go to `frameworkErrors`, not to the error handler. */
  private catchRouterErrors(hooks: PlatformHooks): void {
    const key = findFastifySymbol(this.app, 'fastify.options');
    const options = Reflect.get(this.app, key) as { frameworkErrors?: RouterErrorHandler };
    const { frameworkErrors = (error, _request, reply) => reply.send(error) } = options;
    options.frameworkErrors = (error, request, reply) => {
      // The app's own handler may answer as it likes. Only its `reply.send(error)` is redirected to our filter.
      const { send } = reply;
      reply.send = (payload) => {
        reply.send = send;
        return payload === error ? hooks.onError(error, request, reply) : reply.send(payload);
      };
      return frameworkErrors(error, request, reply);
    };
  }
}
