import { fresh } from 'fresh';
import { isStreamableFile } from '../../core/nest-classes';
import type { ResponseWriter } from '../http/response-writer';
import { TextBody } from '../http/text-body';
import type { Content } from '../render/content';
import type { RenderedSuccess } from '../render/render';
import { type EntityTagRequest, resolveEntityTag } from './entity-tag';
import { sendAfterMiddleware } from './replaced-json';
import {
  applyContentType,
  exposeHeaders,
  setDownloadName,
  setPagingHeaders,
  setRouteHeaders,
} from './response-headers';
import { warnOfUndocumentedSuccess } from './undocumented-responses';

/** Sets a success's status and headers, and returns the payload for Nest to send. */
export function sendSuccess(
  state: EntityTagRequest,
  response: ResponseWriter,
  rendered: RenderedSuccess,
): unknown {
  const { success, content } = rendered;
  if (!content && response.raw.headersSent) return success.passthrough?.value;
  const body = content ? applyContentType(response, content) : success.passthrough?.value;

  if (content && state.offeredFormat.abilities.attachment) setDownloadName(state, response);
  setStatusAndHeaders(state, response, rendered);
  if (!success.passthrough && !isChunked(response, content)) response.dropTrailerHeader();
  warnOfUndocumentedSuccess(state, success);

  if (content?.serializeLater) {
    // Check a Reply's ETag now: it does not depend on the text, and the middleware may send that without us.
    if (success.overrides?.etag !== undefined && answerIfNotModified(state, response, rendered))
      return undefined;
    sendAfterMiddleware(response, content.serializeLater, (text) =>
      answerIfNotModified(state, response, rendered, new TextBody(response, text)),
    );
    return body;
  }
  const text = content && typeof body === 'string' ? new TextBody(response, body) : undefined;
  if (!answerIfNotModified(state, response, rendered, text)) return text?.toPayload() ?? body;
  if (isStreamableFile(body)) body.getStream().destroy();
  return undefined;
}

function isChunked({ raw }: ResponseWriter, content: Content | undefined): boolean {
  const isStream = content && !content.bytes && isStreamableFile(content.payload);
  return Boolean(isStream) && raw.req.method !== 'HEAD' && raw.useChunkedEncodingByDefault;
}

/** Sets the `ETag`, and the status 304 if the client has that tag. */
function answerIfNotModified(
  state: EntityTagRequest,
  response: ResponseWriter,
  rendered: RenderedSuccess,
  text?: TextBody,
): boolean {
  const etag = resolveEntityTag(state, response, rendered, text);
  if (etag === undefined) return false;
  response.setSuccessHeader('ETag', etag);
  const { headers } = state.request;
  const isConditional = headers['if-none-match'] && state.isGetOrHead && response.status < 300;
  if (!isConditional || !fresh(headers, { getHeader: () => etag })) return false;
  response.status = 304;
  response.removeHeader('content-type');
  response.dropTrailerHeader();
  return true;
}

function setStatusAndHeaders(
  state: EntityTagRequest,
  response: ResponseWriter,
  { success: { status, overrides, outcome, passthrough }, content }: RenderedSuccess,
): void {
  const { cacheControl, steps } = state.plan;
  response.status = status;
  if (outcome) setPagingHeaders(response, outcome);
  if (cacheControl && state.isGetOrHead && (status < 300 || status === 304))
    response.setSuccessHeader('Cache-Control', limitSharing(state, cacheControl));
  for (const [name, value] of overrides?.headers ? Object.entries(overrides.headers) : []) {
    if (name === 'link') response.addLink(String(value));
    else if (name !== 'content-type' || !outcome || isSafeContentType(String(value), content))
      response.setSuccessHeader(name, value);
  }
  if (steps.setsRouteHeaders) {
    const isCacheable =
      cacheControl !== undefined ||
      overrides?.etag !== undefined ||
      response.getHeader('cache-control') !== undefined;
    setRouteHeaders(state, response, passthrough ? undefined : outcome?.locale, isCacheable);
  }
  exposeHeaders(state, response);
}

/** The boot refuses `public` on a restricted route, but cannot know of a transformer that only the result names. */
function limitSharing({ access }: EntityTagRequest, cacheControl: string): string {
  return access.hasUnplannedRules ? cacheControl.replace('public', 'private') : cacheControl;
}

/** Data holds users' text. A `Reply` may not relabel it as a type that browsers execute, such as JSON as HTML. */
function isSafeContentType(contentType: string, content: Content | undefined): boolean {
  const findExecutableKind = (type = ''): string | undefined =>
    /html|svg|script|[/+]xml\b|xsl|multipart/i.exec(type)?.[0].toLowerCase().replace('+', '/');
  const kind = findExecutableKind(contentType);
  return kind === undefined || kind === findExecutableKind(content?.mediaType);
}
