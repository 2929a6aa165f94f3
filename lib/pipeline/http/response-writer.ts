import type { ServerResponse } from 'node:http';
import type { Duplex } from 'node:stream';
import { append as appendVary } from 'vary';
import type { HeaderValue } from '../../replies/response-overrides';
import { cutResponse, resetIfClosedEarly } from './connection';
import type { OpenStreams } from './open-streams';
import type { HttpResponse, Platform } from './platform';

const STREAM_LISTENERS = 10;

/** Wraps a platform's response, so that the pipeline treats all platforms alike. */
export class ResponseWriter {
  readonly raw: ServerResponse;
  /** Set once streamed rows have entered one of the app's interceptors. */
  openStreams: OpenStreams | undefined;
  private successHeaders: string[] | undefined;
  private endCallbacks: (() => void)[] | undefined;
  private isCut = false;

  constructor(
    readonly platform: Platform,
    /** The platform's own object: Express's `res` or Fastify's `reply`. */
    readonly native: HttpResponse,
    private readonly traceHeader: string,
  ) {
    this.raw = platform.rawResponse(native);
  }

  get status(): number {
    return this.native.statusCode;
  }

  set status(status: number) {
    if (this.native.statusCode !== status) this.native.statusCode = status;
  }

  sendTraceId(id: string): void {
    if (!this.raw.headersSent) this.platform.setTraceHeader(this.native, this.traceHeader, id);
  }

  getHeader(name: string): string | undefined {
    return (this.native.getHeader(name) as HeaderValue | undefined)?.toString();
  }

  setHeader(name: string, value: HeaderValue): void {
    this.platform.setHeader(this.native, name, value);
  }

  /** Sets a header that is removed again if the response turns into a failure. */
  setSuccessHeader(name: string, value: HeaderValue): void {
    this.setHeader(name, value);
    // Start with one item: V8 allocates 17 slots on the first push to an empty array.
    if (this.successHeaders) this.successHeaders.push(name);
    else this.successHeaders = [name];
  }

  dropSuccessHeaders(): void {
    for (const name of this.successHeaders?.splice(0) ?? []) this.removeHeader(name);
  }

  /** Makes the response ignore a header that is set after the first byte, for which Node would throw. */
  ignoreLateHeaders(): void {
    const { raw } = this;
    for (const name of ['setHeader', 'setHeaders', 'appendHeader', 'removeHeader'] as const) {
      const change = raw[name] as (...args: unknown[]) => unknown;
      Reflect.set(raw, name, (...args: unknown[]) =>
        raw.headersSent ? raw : change.apply(raw, args),
      );
    }
  }

  removeHeader(name: string): void {
    this.native.removeHeader(name);
    this.raw.removeHeader(name);
  }

  /** Removes the app's `Trailer` header. Node throws for one on a response that is not chunked. */
  dropTrailerHeader(): void {
    if (this.native.getHeader('trailer') !== undefined) this.removeHeader('trailer');
  }

  addLink(link: string): void {
    const present = this.getHeader('link');
    if (!present?.includes(link)) this.setHeader('Link', present ? `${present}, ${link}` : link);
  }

  vary(field: string): void {
    const present = this.getHeader('vary');
    this.setHeader('Vary', present ? appendVary(present, field) : field);
  }

  reply(payload: unknown): void {
    // Text skips Nest's adapter, whose checks for files and objects it does not need.
    if (typeof payload === 'string') this.platform.sendText(this.native, payload);
    else this.platform.adapter.reply(this.native, payload);
  }

  /** Whether the client has left, or the response was cut. */
  get isAborted(): boolean {
    const { destroyed, stream, socket } = this.raw as ServerResponse & { stream?: Duplex };
    return this.isCut || Boolean(stream ? stream.destroyed : destroyed || socket?.destroyed);
  }

  /** Calls back when the response has ended, however it did. */
  onEnd(callback: () => void): void {
    if (this.isAborted || this.raw.writableFinished) return callback();
    if (this.endCallbacks?.push(callback)) return;
    this.endCallbacks = [callback];
    // Listen for both events: a Lambda adapter's response never emits `close`.
    for (const event of ['finish', 'close']) this.raw.once(event, () => this.runEndCallbacks());
  }

  /** Prepares the connection for a streamed body. */
  expectStream(): void {
    const limit = this.raw.getMaxListeners();
    // Nest's and the platform's listeners come near Node's MaxListeners warning, and exceed it on Lambda.
    if (limit > 0) this.raw.setMaxListeners(limit + STREAM_LISTENERS);
    resetIfClosedEarly(this.raw);
  }

  /** Aborts a response that has started, so that the client cannot mistake it for a complete one. */
  cut(): void {
    if (this.raw.writableEnded || this.isCut) return;
    this.isCut = true;
    cutResponse(this.raw);
    this.runEndCallbacks();
  }

  private runEndCallbacks(): void {
    for (const callback of this.endCallbacks?.splice(0) ?? []) callback();
  }
}
