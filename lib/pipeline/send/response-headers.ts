import type { Outcome } from '../../core/outcome';
import { splitList } from '../../core/query-string';
import { buildContentDisposition } from '../../formats/attachment';
import { buildLinkHeader } from '../../lists/paging/pagination';
import type { ResponseWriter } from '../http/response-writer';
import type { Content } from '../render/content';
import type { RequestPart } from '../request/request-state';
import { listVaryHeaders, type VariantRequest } from './variant';

/** Sets the headers that a route's successes and failures share. */
export function setRouteHeaders(
  state: VariantRequest,
  response: ResponseWriter,
  locale: string | undefined,
  isCacheable = false,
): void {
  const { plan, features } = state;
  const { offer, deprecationHeaders } = plan;
  if (offer.formats.length > 1) response.vary('Accept');
  if (locale !== undefined && features.translations) {
    response.vary('Accept-Language');
    response.setHeader('Content-Language', locale);
  }
  for (const header of listVaryHeaders(state, isCacheable)) response.vary(header);
  if (!deprecationHeaders) return;
  for (const [name, value] of Object.entries(deprecationHeaders)) {
    if (name === 'Link') response.addLink(value);
    else response.setHeader(name, value);
  }
}

/** The headers that the package sets and that a browser hides from scripts of other origins. */
const EXPOSED = [
  'Content-Disposition',
  'Link',
  'X-Total-Count',
  'ETag',
  'Location',
  'Retry-After',
  'X-RateLimit-Limit',
  'X-RateLimit-Remaining',
  'X-RateLimit-Reset',
  'Deprecation',
  'Sunset',
  'Allow',
];

/** If the app allows another origin with CORS, adds the package's headers to those that the app exposes. */
export function exposeHeaders(
  { settings }: RequestPart<'settings'>,
  response: ResponseWriter,
): void {
  if (response.getHeader('access-control-allow-origin') === undefined) return;
  const present = splitList(response.getHeader('access-control-expose-headers') ?? '');
  const listed = new Set(present.map((name) => name.toLowerCase()));
  const added = [settings.traceHeader, ...EXPOSED].filter(
    (name) => !listed.has(name.toLowerCase()),
  );
  response.setHeader('Access-Control-Expose-Headers', [...present, ...added].join(', '));
}

/** Sets `Content-Type`, and returns the payload in a form to which the platform adds no charset of its own. */
export function applyContentType(
  response: ResponseWriter,
  { payload, mediaType, isText }: Content,
): unknown {
  if (mediaType === 'application/json' && isText) {
    response.setSuccessHeader('content-type', 'application/json; charset=utf-8');
    return payload;
  }
  // JSON:API allows no parameter on its media type.
  const forbidsCharset = mediaType === 'application/vnd.api+json';
  const addsCharset = isText && !forbidsCharset && !mediaType.includes('charset=');
  response.setSuccessHeader(
    'Content-Type',
    addsCharset ? `${mediaType}; charset=utf-8` : mediaType,
  );
  return forbidsCharset ? response.platform.withoutCharset(payload) : payload;
}

export function setDownloadName(
  { request, plan, offeredFormat: format }: RequestPart<'request' | 'plan' | 'offeredFormat'>,
  response: ResponseWriter,
): void {
  if (response.getHeader('content-disposition') !== undefined) return;
  const { filename } = format.options;
  const name: unknown = typeof filename === 'function' ? filename(request) : filename;
  response.setSuccessHeader(
    'Content-Disposition',
    buildContentDisposition(typeof name === 'string' ? name : plan.resourceName, format.name),
  );
}

export function setPagingHeaders(response: ResponseWriter, { pagination }: Outcome): void {
  if (!pagination) return;
  const link = buildLinkHeader(pagination);
  if (link) response.addLink(link);
  if (typeof pagination.total === 'number')
    response.setSuccessHeader('X-Total-Count', pagination.total);
}
