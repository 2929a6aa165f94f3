import type { Document } from '../model/document';
import {
  buildCollection,
  type ExampleRequest,
  type RequestAuth,
  type RequestField,
} from './collection';

/** A Postman collection, version 2.1. */
export function toPostmanCollection(document: Document, origin: string): object {
  const { folders, variables } = buildCollection(document, origin);
  return {
    info: {
      name: document.info.title,
      description: document.info.description,
      schema: 'https://schema.getpostman.com/json/collection/v2.1.0/collection.json',
    },
    variable: Object.entries(variables).map(([key, value]) => ({ key, value })),
    item: [...folders].map(([name, requests]) => ({ name, item: requests.map(toItem) })),
  };
}

const toEntry = ({ name, ...rest }: RequestField): object => ({ key: name, ...rest });

function toItem(request: ExampleRequest): object {
  const { name, description, method, path, pathFields, query, headers, body, auth } = request;
  const url = {
    raw: `{{baseUrl}}${path}`,
    host: ['{{baseUrl}}'],
    path: path.split('/').slice(1),
    query: query.map(toEntry),
    variable: pathFields.map(toEntry),
  };
  return {
    name,
    request: {
      method,
      description,
      url,
      header: headers.map(toEntry),
      body: body && toPostmanBody(body),
      auth: toPostmanAuth(auth),
    },
  };
}

function toPostmanBody({ mediaType, text, fields }: NonNullable<ExampleRequest['body']>): object {
  if (!fields)
    return {
      mode: 'raw',
      raw: text,
      options: { raw: { language: mediaType.endsWith('json') ? 'json' : 'text' } },
    };
  const mode = mediaType.startsWith('multipart/') ? 'formdata' : 'urlencoded';
  return {
    mode,
    [mode]: fields.map(({ name, value, isFile }) =>
      isFile ? { key: name, type: 'file' } : { key: name, value, type: 'text' },
    ),
  };
}

function toPostmanAuth(auth: RequestAuth | undefined): object {
  const build = (type: string, settings: Record<string, string>): object => ({
    type,
    [type]: Object.entries(settings).map(([key, value]) => ({ key, value, type: 'string' })),
  });
  switch (auth?.kind) {
    case undefined:
      return { type: 'noauth' };
    case 'basic':
      return build('basic', { username: '{{username}}', password: '{{password}}' });
    case 'bearer':
      return build('bearer', { token: '{{bearerToken}}' });
    case 'apiKey':
      // Postman cannot put an API key in a cookie, so it is sent as a `Cookie` header.
      if (auth.in === 'cookie')
        return build('apikey', { key: 'Cookie', value: `${auth.name}={{apiKey}}`, in: 'header' });
      return build('apikey', { key: auth.name, value: '{{apiKey}}', in: auth.in });
  }
}
