import { hash } from 'node:crypto';
import type { Document } from '../model/document';
import { buildCollection, type ExampleRequest, type RequestAuth } from './collection';

const variable = (name: string): string => `{{ _.${name} }}`;

/** An Insomnia export, format 4. */
export function toInsomniaExport(document: Document, origin: string): object {
  const { folders, variables } = buildCollection(document, origin);
  const { title, description = '' } = document.info;
  // The ids are stable, so that importing again updates the requests instead of duplicating them.
  const toId = (kind: string, name: string): string =>
    `${kind}_${hash('sha1', `${title}\n${name}`).slice(0, 32)}`;
  const workspace = toId('wrk', '');
  const resources: object[] = [];
  const add = (_type: string, _id: string, parentId: string | null, fields: object): void => {
    resources.push({ _id, _type, parentId, ...fields });
  };
  add('workspace', workspace, null, { name: title, description, scope: 'collection' });
  add('environment', toId('env', ''), workspace, { name: 'Base Environment', data: variables });
  for (const [name, requests] of folders) {
    add('request_group', toId('fld', name), workspace, { name });
    for (const request of requests) {
      const id = toId('req', `${request.method} ${request.path}`);
      add('request', id, toId('fld', name), toInsomniaRequest(request));
    }
  }
  return { _type: 'export', __export_format: 4, __export_source: 'nest-api-response', resources };
}

function toInsomniaRequest(request: ExampleRequest): object {
  const { name, description = '', method, path, pathFields, query, headers, body, auth } = request;
  const params = body?.fields?.map(({ isFile, ...field }) =>
    isFile ? { name: field.name, type: 'file' } : field,
  );
  return {
    name,
    description,
    method,
    url: variable('baseUrl') + path,
    pathParameters: pathFields.map((field) => ({ name: field.name, value: field.value })),
    parameters: query,
    headers: params ? [{ name: 'Content-Type', value: body?.mediaType }, ...headers] : headers,
    body: body ? { mimeType: body.mediaType, ...(params ? { params } : { text: body.text }) } : {},
    authentication: toInsomniaAuth(auth),
  };
}

function toInsomniaAuth(auth: RequestAuth | undefined): object {
  switch (auth?.kind) {
    case undefined:
      return {};
    case 'basic':
      return { type: 'basic', username: variable('username'), password: variable('password') };
    case 'bearer':
      return { type: 'bearer', token: variable('bearerToken') };
    case 'apiKey':
      return {
        type: 'apikey',
        key: auth.name,
        value: variable('apiKey'),
        addTo: auth.in === 'query' ? 'queryParams' : auth.in,
      };
  }
}
