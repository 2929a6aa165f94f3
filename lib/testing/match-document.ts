import type { Ajv2020 } from 'ajv/dist/2020.js';
import { toLoadError } from '../core/checks/optional-package';
import { isOpenSchema, resolveRef } from '../openapi/model/components';
import type { Document, Operation, Parameter, ResponseObject } from '../openapi/model/document';
import type { Schema } from '../openapi/model/schema';
import { type Dictionary, isDictionary, mapValues } from '../values/dictionary';
import { keysToPointer, pointerToKeys } from '../values/text/json-pointer';
import { urlPath } from '../values/text/url';
import type { ReceivedResponse } from './test-response';

/** The result of `SwaggerModule.createDocument()`, or a parsed `openapi.json`. */
export interface OpenApiDocument {
  /** The operations, by path and method. */
  paths: object;
}

/** Each document's two validators: one for full responses, and one for those narrowed by `?fields=`. */
const validators = new WeakMap<object, Map<boolean, Ajv2020>>();
const warned = new WeakSet<object>();

/** Says how a response differs from an OpenAPI document. `undefined` if it does not. */
export function findMismatch(
  source: OpenApiDocument,
  { method, url, status, mediaType, text, body }: ReceivedResponse,
  dataPath: readonly string[] = [],
): string | undefined {
  const document = source as Document;
  const paths = document.paths as Record<string, Record<string, Operation | undefined>>;
  const verbs = method === 'HEAD' ? ['head', 'get'] : [method.toLowerCase()];
  const [path, verb] =
    findPathTemplates(Object.keys(paths), urlPath(url)).flatMap((template) =>
      verbs.filter((name) => paths[template]?.[name]).map((name) => [template, name]),
    )[0] ?? [];
  if (!path || !verb) return 'the document has no such operation';

  const responses = paths[path]?.[verb]?.responses ?? {};
  const keys = [String(status), `${String(status).charAt(0)}XX`, 'default'];
  const key = keys.find((name) => responses[name]);
  if (!key) return `${path} has the statuses ${Object.keys(responses).join(', ')}, not ${status}`;
  const response = responses[key] as ResponseObject;
  const content = resolveRef(document, response).content ?? {};
  const types = Object.keys(content);
  if (text === '' && (types.length === 0 || method === 'HEAD')) return undefined;
  const type = [mediaType, mediaType.replace(/\/.*/, '/*'), '*/*'].find((name) => content[name]);
  if (!type)
    return `${status} has the media types ${types.join(', ') || '(none)'}, not ${mediaType || '(none)'}`;
  const media = content[type];
  if (body === undefined || !media) return undefined;
  const mayWarn = status < 400 && !warned.has(media);
  if (mayWarn && leavesDataOpen(document, media.schema, body, dataPath)) {
    warned.add(media);
    console.warn(
      `toMatchDocument(): the document says nothing of the data of ${verb.toUpperCase()} ${path}, so any data passes. Give the route a transformer with a view, or declare its type with @ApiOkResponse({ type }).`,
    );
  }
  if (!media.schema) return undefined;

  const ajv = getValidator(document, requestsFields(url, paths[path]?.[verb]?.parameters));
  const location = response.$ref
    ? pointerToKeys(response.$ref.slice(1))
    : ['paths', path, verb, 'responses', key];
  const pointer = keysToPointer([...location, 'content', type, 'schema']);
  const validate = ajv.getSchema(
    `document#${pointer.split('/').map(encodeURIComponent).join('/')}`,
  );
  return validate?.(body) ? undefined : ajv.errorsText(validate?.errors, { dataVar: 'body' });
}

function leavesDataOpen(
  document: Document,
  schema: Schema | undefined,
  body: unknown,
  dataPath: readonly string[],
): boolean {
  let [current, data] = [resolveRef(document, schema ?? {}), body];
  for (const key of dataPath) {
    const inner = current.properties?.[key];
    if (!inner) break;
    [current, data] = [resolveRef(document, inner), (data as Dictionary | null)?.[key]];
  }
  return data !== null && isOpenSchema(document, current);
}

function requestsFields(url: string, parameters: Parameter[] = []): boolean {
  const keys = [...new URLSearchParams(url.split('?')[1]).keys()];
  return parameters.some(
    ({ name, 'x-sparse': isFieldsParameter }) =>
      isFieldsParameter && keys.some((key) => key === name || key.startsWith(`${name}[`)),
  );
}

/** Finds the templates that match a path, with or without a suffix such as `.csv`. Exact and literal ones come first. */
function findPathTemplates(templates: string[], path: string): string[] {
  const spellings = [path, path.replace(/\.[\w-]+$/, '')].map((spelling) =>
    spelling.replace(/(?<=.)\/$/, ''),
  );
  const matches = (template: string): boolean => {
    const literals = template.split(/\{[^}]*\}/).map((part) => RegExp.escape(part));
    return spellings.some((spelling) => new RegExp(`^${literals.join('[^/]+')}$`).test(spelling));
  };
  const rank = (template: string): number =>
    template.split('{').length - (template === path ? 1 : 0);
  return templates.filter(matches).sort((a, b) => rank(a) - rank(b));
}

function loadAjv(): typeof Ajv2020 {
  try {
    return (require('ajv/dist/2020.js') as { Ajv2020: typeof Ajv2020 }).Ajv2020;
  } catch (error) {
    throw toLoadError(error, 'ajv', 'toMatchDocument()');
  }
}

function getValidator(document: OpenApiDocument, isSparse: boolean): Ajv2020 {
  const bySparseness = validators.get(document) ?? new Map<boolean, Ajv2020>();
  let ajv = bySparseness.get(isSparse);
  if (!ajv) {
    ajv = new (loadAjv())({
      strict: false,
      allErrors: true,
      validateFormats: false,
      validateSchema: false,
      // A schema validates only a few responses, so the time to compile it dominates.
      inlineRefs: false,
      code: { optimize: false },
    });
    ajv.addSchema(toAjvSchema(document, isSparse) as Dictionary, 'document');
    validators.set(document, bySparseness.set(isSparse, ajv));
  }
  return ajv;
}

/** Converts OpenAPI 3.0's own keywords. Drops examples, since Ajv would take an `id` in one for a schema's id. */
function toAjvSchema(value: unknown, isSparse: boolean, parentKey = ''): unknown {
  if (Array.isArray(value)) return value.map((item) => toAjvSchema(item, isSparse));
  if (!isDictionary(value)) return value;
  const copy = mapValues(value, (member, key) =>
    toAjvSchema(member, isSparse, parentKey === 'properties' ? '' : key),
  );
  if (parentKey === 'properties') return copy;
  const { nullable, example: _example, examples: _examples, ...schema } = copy;
  if (isSparse && schema['x-sparse']) delete schema.required;
  for (const [flag, bound] of [
    ['exclusiveMinimum', 'minimum'],
    ['exclusiveMaximum', 'maximum'],
  ] as const) {
    if (schema[flag] === true) schema[flag] = schema[bound];
    else if (schema[flag] === false) delete schema[flag];
  }
  return nullable === true ? { anyOf: [schema, { type: 'null' }] } : schema;
}
