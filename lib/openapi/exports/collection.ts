import { isJsonType } from '../../values/text/media-type';
import { resolveRef } from '../model/components';
import {
  type ContentMap,
  type Document,
  listOperations,
  type LocatedOperation,
  type Media,
  type Operation,
  type Parameter,
} from '../model/document';
import { sampleSchema } from '../schemas/examples';

export interface RequestField {
  name: string;
  value: string;
  description?: string;
  /** An optional field is listed, but not sent. */
  disabled: boolean;
}

export type RequestAuth =
  { kind: 'bearer' | 'basic' } | { kind: 'apiKey'; name: string; in: string };

/** The collection variables that each kind of auth reads. */
const AUTH_VARIABLES = {
  bearer: ['bearerToken'],
  basic: ['username', 'password'],
  apiKey: ['apiKey'],
};

/** An operation as a request that is ready to send. Both collection formats are written from this. */
export interface ExampleRequest {
  name: string;
  description?: string;
  method: string;
  /** The path, with `:name` for each parameter. */
  path: string;
  pathFields: RequestField[];
  query: RequestField[];
  headers: RequestField[];
  body?: { mediaType: string; text: string; fields?: (RequestField & { isFile: boolean })[] };
  auth?: RequestAuth;
}

interface RequestCollection {
  folders: Map<string, ExampleRequest[]>;
  /** `baseUrl`, and an empty variable for each credential. */
  variables: Record<string, string>;
}

/** Turns a document into requests, in one folder for each tag. `origin` completes a relative server URL. */
export function buildCollection(document: Document, origin: string): RequestCollection {
  const [server] = document.servers ?? [];
  const url =
    server?.url.replace(
      /\{(\w+)\}/g,
      (whole, name: string) => server.variables?.[name]?.default ?? whole,
    ) ?? '';
  const variables: Record<string, string> = {
    baseUrl: (/^\w+:\/\//.test(url) ? url : new URL(url, origin).href).replace(/\/$/, ''),
  };
  const folders = new Map<string, ExampleRequest[]>();
  for (const entry of listOperations(document)) {
    const request = buildRequest(document, entry);
    const tag = entry.operation.tags?.[0] ?? 'default';
    folders.getOrInsert(tag, []).push(request);
    if (request.auth) for (const name of AUTH_VARIABLES[request.auth.kind]) variables[name] = '';
  }
  return { folders, variables };
}

function buildRequest(
  document: Document,
  { path, method, operation }: LocatedOperation,
): ExampleRequest {
  const parameters = (operation.parameters ?? []).map((parameter) =>
    resolveRef(document, parameter),
  );
  const listFields = (location: string): RequestField[] =>
    parameters
      .filter((parameter) => parameter.in === location)
      .map((parameter) => toField(document, parameter));
  const body = buildBody(document, resolveRef(document, operation.requestBody ?? {}).content ?? {});
  // A form gets no `Content-Type` here, since the client must add the multipart boundary.
  const contentType =
    body && !body.fields ? [{ name: 'Content-Type', value: body.mediaType, disabled: false }] : [];
  return {
    name: operation.summary || `${method} ${path}`,
    description: operation.description,
    method,
    ...buildPath(path, listFields('path')),
    query: listFields('query'),
    headers: [...contentType, ...listFields('header')],
    body,
    auth: findAuth(document, operation),
  };
}

/** Postman and Insomnia fill in only a parameter that is a whole segment, so any other gets its example here. */
function buildPath(
  template: string,
  fields: RequestField[],
): Pick<ExampleRequest, 'path' | 'pathFields'> {
  const segments = template
    .split('/')
    .map((segment) =>
      /^\{[^}]+\}$/.test(segment)
        ? `:${segment.slice(1, -1)}`
        : segment.replace(/\{([^}]+)\}/g, (_whole, name: string) =>
            encodeURIComponent(fields.find((field) => field.name === name)?.value || name),
          ),
    );
  return {
    path: segments.join('/'),
    pathFields: fields.filter(({ name }) => segments.includes(`:${name}`)),
  };
}

function findExample(document: Document, { example, examples, schema }: Media): unknown {
  return example ?? Object.values(examples ?? {})[0]?.value ?? sampleSchema(document, schema ?? {});
}

function toText(value: unknown): string {
  if (Array.isArray(value)) return value.map(toText).join();
  return typeof value === 'string' ? value : (JSON.stringify(value ?? undefined) ?? '');
}

function toField(document: Document, parameter: Parameter): RequestField {
  const { name, description, required } = parameter;
  const value = toText(findExample(document, parameter));
  return { name, value, description, disabled: !required };
}

function buildBody(document: Document, content: ContentMap): ExampleRequest['body'] {
  const [mediaType, media] =
    Object.entries(content).find(([type]) => isJsonType(type)) ?? Object.entries(content)[0] ?? [];
  if (!mediaType || !media) return undefined;
  const example = findExample(document, media);
  if (isJsonType(mediaType)) return { mediaType, text: JSON.stringify(example, undefined, 2) };
  if (!/form-data|form-urlencoded/.test(mediaType)) return { mediaType, text: toText(example) };
  const { properties } = resolveRef(document, media.schema ?? {});
  const fields = Object.entries(example ?? {}).map(([name, value]) => ({
    name,
    value: toText(value),
    disabled: false,
    isFile: properties?.[name]?.format === 'binary',
  }));
  return { mediaType, text: '', fields };
}

function findAuth(document: Document, operation: Operation): RequestAuth | undefined {
  const requirements = operation.security ?? document.security ?? [];
  const scheme = requirements.flatMap((requirement) =>
    Object.keys(requirement).flatMap((name) => document.components?.securitySchemes?.[name] ?? []),
  )[0];
  if (!scheme) return undefined;
  if (scheme.type === 'apiKey')
    return { kind: 'apiKey', name: scheme.name ?? '', in: scheme.in ?? 'header' };
  // OAuth and OpenID Connect also send a Bearer token.
  return { kind: scheme.scheme?.toLowerCase() === 'basic' ? 'basic' : 'bearer' };
}
