import type { ArgumentsHost } from '@nestjs/common';
import { CONTEXT, type HttpRequest } from '../../core/response-context';
import type { Runtime } from '../../routes/runtime';
import type { HttpResponse, Platform } from '../http/platform';
import { ResponseWriter } from '../http/response-writer';
import { getFormatSuffix } from '../http/suffixes';
import type { HandlerResult } from './handler-result';
import { RequestState } from './request-state';

/** One app on its platform, shared by all of its exchanges. */
export interface AppServer {
  readonly runtime: Runtime;
  readonly platform: Platform;
  /** Hands an error from outside any route to the app's global filters and ours. */
  readonly fail: (error: unknown, request: HttpRequest, response: HttpResponse) => unknown;
}

/** The app's interceptors see only a result's data. Everything else about the result waits here meanwhile. */
export interface InterceptorHandoff {
  /** The latest result, from the inner interceptor, one of the app's, or a cache. */
  result?: HandlerResult;
  /** The app's interceptors that were entered through our adapter, and so can take rows. */
  adapted?: Set<object>;
  /** The formats for which the handler's result would have been the same. */
  validFormats?: readonly string[];
  /** The handler has given a stream that Nest sends by itself. */
  isStreamedByNest?: boolean;
  /** The result is read within `inTransaction()`. */
  hasOwnTransaction?: boolean;
}

const EXCHANGE = Symbol('nest-api-response.exchange');

/** The state is kept on Node's own request, which Fastify's request has as `raw`. */
interface RequestWithExchange {
  [CONTEXT]?: RequestState;
  [EXCHANGE]?: Exchange;
  originalUrl?: string;
  raw?: RequestWithExchange;
}

/** A request together with its response. */
export class Exchange {
  readonly state: RequestState;
  readonly response: ResponseWriter;
  /** Our innermost interceptor, if the route has any of the app's. */
  innerInterceptor: object | undefined;
  /** Set before the handler runs, unless the route sends its own response. */
  handoff: InterceptorHandoff | undefined;
  /** The request has passed the middleware and the platform's plugins. */
  hasReachedRoute = false;
  /** The error as the platform raised it, before Nest made an exception of it. */
  platformError: unknown;

  constructor(
    readonly server: AppServer,
    request: HttpRequest,
    response: HttpResponse,
  ) {
    const { runtime, platform } = server;
    const raw = platform.rawRequest(request);
    const target = raw as RequestWithExchange;
    this.response = new ResponseWriter(platform, response, runtime.settings.traceHeaderKey);
    const url = target.originalUrl ?? request.url;
    this.state = new RequestState(runtime, request, url, getFormatSuffix(raw), this.response);
    target[CONTEXT] = this.state;
    target[EXCHANGE] = this;
  }

  static find(request: object): Exchange | undefined {
    const target = request as RequestWithExchange | undefined;
    return target?.[EXCHANGE] ?? target?.raw?.[EXCHANGE];
  }

  /** Returns `undefined` in GraphQL, WebSocket and RPC contexts, which are left alone. */
  static of(host: ArgumentsHost): Exchange | undefined {
    return host.getType() === 'http' ? Exchange.find(host.getArgByIndex<object>(0)) : undefined;
  }

  fail(error: unknown): void {
    this.server.fail(error, this.state.request, this.response.native);
  }
}
