import { StreamableFile } from '@nestjs/common';
import type { IncomingMessage } from 'node:http';
import { promisify } from 'node:util';
import { requireInternal } from '../core/checks/require-internal';
import { hasNoBody } from '../core/status';
import type { FormatOptions } from '../formats/renderer';
import type { HttpResponse, Platform } from '../pipeline/http/platform';
import type { RoutingRules } from '../routes/route-table';
import { type Replacer, toPlain } from '../values/visibility/plain-value';
import { MiddlewarePlatform, type NodeResponse } from './middleware-platform';

interface ExpressResponse extends HttpResponse {
  app: { get(setting: string): unknown };
  json: unknown;
  send: (body: unknown) => unknown;
  render(view: string, locals: object, done: (error: Error | null, html: string) => void): void;
}

interface ExpressApp {
  request: object;
  response: object;
  settings: Record<string, unknown>;
  router: { stack: { route?: { path: unknown } }[]; strict?: boolean; caseSensitive?: boolean };
}

export class ExpressPlatform extends MiddlewarePlatform implements Platform {
  override readonly bypassesReply = true;
  private readonly app = this.adapter.getInstance<ExpressApp>();
  private expressJson: unknown;
  private expressSend: unknown;
  private knownLayers = 0;

  routingRules(): RoutingRules {
    // The router takes the app's settings when it is first used, and ignores later changes.
    const { caseSensitive, strict, stack } = this.app.router;
    requireInternal(stack, "the stack of Express's router");
    return {
      caseSensitive: Boolean(caseSensitive),
      ignoresTrailingSlash: !strict,
      firstWins: true,
      prefersConstrained: false,
    };
  }

  override hasOwnRoute(path: string): boolean {
    const { stack } = this.app.router;
    if (stack.length !== this.knownLayers) {
      this.knownLayers = stack.length;
      this.paths = new Set(stack.flatMap(({ route }) => route?.path));
    }
    return this.paths.has(path);
  }

  override jsonOptions(options: FormatOptions): FormatOptions {
    const { 'json spaces': indent, 'json escape': escapeHtml } = this.app.settings;
    return indent || escapeHtml ? ({ indent, escapeHtml, ...options } as FormatOptions) : options;
  }

  hasReplacedJson(response: ExpressResponse): boolean {
    const { json } = response;
    if (json === this.expressJson) return false;
    // An app may replace `json` on Express's prototype, so check the source for a string that a minifier keeps.
    if (Object.hasOwn(response, 'json') || !String(json).includes('json replacer')) return true;
    this.expressJson = json;
    return false;
  }

  /** Captures the body through the `json replacer` of `res.app`, which Express's `json` runs before `res.send`. */
  interceptNativeJson(response: ExpressResponse, sendBody: (body: unknown) => void): void {
    const { app, send } = response;
    let captured: { body: unknown } | undefined;
    const replacer = (_key: string, value: unknown): unknown => {
      if (captured) return value;
      // Express stringifies this copy, in case a middleware sends that text without calling `res.send`.
      const plain = toPlain(value, { replacer: this.replacer() });
      captured = { body: value };
      return plain;
    };
    const get = (setting: string): unknown => {
      if (setting !== 'json replacer') return app.get(setting);
      captured = undefined;
      return replacer;
    };
    response.app = new Proxy(app, {
      get: (target, key): unknown => (key === 'get' ? get : Reflect.get(target, key)),
    });
    response.send = (text) => {
      Object.assign(response, { app, send });
      if (!captured) return response.send(text);
      sendBody(captured.body);
      return response;
    };
  }

  /** Nest would send a bare Buffer as JSON. */
  override bytesPayload(bytes: Buffer): StreamableFile {
    return new StreamableFile(bytes);
  }

  override generatesEtags(): boolean {
    return typeof this.app.settings['etag fn'] === 'function';
  }

  override replacer(): Replacer | undefined {
    return (this.app.settings['json replacer'] as Replacer | undefined) || undefined;
  }

  renderView(response: ExpressResponse, view: string, locals: object): Promise<string> {
    return promisify(response.render.bind(response))(view, locals);
  }

  /** Calls `end` directly, unless Express's `send` or the app's replacement has more to do than set the length. */
  override sendText(
    response: NodeResponse & ExpressResponse,
    text: string,
    encoded: string | Buffer = text,
  ): void {
    const { headers, method } = response.req;
    const needsSend =
      this.hasReplacedSend(response) ||
      hasNoBody(response.statusCode) ||
      method === 'HEAD' ||
      response.hasHeader('transfer-encoding') ||
      !String(response.getHeader('content-type')).endsWith('; charset=utf-8') ||
      (headers['if-none-match'] ?? headers['if-modified-since']) !== undefined ||
      (this.generatesEtags() && !response.getHeader('etag'));
    if (needsSend) return void response.send(text);
    response.setHeader('Content-Length', String(Buffer.byteLength(encoded)));
    response.end(encoded);
  }

  /** An app may also replace `send` for all responses, so check its source as that of `json`. */
  private hasReplacedSend(response: ExpressResponse): boolean {
    const { send } = response;
    if (send === this.expressSend) return false;
    if (Object.hasOwn(response, 'send') || !String(send).includes('etag fn')) return true;
    this.expressSend = send;
    return false;
  }

  /** Setting the prototype early is slow, so it is done only when `request.get()` or `hostname` is needed. */
  protected override installRequestPrototype(request: IncomingMessage): void {
    Object.setPrototypeOf(request, this.app.request);
  }
}
