import { setupApiDocs } from 'nest-api-response/openapi';
import type { Client } from './client';

/** An app's `setup` that serves the docs. */
export const docs =
  (options: Parameters<typeof setupApiDocs>[1] = {}) =>
  (app: any) =>
    setupApiDocs(app, { exactTypes: true, ...options });

export const documentOf = async (app: Client) => (await app.get('/api-docs/openapi.json')).body;

export const followed = (document: any, schema: any) =>
  schema.$ref ? document.components.schemas[schema.$ref.split('/').at(-1)] : schema;

/** The schema of a GET route's data in the standard envelope, or of something in it. */
export function dataSchemaOf(document: any, path: string, ...keys: string[]) {
  const { schema } = document.paths[path].get.responses[200].content['application/json'];
  return ['properties', 'data', ...keys].reduce(
    (at, key) => followed(document, at[key]),
    followed(document, schema),
  );
}
