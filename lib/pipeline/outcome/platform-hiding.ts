import type { CompiledTemplate } from '../../envelope/envelope';
import { findDataPath, memberKeys } from '../../envelope/template';
import type { Failure } from '../../errors/failure';
import { isDictionary } from '../../values/dictionary';
import { RowStream } from '../../values/streams/row-stream';
import { toPlain } from '../../values/visibility/plain-value';
import { isObject } from '../../values/visibility/visible';
import type { DetailsFilter, EnvelopeKeys } from '../http/platform';
import type { ResponseWriter } from '../http/response-writer';
import type { RequestPart } from '../request/request-state';

/* Express's `json replacer` and Fastify's response schemas hide fields in JSON. Here they apply to every format. */

type HidingRequest = RequestPart<'envelope'>;

/** Express's `json replacer` as a function on values, if the app has set one. */
export function createReplacerFilter({
  platform,
}: ResponseWriter): ((value: unknown) => unknown) | undefined {
  const replacer = platform.replacer();
  return (
    replacer &&
    ((value) =>
      toPlain(value, { replacer, keepDates: true, keepTypedText: true, bytes: (bytes) => bytes }))
  );
}

function toEnvelopeKeys({ node }: CompiledTemplate): EnvelopeKeys {
  return {
    topLevel: node.kind === 'object' ? memberKeys(node.members) : [],
    dataPath: findDataPath(node) ?? [],
  };
}

/** Keeps only those of an error's details that Fastify's schema for its status allows. */
export function createDetailsFilter(
  state: HidingRequest,
  { platform, native }: ResponseWriter,
  { status, body }: Failure,
): DetailsFilter | undefined {
  return platform
    .responseSchema(native, status)
    ?.detailsFilter(toEnvelopeKeys(state.envelope.failure), body);
}

/** Removes from the data what the platform would hide in JSON. */
export function hideData(
  state: HidingRequest,
  response: ResponseWriter,
  data: unknown,
  status: number,
): unknown {
  const hide =
    createReplacerFilter(response) ??
    response.platform
      .responseSchema(response.native, status)
      ?.dataFilter(toEnvelopeKeys(state.envelope.success));
  if (!hide) return data;
  return data instanceof RowStream ? data.map((batch) => hide(batch) as unknown[]) : hide(data);
}

/** Whether the replacer must wait for a replaced `res.json`, which should see the data with its classes intact. */
export function hidesAfterMiddleware(
  state: RequestPart<'envelope' | 'offeredFormat'>,
  { platform, native }: ResponseWriter,
  data: unknown,
): boolean {
  return (
    platform.replacer() !== undefined &&
    platform.hasReplacedJson(native) &&
    isObject(data) &&
    !(data instanceof RowStream) &&
    state.offeredFormat.abilities.serialize !== undefined &&
    !state.envelope.success.readsData
  );
}

/** Applies the replacer to the data in an envelope, or to the whole body if a middleware has reshaped it. */
export function hideDataInBody(
  state: HidingRequest,
  response: ResponseWriter,
  body: unknown,
): unknown {
  const hide = createReplacerFilter(response) ?? ((value: unknown): unknown => value);
  const hideAt = (value: unknown, [key, ...rest]: readonly string[]): unknown =>
    key !== undefined && isDictionary(value) && key in value
      ? { ...value, [key]: hideAt(value[key], rest) }
      : hide(value);
  return hideAt(body, findDataPath(state.envelope.success.node) ?? []);
}
