import { type INestApplication, NotFoundException } from '@nestjs/common';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { HttpRequest } from '../../core/response-context';
import { getRuntime } from '../../nest/app-binding';
import type { MaybePromise } from '../../values/maybe-promise';
import { urlPath } from '../../values/text/url';
import { EXPORT_FORMATS, exportDocument, type ExportFormat } from '../exports/export-document';
import { type ApiDocsOptions, apiDocsRule } from '../model/api-docs-options';
import { createSwaggerRequire } from '../model/swagger';
import { ApiDocuments } from './api-documents';
import { renderDocsPage } from './docs-page';

type DocsRequest = HttpRequest & {
  params: Record<string, string | undefined>;
  protocol: string;
  originalUrl: string;
};
type DocsFile = { extension: string; text: string };

const MEDIA_TYPES: Record<string, string> = {
  js: 'text/javascript',
  css: 'text/css',
  html: 'text/html',
  json: 'application/json',
  yaml: 'application/yaml',
};
const SWAGGER_FILES = [
  'swagger-ui.css',
  'swagger-ui-bundle.js',
  'oauth2-redirect.html',
  'oauth2-redirect.js',
];
const OWN_FILES = [
  'docs.css',
  'main.js',
  'dom.js',
  'theme.js',
  'summary.js',
  'search.js',
  'filters.js',
  'inputs.js',
  'padlocks.js',
  'socket-tester.js',
];

/**
 * Serves Swagger UI and the document's exports. Call it before `listen()`, and after the global
 * prefix and versioning are set.
 * @example setupApiDocs(app, { exactTypes: true, config: new DocumentBuilder().setTitle('Cities').build() });
 */
export function setupApiDocs(app: INestApplication, options: ApiDocsOptions = {}): void {
  apiDocsRule(options, 'setupApiDocs() options');
  const documents = new ApiDocuments(app, options);
  if (options.enabled === false) return;
  // Build the document now, so that a mistake stops the boot.
  const { versions } = documents;
  documents.getDocument();

  const base = `/${(options.path ?? 'api-docs').replace(/^\/|\/$/g, '')}`;
  const adapter = app.getHttpAdapter();
  const serve = (path: string, handler: (request: DocsRequest) => MaybePromise<DocsFile>): void => {
    adapter.get(base + path, async (request: unknown, response: unknown) => {
      const { extension, text } = await handler(request as DocsRequest);
      adapter.setHeader(response, 'Content-Type', `${MEDIA_TYPES[extension]}; charset=utf-8`);
      return adapter.reply(response, text, 200) as unknown;
    });
  };
  const serveExport = (format: ExportFormat, version?: string): void => {
    const folder = version === undefined ? '' : `/${encodeURIComponent(version)}`;
    serve(`${folder}/${EXPORT_FORMATS[format].file}`, (request) => {
      const origin = getRuntime(app).settings.baseUrl || getOrigin(request);
      const text = exportDocument(documents.getDocument(version).document, format, origin, true);
      return { extension: format === 'yaml' ? 'yaml' : 'json', text };
    });
  };

  // The page's links are relative, so that it also works behind a proxy that adds a path.
  const page = ({ originalUrl }: DocsRequest): DocsFile => {
    const folder = urlPath(originalUrl).endsWith('/')
      ? '.'
      : `.${base.slice(base.lastIndexOf('/'))}`;
    return { extension: 'html', text: renderDocsPage(documents.title, folder, versions, options) };
  };
  serve('', page);
  if (!getRuntime(app).routingRules().ignoresTrailingSlash) serve('/', page);
  const versionList = versions.map((entry) => ({ ...entry, url: `${entry.version}/openapi.json` }));
  serve('/versions', () => ({ extension: 'json', text: JSON.stringify(versionList) }));
  for (const format of Object.keys(EXPORT_FORMATS) as ExportFormat[]) {
    serveExport(format);
    for (const { version } of versions) serveExport(format, version);
  }
  serve('/assets/:name', async ({ params: { name = '' } }) => {
    const text = await readFile(locateAsset(name), 'utf8');
    return { extension: name.slice(name.lastIndexOf('.') + 1), text };
  });
}

function locateAsset(name: string): string {
  if (OWN_FILES.includes(name)) return join(__dirname, '../browser', name);
  if (SWAGGER_FILES.includes(name))
    return createSwaggerRequire().resolve(`swagger-ui-dist/${name}`);
  throw new NotFoundException();
}

function getOrigin({ protocol, headers }: DocsRequest): string {
  const origin = `${protocol}://${headers.host}`;
  return URL.canParse(origin) ? origin : 'http://localhost:3000';
}
