import { isDeepStrictEqual } from 'node:util';
import { hasNoBody, reasonPhrase } from '../../core/status';
import { findDataPath, isDataSlot } from '../../envelope/template';
import type { OfferedFormat } from '../../formats/offer';
import type { RoutePlan } from '../../routes/route-plan';
import { mapValues } from '../../values/dictionary';
import { keysToPointer } from '../../values/text/json-pointer';
import { isJsonType } from '../../values/text/media-type';
import { inlineResponse, isOpenSchema, resolveRef, toPascal } from '../model/components';
import type { ContentMap, Media, ResponseMap, ResponseObject } from '../model/document';
import { anyOf, type Schema, STRING } from '../model/schema';
import { type DataSchema, getReturnType, inferDataSchema } from '../schemas/data-schema';
import { buildSuccessExample } from '../schemas/examples';
import { toMetaLabel } from '../schemas/meta-schema';
import type { OperationContext } from '../schemas/operation-context';
import { buildTemplateSchema } from '../schemas/template-schema';
import { getFixedMediaType, inferResultKind, injectsResponse } from './handler-result';
import { describeHeaders } from './response-headers';
import { addActualStatus, listSuccessKeys, toLowestStatus } from './statuses';
import {
  getHeaderMediaType,
  listSettableJsonTypes,
  splitSuccessBodies,
  toGenericMedia,
} from './success-bodies';

/** A route's data, as the document describes it. */
export interface DescribedData {
  /** `undefined` if the data may be one item or a list. */
  isList: boolean | undefined;
  /** Nothing is known of the data's fields. */
  isOpen: boolean;
}

/** Rewrites the responses under 400, in place. Returns a description of the data of each that has any. */
export function describeSuccesses(
  context: OperationContext,
  responses: ResponseMap,
): DescribedData[] {
  const { document, plan, method } = context;
  const { handlesResponse } = plan.route;
  const described: DescribedData[] = [];
  const guessedKey = addActualStatus(context, responses);
  if (plan.cacheControl && method === 'GET' && !handlesResponse) responses[304] ??= {};
  for (const key of listSuccessKeys(responses)) {
    const original = responses[key] ?? {};
    const status = toLowestStatus(key);
    const response = inlineResponse(document, original);
    if (response.$ref) continue;
    if (handlesResponse) {
      response.description ??= reasonPhrase(status);
      if (status === plan.route.status) setFixedMediaType(plan, response);
    } else {
      response.description ||= reasonPhrase(status);
      response.headers = { ...describeHeaders(context, status), ...response.headers };
      const data = describeBody(context, status, response);
      if (data && status < 300 && key !== guessedKey) described.push(data);
    }
    // A `$ref` to a shared response stays, unless this route's content differs from it.
    const shared = original.$ref && resolveRef(document, original);
    if (!shared || !isDeepStrictEqual(response.content, shared.content)) responses[key] = response;
  }
  return described;
}

function setFixedMediaType(plan: RoutePlan, response: ResponseObject): void {
  const type = getFixedMediaType(plan);
  if (!type || Object.keys(response.content ?? {}).some((declared) => declared.startsWith(type)))
    return;
  // By convention, the schema of an event stream is that of one event.
  const event = type === 'text/event-stream' ? response.content?.['application/json'] : undefined;
  response.content = { [type]: event ?? { schema: STRING } };
}

/** `Reply.redirect()` sends no body, but a handler that returns data under a 3xx status does. */
function hasBody(plan: RoutePlan, status: number, { content }: ResponseObject): boolean {
  if (status < 200 || hasNoBody(status)) return false;
  if (status < 300) return true;
  if (status === plan.route.status) return inferResultKind(plan) !== 'reply';
  return content !== undefined && injectsResponse(plan);
}

/** Rewrites a response's content. Returns its data's description, unless a file may be sent instead. */
function describeBody(
  context: OperationContext,
  status: number,
  response: ResponseObject,
): DescribedData | undefined {
  if (!hasBody(context.plan, status, response)) {
    delete response.content;
    return undefined;
  }
  const { data, passthrough } = splitSuccessBodies(context, response.content ?? {});
  const described = data && wrapInEnvelopes(context, status, response, data);
  if (Object.keys(passthrough).length === 0) return described;
  const wrapped = data && response.content;
  // The first spread puts the data's media types first, and the last lets their schemas win.
  response.content = { ...wrapped, ...passthrough, ...wrapped };
  return context.plan.hasOwnFormats ? described : undefined;
}

