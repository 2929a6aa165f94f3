import type { IncomingMessage, ServerResponse } from 'node:http';
import { requireInternal } from '../core/checks/require-internal';
import type { HttpRequest } from '../core/response-context';
import type { HttpResponse, PlatformHooks } from '../pipeline/http/platform';
import type { HeaderValue } from '../replies/response-overrides';
import { BasePlatform } from './base-platform';

type RoutedRequest = IncomingMessage & HttpRequest & { route?: { path: unknown } };
export type NodeResponse = ServerResponse & HttpResponse;

interface MiddlewareRouter {
  handle: (
    request: RoutedRequest,
    response: NodeResponse,
    done?: (error?: unknown) => void,
  ) => void;
}

/** Several Nest apps may share one router, each under its own prefix. A request belongs to one of them. */
const appsByRouter = new WeakMap<MiddlewareRouter, PlatformHooks[]>();

/** Of apps with the same score the first wins, as its routes do in the router. */
function findBestApp(apps: readonly PlatformHooks[], request: IncomingMessage): PlatformHooks {
  const scores = apps.map((app) => app.matchScore(request));
  return apps[scores.indexOf(Math.max(...scores))] as PlatformHooks;
}

/** The base of Express and node:http, which both run a chain of middleware over Node's own request and response. */
export abstract class MiddlewarePlatform extends BasePlatform {
  readonly hasErrorHandler = false;
  readonly callsFileHandler = true;

  /** Gives a request the platform's methods before the router does. On node:http it has them from the start. */
  protected installRequestPrototype(_request: IncomingMessage): void {}

  protected beforeMiddleware(_response: ServerResponse): void {}

  /** Wraps the router's `handle`. The adapter's request hook has room for only one user, and tracers take it. */
  attach(own: PlatformHooks): void {
    const router = this.adapter.getInstance<MiddlewareRouter>();
    if (appsByRouter.get(router)?.push(own)) return;
    const apps = [own];
    appsByRouter.set(router, apps);
    const handle = requireInternal(router.handle, "the router's handle()");
    router.handle = (request, response, parentDone) => {
      if (apps.length > 1 || own.exposesRequestToApp()) this.installRequestPrototype(request);
      const hooks = apps.length > 1 ? findBestApp(apps, request) : own;
      this.beforeMiddleware(response);
      hooks.beforeRouting(request);
      hooks.onRequest(request, response);
      // A request that no layer answers, as outside the global prefix, would get the router's own error page.
      const done = (error?: unknown): void => {
        if (error) hooks.onError(error, request, response);
        else if (!response.headersSent) hooks.onNotFound(request, response);
      };
      const ownDone = hooks.keepsOwnErrors ? undefined : done;
      handle.call(router, request, response, parentDone ?? ownDone);
    };
  }

  routedPath(request: RoutedRequest): unknown {
    return request.route?.path;
  }

  rawRequest(request: RoutedRequest): IncomingMessage {
    return request;
  }

  rawResponse(response: NodeResponse): ServerResponse {
    return response;
  }

  setHeader(response: NodeResponse, name: string, value: HeaderValue): void {
    if (name === 'set-cookie') response.appendHeader(name, value as string);
    else response.setHeader(name === 'content-type' ? 'Content-Type' : name, value);
  }

  headerNames(response: NodeResponse): string[] {
    return response.getHeaderNames();
  }

  setTraceHeader(response: NodeResponse, name: string, id: string): void {
    response.setHeader(name, id);
  }

  textPayload(_: HttpResponse, text: string): string {
    return text;
  }

  withoutCharset(payload: unknown): unknown {
    return typeof payload === 'string' ? this.bytesPayload(Buffer.from(payload)) : payload;
  }

  responseSchema(): undefined {
    return undefined;
  }
}
