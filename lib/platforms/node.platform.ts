import type { ServerResponse } from 'node:http';
import { requireInternal } from '../core/checks/require-internal';
import type { HttpResponse, Platform, PlatformHooks } from '../pipeline/http/platform';
import type { RoutingRules } from '../routes/route-table';
import { MiddlewarePlatform } from './middleware-platform';

type AddRoute = (method: unknown, path: string, handler: unknown) => unknown;

interface JsonResponse extends HttpResponse {
  json: (this: JsonResponse, body: unknown) => unknown;
}

const hookedPrototypes = new WeakSet<object>();
const bodySenders = new WeakMap<object, (body: unknown) => void>();

/** The platform for `@nestjs/platform-node`, which runs on bare node:http. */
export class NodePlatform extends MiddlewarePlatform implements Platform {
  override attach(hooks: PlatformHooks): void {
    super.attach(hooks);
    const router = this.adapter.getInstance<{ route: AddRoute }>();
    const route = requireInternal(router.route, "the router's route()");
    router.route = (method, path, handler) => {
      this.paths.add(path);
      return route.call(router, method, path, handler);
    };
  }

  routingRules(): RoutingRules {
    return {
      caseSensitive: true,
      ignoresTrailingSlash: true,
      firstWins: false,
      prefersConstrained: false,
    };
  }

  /** The adapter detects a replaced `json` in the same way. */
  hasReplacedJson(response: HttpResponse): boolean {
    return Object.hasOwn(response, 'json');
  }

  interceptNativeJson(response: HttpResponse, sendBody: (body: unknown) => void): void {
    bodySenders.set(response, sendBody);
  }

  /** The adapter can only render into a response, so it gets a fake one that captures the page. */
  async renderView(response: HttpResponse, view: string, locals: object): Promise<string> {
    let page = '';
    const fakeResponse = {
      locals: (response as { locals?: object }).locals,
      hasHeader: (): boolean => true,
      send: (html: string): void => void (page = html),
    };
    await this.adapter.render(fakeResponse, view, locals);
    return page;
  }

  /** A middleware saves the `json` that it finds, so the hook for {@link interceptNativeJson} must come first. */
  protected override beforeMiddleware(response: ServerResponse): void {
    const prototype = Object.getPrototypeOf(response) as Partial<JsonResponse>;
    const { json } = prototype;
    if (!json || hookedPrototypes.has(prototype)) return;
    hookedPrototypes.add(prototype);
    prototype.json = function (body) {
      const sendBody = bodySenders.get(this);
      if (!sendBody) return json.call(this, body);
      bodySenders.delete(this);
      sendBody(body);
      return this;
    };
  }
}
