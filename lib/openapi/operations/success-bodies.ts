import type { RoutePlan } from '../../routes/route-plan';
import { isJsonType } from '../../values/text/media-type';
import { getRefName, resolveRef } from '../model/components';
import type { ContentMap, Media } from '../model/document';
import { BINARY, STRING } from '../model/schema';
import { getProducedTypes } from '../model/swagger';
import type { OperationContext } from '../schemas/operation-context';
import { controlsResponse, inferResultKind, injectsResponse } from './handler-result';

type MediaEntry = [type: string, media: Media];

const ANY_TYPE = '*/*';

/** Swagger describes these classes as objects, as with `type: StreamableFile`. */
const FILE_CLASSES = new Set(['StreamableFile', 'Buffer', 'Uint8Array']);

/** The bodies that one success response may have. */
interface SuccessBodies {
  /** The app's declaration of the data. Absent if the route sends no data. */
  data?: Media;
  /** The files and texts, which are sent with no envelope. */
  passthrough: ContentMap;
}

const stripParameters = (type: string): string => type.replace(/\s*;.*/s, '').toLowerCase();

/** The media type of `@Header('Content-Type')`, or {@link ANY_TYPE} if a function computes it. */
export function getHeaderMediaType({ route }: RoutePlan): string | undefined {
  const type = route.contentTypes.map(stripParameters).at(-1);
  return type === undefined || /^[\w.+-]+\/[\w.+-]+$/.test(type) ? type : ANY_TYPE;
}

/** Describes a body of which only the media type is known. */
export function toGenericMedia(type: string): Media {
  if (isJsonType(type) || type === ANY_TYPE) return { schema: {} };
  return { schema: /^text\/|[/+](?:xml|yaml|x-ndjson)$/.test(type) ? STRING : BINARY };
}

/** The JSON types that the app has declared, if its handler has a way to set them. */
export function listSettableJsonTypes(plan: RoutePlan, content: ContentMap): string[] {
  if (!controlsResponse(plan)) return [];
  return [...Object.keys(content), ...getProducedTypes(plan.route)]
    .map(stripParameters)
    .filter((type) => isJsonType(type) && type !== 'application/json');
}

/**
 * Splits declared content into data and files. What is sent depends on the value that the handler
 * returns, not on the declaration, so a response whose value is unknown gets both.
 */
export function splitSuccessBodies(
  { document, plan }: OperationContext,
  content: ContentMap,
): SuccessBodies {
  const kind = inferResultKind(plan);
  const header = getHeaderMediaType(plan);
  const textType = header && !isJsonType(header) ? header : undefined;
  const isText = ({ schema = {} }: Media): boolean =>
    resolveRef(document, schema).type === 'string';
  const isFile = ({ schema = {} }: Media): boolean =>
    resolveRef(document, schema).format === 'binary' || FILE_CLASSES.has(getRefName(schema) ?? '');
  const hasFields = (media: Media): boolean => !!media.schema && !isFile(media) && !isText(media);
  const passesThrough = ([type, media]: MediaEntry): boolean =>
    !isJsonType(type) ||
    isFile(media) ||
    (textType !== undefined && textType !== ANY_TYPE && isText(media));

  const declared = Object.entries(content);
  const json = declared.filter((entry) => !passesThrough(entry));
  const others = declared.filter(passesThrough);
  const produced = getProducedTypes(plan.route);
  const files = others.map(([type, media]): MediaEntry => {
    // Swagger says `application/json` wherever the app has named no media type.
    const isUnnamed = type === 'application/json' && declared.length === 1;
    const actualType = isUnnamed ? (header ?? (produced.includes(type) ? type : ANY_TYPE)) : type;
    const isClass = FILE_CLASSES.has(getRefName(media.schema) ?? '');
    return [actualType, isClass ? { schema: BINARY } : media];
  });
  // Swagger drops `@ApiProduces()` from a response that has no schema.
  const namedTypes = [header ?? [], declared.length === 0 ? produced : []]
    .flat()
    .map(stripParameters);
  const toContent = (entries: MediaEntry[], types: string[]): ContentMap =>
    Object.fromEntries([
      ...entries,
      ...types
        .filter((type) => !entries.some(([known]) => stripParameters(known) === type))
        .map((type): MediaEntry => [type, toGenericMedia(type)]),
    ]);

  if (kind === 'file' || (kind === 'text' && textType && textType !== ANY_TYPE)) {
    const jsonFiles = textType
      ? []
      : json.map(([type, media]): MediaEntry => [header ?? type, media]);
    return { passthrough: toContent([...jsonFiles, ...files], namedTypes) };
  }

  const maySetType = textType !== undefined || injectsResponse(plan) || kind === 'reply';
  const isData = kind === 'data' || (kind === 'text' && !maySetType);
  const passthrough =
    // One of the app's interceptors may turn the data into a file.
    isData && plan.enhancers.interceptors.length === 0
      ? {}
      : toContent(
          files.filter(([, media]) => !plan.hasOwnFormats || !hasFields(media)),
          namedTypes.filter((type) => !isJsonType(type)),
        );
  // A string passes through only under a `Content-Type` that the handler has set.
  const canPassThrough = ([, media]: MediaEntry): boolean =>
    isFile(media) || !media.schema || (isText(media) && maySetType);
  const hasOnlyFiles = json.length === 0 && others.length > 0 && others.every(canPassThrough);
  if (hasOnlyFiles && !isData && !plan.hasOwnFormats) return { passthrough };

  // With `@Formats()`, a declared string is the rendered text, not the data.
  const mayBeString = kind !== 'data' && !plan.hasOwnFormats;
  const [, data = {}] =
    json.find(([type]) => stripParameters(type) === (header ?? 'application/json')) ??
    json[0] ??
    others.find(
      ([, media]) => hasFields(media) || (mayBeString && isText(media) && !isFile(media)),
    ) ??
    [];
  // Under a JSON `Content-Type`, a string may be the JSON text of an object, which is then the data.
  const mayBeJsonText = header && !textType && isText(data) && !data.schema?.enum;
  return { data: mayBeJsonText ? {} : data, passthrough };
}
