import type { AbstractHttpAdapter } from '@nestjs/core';
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { HttpRequest } from '../../core/response-context';
import type { FormatOptions } from '../../formats/renderer';
import type { HeaderValue } from '../../replies/response-overrides';
import type { RoutingRules } from '../../routes/route-table';
import type { Dictionary } from '../../values/dictionary';
import type { Replacer } from '../../values/visibility/plain-value';

/** The members that the response objects of all platforms share. */
export interface HttpResponse {
  statusCode: number;
  getHeader(name: string): unknown;
  removeHeader(name: string): unknown;
  send(payload: unknown): unknown;
}

/** The callbacks that a platform runs when a request arrives, or fails before it reaches Nest. */
export interface PlatformHooks {
  /** If true, the platform answers the errors that never reach Nest in its own way. */
  readonly keepsOwnErrors: boolean;
  /** How well a request matches this app, if several apps share a server. The highest score wins. */
  matchScore(request: IncomingMessage): number;
  /** Whether `beforeRouting` or `onRequest` may pass the request to one of the app's functions. */
  exposesRequestToApp(): boolean;
  /** Runs before any routing or middleware. It may change the URL. */
  beforeRouting(request: IncomingMessage): void;
  onRequest(request: HttpRequest, response: HttpResponse): void;
  /** This and `onError` pass the request to Nest's own handlers, and so to the app's filters and ours. */
  onNotFound(request: HttpRequest, response: HttpResponse): unknown;
  onError(error: unknown, request: HttpRequest, response: HttpResponse): unknown;
}

/** All that differs between Express, Fastify and node:http. */
export interface Platform {
  readonly adapter: AbstractHttpAdapter;
  attach(hooks: PlatformHooks): void;
  /** True if `attach` installs a handler for errors outside routes, so that Nest's is not needed. */
  readonly hasErrorHandler: boolean;
  /** Whether Nest's adapter calls the error handler of a `StreamableFile`. */
  readonly callsFileHandler: boolean;
  /** Whether `sendText` is measurably faster than the adapter's `reply()`, and so replaces it for a `TextBody`. */
  readonly bypassesReply: boolean;
  routingRules(): RoutingRules;
  /** The path, as it was registered, of the route that the router has chosen. */
  routedPath(request: HttpRequest): unknown;
  /** Whether a route that Nest does not know of has exactly this path. */
  hasOwnRoute(path: string): boolean;
  rawRequest(request: HttpRequest): IncomingMessage;
  rawResponse(response: HttpResponse): ServerResponse;
  setHeader(response: HttpResponse, name: string, value: HeaderValue): void;

  /** The names of the headers that are set so far, in lower case. */
  headerNames(response: HttpResponse): string[];
  /** Sets a header so that it is sent even if a middleware answers on the raw response. */
  setTraceHeader(response: HttpResponse, name: string, id: string): void;

  /** Whether Fastify's `preSerialization` hooks, or the app's own serializer or `send`, must get a body as an object. */
  hasSerializationHooks(response: HttpResponse): boolean;

  /** The three `…Payload` methods return what Nest's `reply()` must be given to send the content unchanged. */
  objectPayload(response: HttpResponse, body: unknown, write: (body: unknown) => string): unknown;
  textPayload(response: HttpResponse, text: string): unknown;
  bytesPayload(bytes: Buffer): unknown;
  /** Sends a text whose status and `Content-Type` are set. `encoded` is sent in its place if the app cannot tell. */
  sendText(response: HttpResponse, text: string, encoded?: string | Buffer): void;

  /** Whether a middleware or the app has replaced `res.json`. */
  hasReplacedJson(response: HttpResponse): boolean;
  /** Redirects the next call of the platform's original `res.json` to `send`. */
  interceptNativeJson(response: HttpResponse, send: (body: unknown) => void): void;

  /** Converts a payload so that the platform adds no `charset` to its media type. */
  withoutCharset(payload: unknown): unknown;

  /** Fills in a route's JSON options from Express's `json spaces` and `json escape`. */
  jsonOptions(options: FormatOptions): FormatOptions;
  /** Whether the platform gives every response an ETag. */
  generatesEtags(): boolean;
  /** Express's `json replacer`. */
  replacer(): Replacer | undefined;
  /** Fastify's response schema for a status. */
  responseSchema(response: HttpResponse, status: number): ResponseSchema | undefined;
  renderView(response: HttpResponse, view: string, locals: object): Promise<string>;
}

export type DetailsFilter = (details: unknown, isOfEntry: boolean) => unknown;

/** A Fastify response schema, as functions that remove whatever it does not allow. */
export interface ResponseSchema {
  dataFilter(envelope: EnvelopeKeys): (data: unknown) => unknown;
  /** `body` is what Nest would send, if the details are taken from that. */
  detailsFilter(envelope: EnvelopeKeys, body: Dictionary | undefined): DetailsFilter | undefined;
}

/** An envelope's keys. They show whether a schema describes the whole envelope or only its data. */
export interface EnvelopeKeys {
  readonly topLevel: readonly string[];
  readonly dataPath: readonly string[];
}
