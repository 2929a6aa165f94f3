import type { Outcome } from '../../core/outcome';
import type { CompiledTemplate } from '../../envelope/envelope';
import type { BodySerializer } from '../../formats/abilities';
import type { OfferedFormat } from '../../formats/offer';
import type { Rendered } from '../../formats/renderer';
import { andThen, type MaybePromise } from '../../values/maybe-promise';
import { isAsyncIterable } from '../../values/streams/row-source';
import { RowStream } from '../../values/streams/row-stream';
import { isJsonType } from '../../values/text/media-type';
import { isObject } from '../../values/visibility/visible';
import type { ResponseWriter } from '../http/response-writer';
import { hideDataInBody, hidesAfterMiddleware } from '../outcome/platform-hiding';
import type { Success } from '../outcome/success-outcome';
import type { RequestPart } from '../request/request-state';
import { checkChunk, collectChunks, type Content, joinChunks } from './content';
import { createRenderInput, type RenderInputRequest } from './render-input';
import { streamChunks, type StreamRequest } from './stream-chunks';

export type RenderRequest = RenderInputRequest &
  StreamRequest &
  RequestPart<'envelope' | 'offeredFormat'>;

/** An outcome, and how to write it. */
export interface RenderJob {
  /** A `fallback` is a further try at a failure that could not be written. It skips a replaced `res.json`. */
  readonly kind: 'success' | 'failure' | 'fallback';
  readonly outcome: Outcome;
  readonly template: CompiledTemplate;
  readonly format: OfferedFormat;
  /** The view that a `Reply` names. */
  readonly view?: string;
}

export interface RenderedSuccess {
  readonly success: Success;
  /** Missing if Nest is to send the value as it is. */
  readonly content?: Content;
}

export function renderSuccess(
  state: RenderRequest & RequestPart<'negotiate'>,
  response: ResponseWriter,
  success: Success,
): MaybePromise<RenderedSuccess> {
  const { outcome, passthrough, overrides } = success;
  if (!outcome || passthrough) return { success };
  const format = state.negotiate();
  const template = state.envelope.success;
  const job: RenderJob = { kind: 'success', outcome, template, format, view: overrides?.view };
  return andThen(render(state, response, job), (content) => ({ success, content }));
}

/** Puts an outcome in its envelope and writes it in a format. Every body that the package sends is made here. */
export function render(
  state: RenderRequest,
  response: ResponseWriter,
  job: RenderJob,
): MaybePromise<Content> {
  const { outcome, format } = job;
  const mediaType = chooseMediaType(response, job);
  const isStreamed = outcome.data instanceof RowStream;
  const { serialize } = format.abilities;
  if (serialize && !isStreamed) return serializeBody(state, response, job, mediaType, serialize);

  const target = { ...format, mediaType };
  const input = createRenderInput(state, response, job.template, target, outcome, job.view);
  return andThen(format.renderer.render(input), (rendered: Rendered) => {
    if (!isAsyncIterable(rendered)) {
      const content = joinChunks(response, target, [checkChunk(rendered, target)]);
      return isStreamed ? andThen(response.openStreams?.finish(), () => content) : content;
    }
    if (isStreamed) return streamChunks(state, response, target, rendered[Symbol.asyncIterator]());
    // Data in memory is rendered to the end first, so that it has a Content-Length and can still fail cleanly.
    return collectChunks(rendered, target).then((chunks) => joinChunks(response, target, chunks));
  });
}

/** For JSON, the handler's own `Content-Type` wins, and then the envelope's media type. */
function chooseMediaType(response: ResponseWriter, { kind, template, format }: RenderJob): string {
  if (!format.abilities.isJson) return format.mediaType;
  const fromHandler = kind === 'success' && response.getHeader('content-type');
  return fromHandler && isJsonType(fromHandler)
    ? fromHandler
    : (template.mediaType ?? format.mediaType);
}

function serializeBody(
  state: RenderRequest,
  response: ResponseWriter,
  { kind, outcome, template, format }: RenderJob,
  mediaType: string,
  serialize: BodySerializer,
): Content {
  const { platform, native } = response;
  const options = platform.jsonOptions(format.options);
  // A middleware that has replaced `res.json` gets the envelope as an object, and so do Fastify's hooks on a success.
  const hasReplacedJson = kind !== 'fallback' && platform.hasReplacedJson(native);
  const hasHooks = kind === 'success' && platform.hasSerializationHooks(native);
  if (!hasReplacedJson && !hasHooks && !options.indent && !options.escapeHtml)
    return {
      payload: platform.textPayload(native, template.writeJson(outcome)),
      mediaType,
      isText: true,
    };

  const body = template.build(outcome);
  // Nest passes only objects to `res.json`.
  if (hasReplacedJson && isObject(body)) {
    const serializeLater = (edited: unknown): string => {
      const mustHide = hidesAfterMiddleware(state, response, outcome.data);
      return serialize(mustHide ? hideDataInBody(state, response, edited) : edited, options);
    };
    return { payload: body, mediaType, isText: true, serializeLater };
  }
  const write = (value: unknown): string => serialize(value, options);
  const payload = hasHooks
    ? platform.objectPayload(native, body, write)
    : platform.textPayload(native, write(body));
  return { payload, mediaType, isText: true };
}
