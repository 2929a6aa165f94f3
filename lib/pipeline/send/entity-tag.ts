import { createHash, hash } from 'node:crypto';
import type { Outcome } from '../../core/outcome';
import type { CompiledTemplate } from '../../envelope/envelope';
import { withoutVolatileText } from '../../formats/volatile-text';
import { RowStream } from '../../values/streams/row-stream';
import { stringifyJson } from '../../values/visibility/plain-value';
import type { ResponseWriter } from '../http/response-writer';
import type { TextBody } from '../http/text-body';
import type { RenderedSuccess } from '../render/render';
import type { RequestPart } from '../request/request-state';
import { describeVariant, type VariantRequest } from './variant';

export type EntityTagRequest = VariantRequest & RequestPart<'isGetOrHead' | 'access'>;

type EncodedBody = string | Buffer;

/** A `Reply`'s ETag wins, then the handler's own header, then a hash of the body. */
export function resolveEntityTag(
  state: EntityTagRequest,
  response: ResponseWriter,
  rendered: RenderedSuccess,
  text: TextBody | undefined,
): string | undefined {
  const replyTag = rendered.success.overrides?.etag;
  if (replyTag !== undefined) return appendVariant(state, replyTag, rendered.content !== undefined);
  const hashed = hashResponse(state, response, rendered, text);
  return hashed && (response.getHeader('etag') ?? hashed);
}

/** Each format, version, language and restricted view is a representation with its own tag: `"7"` becomes `"7-csv-de"`. */
function appendVariant(state: EntityTagRequest, tag: string, isTranslated: boolean): string {
  const { name } = state.offeredFormat;
  const format = name === state.plan.offer.default.name ? [] : [name];
  const { access } = state;
  const view = access.refused ? [`r${hash('sha1', access.describeVerdicts()).slice(0, 8)}`] : [];
  return `${[tag.slice(0, -1), ...format, ...describeVariant(state, isTranslated), ...view].join('-')}"`;
}

/** The ETag for `@HttpCache()`, and for JSON on Express, whose own tag would change with each trace id. */
function hashResponse(
  state: EntityTagRequest,
  response: ResponseWriter,
  { success: { outcome }, content }: RenderedSuccess,
  text: TextBody | undefined,
): string | undefined {
  const { abilities, mediaType } = state.offeredFormat;
  const { isJson, serialize } = abilities;
  const needsTag =
    state.plan.cacheControl !== undefined ||
    (isJson && content && response.platform.generatesEtags());
  if (!needsTag || !outcome || !state.isGetOrHead) return undefined;
  if (outcome.data instanceof RowStream || outcome.status >= 400) return undefined;
  const payload = content?.bytes ?? content?.payload;
  const body =
    text?.encode() ??
    (typeof payload === 'string' || payload instanceof Buffer ? payload : undefined);
  const parts = toStableJson(state.envelope.success, outcome, isJson ? body : undefined);
  // A column, a view, a renderer or a middleware may add to the data, so the text that is sent counts too.
  if (body && (!serialize || content?.serializeLater))
    parts.push(withoutVolatileText(body.toString('latin1'), mediaType, outcome));
  const variant = describeVariant(state, true).join();
  if (isJson && !outcome.pagination) return hashToWeakTag(variant, ...parts);
  // Some formats have their pagination only in the headers.
  return hashToWeakTag(variant + mediaType + JSON.stringify(outcome.pagination), ...parts);
}

export function hashToWeakTag(...parts: EncodedBody[]): string {
  if (parts.every((part) => typeof part === 'string'))
    return `W/"${hash('sha1', parts.join(''), 'base64url')}"`;
  const digest = createHash('sha1');
  for (const part of parts) if (part.length > 0) digest.update(part);
  return `W/"${digest.digest('base64url')}"`;
}

/** The envelope as JSON without its trace id and timestamp, in parts. `json` is its text, if that exists already. */
function toStableJson(
  { traceIdCount, build }: CompiledTemplate,
  outcome: Outcome,
  json: EncodedBody | undefined,
): EncodedBody[] {
  if (json && traceIdCount === 0) return [json];
  if (json && traceIdCount === 1) {
    // Cutting the id out saves serializing the data a second time.
    const quote = json.lastIndexOf(`"${outcome.traceId}"`);
    const slice = (start: number, end?: number): EncodedBody =>
      typeof json === 'string' ? json.slice(start, end) : json.subarray(start, end);
    if (quote >= 0) return [slice(0, quote + 1), slice(quote + outcome.traceId.length + 1)];
  }
  return [stringifyJson(build(outcome.withoutTraceIdAndTime()))];
}
