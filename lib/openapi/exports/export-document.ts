import type * as Yaml from 'js-yaml';
import { writeYaml } from '../../formats/write-yaml';
import { Components } from '../model/components';
import { type Document, listOperations } from '../model/document';
import { createSwaggerRequire } from '../model/swagger';
import { toInsomniaExport } from './insomnia';
import { toPostmanCollection } from './postman';

/** Each export format, with the file name that it is served under and its label on the docs page. */
export const EXPORT_FORMATS = {
  json: { file: 'openapi.json', label: 'OpenAPI JSON' },
  yaml: { file: 'openapi.yaml', label: 'OpenAPI YAML' },
  postman: { file: 'postman.json', label: 'Postman' },
  insomnia: { file: 'insomnia.json', label: 'Insomnia' },
};

export type ExportFormat = keyof typeof EXPORT_FORMATS;

export function exportDocument(
  document: Document,
  format: ExportFormat,
  origin: string,
  pretty: boolean,
): string {
  if (format === 'yaml')
    return writeYaml(createSwaggerRequire()('js-yaml') as typeof Yaml, document);
  const content =
    format === 'json'
      ? document
      : (format === 'postman' ? toPostmanCollection : toInsomniaExport)(document, origin);
  return `${JSON.stringify(content, undefined, pretty ? 2 : undefined)}\n`;
}

/** Keeps only the first JSON media type of each response, since client generators make a union of them all. */
export function keepOnlyJson(source: Document): Document {
  const document = structuredClone(source);
  for (const { operation } of listOperations(document)) {
    for (const response of Object.values(operation.responses ?? {})) {
      const json = Object.entries(response.content ?? {}).find(([type]) =>
        /^application\/(?:json|problem\+json|vnd\.api\+json)$/.test(type),
      );
      if (json) response.content = Object.fromEntries([json]);
    }
  }
  // The schemas of the other media types go too, unless the rest of the document uses them.
  const components = new Components(document);
  components.retire(source.paths);
  components.dropUnused();
  return document;
}
