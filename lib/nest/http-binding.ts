import { type ArgumentsHost, VersioningType } from '@nestjs/common';
import type { AbstractHttpAdapter, ApplicationConfig, HttpAdapterHost } from '@nestjs/core';
import { requireInternal } from '../core/checks/require-internal';
import type { HttpRequest } from '../core/response-context';
import type { HttpResponse } from '../pipeline/http/platform';
import { FormatSuffixes } from '../pipeline/http/suffixes';
import { acceptTextBodies } from '../pipeline/http/text-body';
import { type AppServer, Exchange } from '../pipeline/request/exchange';
import { wrongMethodError } from '../pipeline/send/method-not-allowed';
import { createPlatform } from '../platforms/create-platform';
import type { Runtime } from '../routes/runtime';
import { urlPath } from '../values/text/url';
import {
  checkLateInterceptors,
  checkRestrictedRoutes,
  warnOfFilters,
  warnOfUnsentSummaries,
  warnOfUnusedTransformers,
} from './boot-checks';
import { isOwnEnhancer } from './discovery/enhancers';
import { RouteFinder } from './discovery/route-finder';
import { bindInnerInterceptor } from './inner.interceptor';
import { adaptEnhancers } from './interop/adapt-enhancers';
import { trackFileErrorHandlers } from './interop/file-errors';
import { ResponseFilter } from './response.filter';
import { ResponseInterceptor } from './response.interceptor';
import { RouteGuard } from './route.guard';

type NotFoundHandler = (request: HttpRequest, response: HttpResponse, next: unknown) => unknown;
type NestErrorHandler = (error: unknown, ...rest: Parameters<NotFoundHandler>) => unknown;

const noNext = (): void => undefined;

/** Installs the package's filter, guard and interceptors in Nest, and its hooks in the platform. */
export class HttpBinding {
  private readonly filter: ResponseFilter;
  private server: AppServer | undefined;
  private suffixes: FormatSuffixes | undefined;
  /** Finding a route reads the request's host, or calls the app's version extractor. */
  private routesByRequest = false;
  private onNotFound: NotFoundHandler | undefined;
  private nestOnError: NestErrorHandler | undefined;

  constructor(
    private readonly runtime: Runtime,
    private readonly config: ApplicationConfig,
    private readonly adapterHost: HttpAdapterHost,
  ) {
    // Ours goes first, to be tried last: Nest tries global filters in reverse, and appends APP_FILTERs later.
    this.filter = new ResponseFilter(adapterHost, this.findExchange);
    const isCompiledAgain = config.getGlobalFilters().some(isOwnEnhancer);
    putFirst(() => config.getGlobalFilters(), this.filter);
    trackFileErrorHandlers();
    // A testing module that is compiled again still shows the adapter of its last app.
    if (isCompiledAgain && adapterHost.httpAdapter) return;
    // Attach now, before main.ts can add a middleware or a plugin. A testing module gets its adapter later.
    if (!this.attach())
      adapterHost.init$.subscribe(() => {
        if (config.getGlobalFilters().includes(this.filter)) this.attach();
      });
  }

  /** Runs after main.ts has set the app up, and before Nest builds its routes. */
  prepareRoutes(): void {
    const { config, runtime, findExchange } = this;
    const server = this.attach();
    if (!server) {
      throw new Error(
        `ApiResponseModule works on Express, Fastify and node:http, not on "${this.adapterHost.httpAdapter.getType()}".`,
      );
    }
    this.captureNestHandlers(server);
    if (server.platform.bypassesReply) acceptTextBodies(server.platform.adapter);
    const plans = runtime.replan();
    const { routes, versioning } = plans.app;
    if (runtime.settings.options.negotiation?.suffix !== false)
      this.suffixes = new FormatSuffixes(plans, server.platform);
    this.routesByRequest =
      versioning?.type === VersioningType.CUSTOM || routes.some(({ servesHost }) => servesHost);

    const finder = new RouteFinder(plans);
    putFirst(() => config.getGlobalInterceptors(), new ResponseInterceptor(finder, findExchange));
    if (routes.some(({ enhancers }) => enhancers.guards.length > 0))
      putFirst(() => config.getGlobalGuards(), new RouteGuard(finder, findExchange));
    for (const route of routes)
      if (route.enhancers.interceptors.length > 0) bindInnerInterceptor(route);
    adaptEnhancers(plans.all);
    warnOfFilters(config, plans);
    warnOfUnusedTransformers(plans);
    warnOfUnsentSummaries(plans);
    checkRestrictedRoutes(plans);
  }

  /** Runs after Nest has built its routes. */
  checkRoutes(): void {
    if (this.server) checkLateInterceptors(this.config, this.runtime.plans);
  }