function wrapInEnvelopes(
  context: OperationContext,
  status: number,
  response: ResponseObject,
  declared: Media,
): DescribedData {
  const { document, components, exactTypes, plan, envelopes } = context;
  const header = getHeaderMediaType(plan);
  const jsonHeader = header && isJsonType(header) ? header : undefined;
  const settable = listSettableJsonTypes(plan, response.content ?? {});
  const { example: schemaExample, ...declaredSchema } = declared.schema ?? {};
  const data = inferDataSchema(context, declaredSchema);
  const json: ContentMap =
    envelopes.length === 0 ? { [jsonHeader ?? 'application/json']: { schema: {} } } : {};

  for (const { success, label: envelopeLabel } of envelopes) {
    const label = envelopeLabel + toMetaLabel(context, success);
    const buildBody = (content: DataSchema): Schema =>
      buildTemplateSchema({ ...context, data: content }, success.node);
    const registerBody = (content: DataSchema): Schema =>
      isDataSlot(success.node)
        ? buildBody(content)
        : components.add(nameBody(context, content, label), buildBody(content));
    const body = buildBody(data);
    // Without `exactTypes`, a serializer's schema must not change any component's name. So the body is
    // inlined, and the components are added as if there were no serializer.
    const keepsNames = data.isSerialized && !exactTypes;
    if (keepsNames) components.keep(registerBody(inferDataSchema(context, declaredSchema, false)));
    const schema = keepsNames ? body : registerBody(data);
    const wrap = (value: unknown): unknown => buildSuccessExample(context, success, status, value);
    const example = declared.example ?? schemaExample;
    const examples =
      declared.examples &&
      mapValues(declared.examples, (entry) => {
        const resolved = resolveRef(document, entry);
        return 'value' in resolved ? { ...resolved, value: wrap(resolved.value) } : resolved;
      });
    const defaultType =
      jsonHeader ??
      (success.delegatesToNest ? (header ?? inferNestMediaType(context, body)) : undefined) ??
      success.mediaType ??
      'application/json';
    for (const type of new Set([defaultType, ...settable])) {
      json[type] = {
        ...(examples ? { examples } : example !== undefined && { example: wrap(example) }),
        ...json[type],
        schema: anyOf([json[type]?.schema ?? [], schema].flat()),
      };
    }
  }
  response.content = buildContent(plan.offer.formats, json);

  // A link's `$response.body#/id` must now point into the envelope, as in `$response.body#/data/id`.
  const dataPath = envelopes[0] && findDataPath(envelopes[0].success.node);
  if (response.links && dataPath) {
    const moved = JSON.stringify(response.links).replaceAll(
      '$response.body#',
      () => `$response.body#${keysToPointer(dataPath)}`,
    );
    response.links = JSON.parse(moved) as ResponseObject['links'];
  }
  const isOpen = envelopes.length === 0 || isOpenSchema(document, data.schema());
  return { isList: data.isList, isOpen: isOpen && plan.offer.json !== undefined };
}

function nameBody(
  { exactTypes, plan: { paging, list, dataKey = '' } }: OperationContext,
  { baseName, isList, isNullable, isSerialized, item, node }: DataSchema,
  label: string,
): string {
  const key = exactTypes && dataKey ? `In${toPascal(dataKey)}` : '';
  const start = baseName + label + key + (list?.summary ? 'Summary' : '');
  if (paging) return `${start}${paging === 'cursor' ? 'CursorPage' : 'Page'}`;
  const isDeclared = item !== undefined && !isSerialized;
  const isEither = exactTypes && isList === undefined && baseName !== 'Any' && !isDeclared;
  const orNull = isNullable && node?.view ? 'OrNull' : '';
  return `${start}${isList ? 'List' : isEither ? 'OrList' : ''}${orNull}Response`;
}

/** Without an envelope, Nest sends a string as text. Except on Fastify, it does so with numbers and booleans too. */
function inferNestMediaType(
  { platform, plan }: OperationContext,
  { type }: Schema,
): string | undefined {
  const returned = getReturnType(plan);
  const isString = type === 'string' || returned === String;
  const isScalar =
    ['number', 'integer', 'boolean'].includes(String(type)) ||
    returned === Number ||
    returned === Boolean;
  if (!isString && !(isScalar && platform !== 'fastify')) return undefined;
  return platform === 'express' ? 'text/html' : 'text/plain';
}

/** Lists every media type of some formats. `json` is the content for the API's JSON format. */
export function buildContent(formats: readonly OfferedFormat[], json: ContentMap): ContentMap {
  const entries = formats.flatMap(({ abilities, renderer }): [string, Media][] => {
    if (abilities.isJson) return Object.entries(json);
    return renderer.mediaTypes.map((type) => [type, toGenericMedia(type)]);
  });
  return Object.fromEntries(entries);
}
