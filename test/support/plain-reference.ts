import { createHash } from 'node:crypto';
import { STATUS_CODES } from 'node:http';
import type { Platform } from './app';

/* What a response must be, worked out in the plainest way and without any code of the package. */

/** An envelope's template, as plain data. */
export type Shape =
  | { constant: unknown }
  | { slot: string; orNull?: boolean }
  | { computed: true }
  | { list: Shape[] }
  | { members: Member[] };
export type Member = { key: string; value: Shape } | { spread: 'meta' | 'pagination' | 'details' };

export interface AppCase {
  keyCase: 'snake' | 'camel';
  version?: string;
  meta?: object;
  hasCors: boolean;
  hasEtags: boolean;
}

export interface RouteCase {
  success: Shape;
  failure: Shape;
  indent?: number;
  hasCsv: boolean;
  maxAge?: number;
  isDeprecated: boolean;
}

export interface RequestCase {
  method: 'GET' | 'HEAD';
  traceId: string;
  addedMeta?: object;
  result:
    | { kind: 'data'; data: unknown }
    | { kind: 'reply'; data: unknown; status: 200 | 201 | 202; message: string }
    | { kind: 'page'; data: unknown[] }
    | { kind: 'error'; status: 404 | 409 | 503; message: string; details?: object };
}

/** The tests stop the clock at this time. */
export const NOW = new Date(0);
export const compute = ({ status, message }: any) => `${status}: ${message}`;

const CODES: Record<number, string> = { 200: 'ok', 201: 'created', 202: 'accepted' };
const EXPOSED =
  'X-Request-Id, Content-Disposition, Link, X-Total-Count, ETag, Location, Retry-After, X-RateLimit-Limit, X-RateLimit-Remaining, X-RateLimit-Reset, Deprecation, Sunset, Allow';

const sha1 = (text: string) => `W/"${createHash('sha1').update(text).digest('base64url')}"`;

function fill(shape: Shape, values: Record<string, any>): unknown {
  if ('constant' in shape) return shape.constant;
  if ('computed' in shape) return compute(values);
  if ('slot' in shape) return shape.orNull ? (values[shape.slot] ?? null) : values[shape.slot];
  if ('list' in shape)
    return shape.list.map((item) => fill(item, values)).filter((item) => item !== undefined);
  const ownKeys = shape.members.map((member) => 'key' in member && member.key);
  const body: Record<string, unknown> = {};
  for (const member of shape.members) {
    const entries =
      'key' in member
        ? [[member.key, fill(member.value, values)] as const]
        : Object.entries(values[member.spread] ?? {}).filter(
            ([key]) => !ownKeys.includes(key) && (member.spread === 'pagination' || !(key in body)),
          );
    for (const [key, value] of entries) if (value !== undefined) body[key] = value;
  }
  return body;
}

/** The second of three pages, of five items each. */
function describePage(path: string, count: number, keyCase: AppCase['keyCase']) {
  const [first, last] = [1, 3].map((page) => `${path}?page=${page}`);
  const sizes =
    keyCase === 'snake'
      ? { current_page: 2, per_page: 5, total: 12, last_page: 3 }
      : { currentPage: 2, perPage: 5, total: 12, lastPage: 3 };
  const range = count > 0 ? { from: 6, to: 5 + count } : { from: null, to: null };
  return { ...sizes, ...range, links: { first, last, prev: first, next: last } };
}

function listValues(app: AppCase, route: RouteCase, request: RequestCase, path: string) {
  const { result, traceId, addedMeta } = request;
  const status = 'status' in result ? result.status : 200;
  const message = 'message' in result ? result.message : STATUS_CODES[status];
  const meta = { ...app.meta, ...addedMeta, ...(route.isDeprecated && { deprecated: true }) };
  const shared = {
    status,
    message,
    traceId,
    path,
    locale: 'en',
    timestamp: NOW.toISOString(),
    version: app.version,
    meta: Object.keys(meta).length > 0 ? meta : undefined,
  };
  if (result.kind === 'error') {
    const { details } = result;
    const errors = [{ code: 'own_code', message, details }];
    return { ...shared, code: 'own_code', data: null, details, errors, pagination: undefined };
  }
  const pagination =
    result.kind === 'page' ? describePage(path, result.data.length, app.keyCase) : undefined;
  return { ...shared, code: CODES[status], data: result.data ?? null, pagination };
}

export function expectedResponse(
  platform: Platform,
  app: AppCase,
  route: RouteCase,
  request: RequestCase,
  path: string,
) {
  const values = listValues(app, route, request, path);
  const { status, pagination } = values;
  const isError = status >= 400;
  const withBigInts = (_: string, value: unknown) =>
    typeof value === 'bigint' ? `${value}` : value;
  const write = (traceId: string, indent?: number) =>
    JSON.stringify(
      fill(isError ? route.failure : route.success, { ...values, traceId }),
      withBigInts,
      indent,
    ) ?? 'null';
  const text = write(request.traceId, route.indent);
  const generatesEtags = platform === 'express' && app.hasEtags;
  const hasEtag = generatesEtags || (!isError && route.maxAge !== undefined);
  const headers = {
    'content-type': 'application/json; charset=utf-8',
    'content-length': String(Buffer.byteLength(text)),
    'x-request-id': request.traceId,
    // A success's tag is only promised to follow its content, which the test checks by asking again.
    etag: hasEtag ? (isError ? sha1(text) : 'weak') : undefined,
    vary: route.hasCsv ? 'Accept' : undefined,
    deprecation: route.isDeprecated ? '@1767225600' : undefined,
    'cache-control':
      !isError && route.maxAge !== undefined ? `private, max-age=${route.maxAge}` : undefined,
    'x-total-count': pagination && '12',
    link:
      pagination &&
      (['first', 'prev', 'next', 'last'] as const)
        .map((rel) => `<${pagination.links[rel]}>; rel="${rel}"`)
        .join(', '),
    'access-control-allow-origin': app.hasCors ? '*' : undefined,
    'access-control-expose-headers': app.hasCors ? EXPOSED : undefined,
  };
  return { status, headers, text: request.method === 'HEAD' ? '' : text };
}