  private attach(): AppServer | undefined {
    const { runtime } = this;
    const adapter = this.adapterHost.httpAdapter as AbstractHttpAdapter | null | undefined;
    if (!adapter || this.server?.platform.adapter === adapter) return this.server;
    const platform = createPlatform(adapter);
    if (!platform) return undefined;
    const server: AppServer = {
      runtime,
      platform,
      fail: (error, request, response) => this.onError(error, request, response, noNext),
    };
    this.server = server;
    runtime.routingRules = () => platform.routingRules();
    platform.attach({
      matchScore: (request) => this.matchScore(request as HttpRequest),
      keepsOwnErrors: runtime.settings.delegatesErrorsToNest,
      exposesRequestToApp: () =>
        this.routesByRequest || runtime.settings.options.traceId?.generate !== undefined,
      beforeRouting: (request) => this.suffixes?.strip(request),
      onRequest: (request, response) => new Exchange(server, request, response),
      onNotFound: (request, response) => this.onNotFound?.(request, response, noNext),
      onError: server.fail,
    });
    return server;
  }

  /** Ranks the apps that share a server: one with a matching route wins, and then the longest global prefix. */
  private matchScore(request: HttpRequest): number {
    const path = urlPath(request.url);
    if (this.runtime.plans.matchRequest(request, path).length > 0) return Number.MAX_SAFE_INTEGER;
    const prefix = `/${this.config.getGlobalPrefix()}/`.replace(/\/+/g, '/');
    return `${path}/`.startsWith(prefix) ? prefix.length : 0;
  }

  /** Nest's 404 and error handlers run the app's global filters. Keep them, for the errors that would bypass Nest. */
  private captureNestHandlers({ platform, runtime }: AppServer): void {
    replaceNextHandler<NotFoundHandler>(platform.adapter, 'setNotFoundHandler', (notFound) => {
      const orWrongMethod: NotFoundHandler = (request, response, next) => {
        const error = wrongMethodError(this.ensureExchange(request, response));
        return error
          ? this.nestOnError?.(error, request, response, next)
          : notFound(request, response, next);
      };
      const { errors } = runtime.settings.options;
      return (this.onNotFound = errors?.methodNotAllowed ? orWrongMethod : notFound);
    });
    replaceNextHandler<NestErrorHandler>(platform.adapter, 'setErrorHandler', (handler) => {
      this.nestOnError = handler;
      return platform.hasErrorHandler ? undefined : this.onError;
    });
  }

  /** Keep all four parameters: Express recognises an error handler by their number. */
  private readonly onError: NestErrorHandler = (error, request, response, next) => {
    const found = Exchange.find(request);
    // Nest mounts each app's error handler for the whole server, so it also gets the other apps' errors.
    if (found && found.server.runtime !== this.runtime && this.sharesRouterWith(found.server))
      return found.server.fail(error, request, response);
    this.ensureExchange(request, response).platformError = error;
    return this.nestOnError?.(error, request, response, next);
  };

  private sharesRouterWith({ platform }: AppServer): boolean {
    return platform.adapter.getInstance() === this.server?.platform.adapter.getInstance();
  }

  /** Returns `undefined` if a library labels its own context 'http', but passes no request and response. */
  private readonly findExchange = (host: ArgumentsHost): Exchange | undefined => {
    const found = Exchange.of(host);
    if (found?.server.runtime === this.runtime) return found;
    const [request, response] = host.getArgs<[HttpRequest?, Partial<HttpResponse>?]>();
    const isHttp = this.server && request?.headers && typeof response?.getHeader === 'function';
    return isHttp ? this.ensureExchange(request, response as HttpResponse) : undefined;
  };

  /** Creates the exchange if the request failed before the platform's first hook, or came on from another app. */
  private ensureExchange(request: HttpRequest, response: HttpResponse): Exchange {
    const found = Exchange.find(request);
    if (found?.server.runtime === this.runtime) return found;
    return new Exchange(this.server as AppServer, request, response);
  }
}

/** Swaps or drops the handler that Nest sets next. Later calls are left alone: other apps may share the adapter. */
function replaceNextHandler<Handler>(
  adapter: AbstractHttpAdapter,
  name: 'setNotFoundHandler' | 'setErrorHandler',
  replace: (handler: Handler) => Handler | undefined,
): void {
  const original = requireInternal(Reflect.get(adapter, name) as Function, `the adapter's ${name}`);
  Reflect.set(adapter, name, (handler: Handler, ...rest: unknown[]): unknown => {
    Reflect.set(adapter, name, original);
    const replacement = replace(handler);
    return replacement && original.call(adapter, replacement, ...rest);
  });
}

/**
 * Puts our enhancer first in one of Nest's global lists, to which its API can only append. An earlier one of ours is
 * removed, since the apps of one testing module share these lists.
 */
function putFirst<T>(list: () => T[], enhancer: T): void {
  const earlier = list().findIndex(isOwnEnhancer);
  if (earlier >= 0) list().splice(earlier, 1);
  list().unshift(enhancer);
  requireInternal(list()[0] === enhancer, "Nest's live lists of global enhancers");
}
