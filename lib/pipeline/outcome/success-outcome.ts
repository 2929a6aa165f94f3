import { HttpException } from '@nestjs/common';
import { compileMessage } from '../../core/message';
import { type DataShape, Outcome } from '../../core/outcome';
import { defaultCode, hasNoBody, reasonPhrase } from '../../core/status';
import { buildPagination } from '../../lists/paging/pagination';
import type { ResponseOverrides } from '../../replies/response-overrides';
import type { Dictionary } from '../../values/dictionary';
import { andThen, type MaybePromise } from '../../values/maybe-promise';
import { RowStream } from '../../values/streams/row-stream';
import { parseIfJsonText } from '../data/json-text';
import { passesThrough } from '../data/pass-through';
import { closeUnsentResult } from '../data/rows';
import type { ResponseWriter } from '../http/response-writer';
import type { HandlerResult } from '../request/handler-result';
import type { RequestPart } from '../request/request-state';
import { collectAppMeta, completeMeta, type OutcomeRequest } from './meta';
import { createReplacerFilter, hideData, hidesAfterMiddleware } from './platform-hiding';

type SuccessRequest = OutcomeRequest & RequestPart<'offeredFormat' | 'selection'>;

export interface Success {
  readonly status: number;
  readonly overrides: ResponseOverrides | undefined;
  /** Missing if there is no body, or if the body is a file, bytes or other content that gets no envelope. */
  readonly outcome?: Outcome;
  /** Set if Nest is to send this value in its own way. */
  readonly passthrough?: { readonly value: unknown };
}

/** Decides a result's status, and whether it gets an envelope, is left to Nest, or has no body. */
export function toSuccess(
  state: SuccessRequest,
  response: ResponseWriter,
  result: HandlerResult,
): MaybePromise<Success> {
  const { data, overrides } = result;
  const status = overrides?.status ?? response.status;
  // A middleware has already answered, and has still called `next()`.
  if (response.raw.writableEnded) {
    closeUnsentResult(data);
    return { status, overrides };
  }
  if (response.raw.headersSent || passesThrough(state, response, data, overrides))
    return { status, overrides, passthrough: { value: data } };
  if (isSerializedByNest(state, data, status)) {
    const outcome = buildSuccessOutcome(state, result, status, undefined);
    return { status, overrides, outcome, passthrough: { value: data } };
  }
  const parsed = parseIfJsonText(response, result);
  // A handler that sets an error status has failed, whatever it returns.
  if (status >= 400)
    throw new HttpException((parsed as object | undefined) ?? reasonPhrase(status), status);
  if (hasNoBody(status) || overrides?.empty)
    return { status, overrides, passthrough: { value: undefined } };

  return andThen(collectSuccessMeta(state, data), (meta) => {
    const hidesLater = hidesAfterMiddleware(state, response, parsed);
    const visible = hidesLater ? parsed : hideData(state, response, parsed, status);
    const visibleResult = visible === data ? result : { data: visible, overrides };
    const retryAfter = response.getHeader('retry-after');
    const outcome = buildSuccessOutcome(state, visibleResult, status, meta, retryAfter);
    const hide = outcome.meta && createReplacerFilter(response);
    if (hide) outcome.meta = hide(outcome.meta) as Outcome['meta'];
    return { status, overrides, outcome };
  });
}

/** A typed client relies on the meta that the app has declared, so a JSON success is not sent without it. */
function collectSuccessMeta(
  state: SuccessRequest,
  data: unknown,
): MaybePromise<Dictionary | undefined> {
  const isPromised =
    state.plan.metaTypes.length > 0 &&
    state.envelope.success.sendsMeta &&
    state.offeredFormat.abilities.isJson;
  if (!isPromised) return collectAppMeta(state);
  return collectAppMeta(state, (cause) => {
    closeUnsentResult(data);
    throw new TypeError(`The meta that ${state.plan.name} declares could not be made.`, { cause });
  });
}

/** Under `envelopes.none`, Nest writes the JSON, unless the rows are streamed or the format has options. */
function isSerializedByNest(state: SuccessRequest, data: unknown, status: number): boolean {
  if (!state.envelope.success.delegatesToNest || data instanceof RowStream) return false;
  const { abilities, options } = state.offeredFormat;
  return status >= 400 || (abilities.serialize !== undefined && Object.keys(options).length === 0);
}

export function buildSuccessOutcome(
  state: SuccessRequest,
  { data, overrides }: HandlerResult,
  status: number,
  meta: Dictionary | undefined,
  retryAfterHeader?: unknown,
): Outcome {
  const outcome = new Outcome(status, state.traceId, state.locale);
  // JSON.stringify would drop these values, and the `data` key with them.
  outcome.data =
    data === undefined || typeof data === 'function' || typeof data === 'symbol' ? null : data;
  outcome.code = overrides?.code ?? defaultCode(status);
  outcome.number = overrides?.number ?? 0;
  outcome.message = resolveMessage(state, overrides, outcome);
  outcome.version = state.version;
  outcome.meta = completeMeta(
    state,
    overrides?.meta ? { ...meta, ...overrides.meta } : meta,
    overrides?.headers?.['retry-after'] ?? retryAfterHeader,
  );
  if (state.envelope.success.readsData) outcome.shape = resolveShape(state, overrides);
  outcome.setRequestUrl(state);
  if (overrides?.paging)
    outcome.pagination = buildPagination(overrides.paging, state.queryNames, state.links);
  return outcome;
}

function resolveMessage(
  state: SuccessRequest,
  overrides: ResponseOverrides | undefined,
  { status, locale }: Outcome,
): string {
  const { text = state.plan.message, params } = overrides?.message ?? {};
  if (text !== undefined)
    return (
      state.translate(locale, [text], params) ??
      (params ? compileMessage(text, locale)(params) : text)
    );
  if (!state.features.translations) return reasonPhrase(status);
  const keys = [overrides?.code ?? [], `status.${status}`].flat();
  return state.translate(locale, keys) ?? reasonPhrase(status);
}

/** Data whose transformer gives no resource type is named after its controller. */
function resolveShape(state: SuccessRequest, overrides: ResponseOverrides | undefined): DataShape {
  const shape = overrides?.shape ?? state.selection?.shape ?? { relations: {} };
  const type = state.plan.resourceName;
  return Array.isArray(shape) ? shape.map((item) => ({ type, ...item })) : { type, ...shape };
}
