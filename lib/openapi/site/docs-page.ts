import { mapValues } from '../../values/dictionary';
import { markup, type Markup } from '../../values/text/markup';
import { EXPORT_FORMATS } from '../exports/export-document';
import type { ApiDocsOptions } from '../model/api-docs-options';
import type { ApiVersion } from './api-documents';

/** Renders the page around Swagger UI. It has no inline script, so Helmet's default policy allows all of it. */
export function renderDocsPage(
  title: string,
  folder: string,
  versions: readonly ApiVersion[],
  options: ApiDocsOptions,
): string {
  const { logo, color, theme = 'auto', websocket } = options;
  const exports = Object.values(EXPORT_FORMATS).map(
    ({ file, label }) =>
      markup`<a data-file="${file}" href="${folder}/${file}" download="${file}">${label}</a>`,
  );
  const choices = versions.map(
    (choice) =>
      markup`<option value="${choice.version}"${choice.default && markup` selected`}>${choice.title}</option>`,
  );
  return markup`<!doctype html>
<html lang="en" data-folder="${folder}" data-theme="${theme}" data-color="${color}">
<head>
<meta charset="utf-8"><meta name="viewport" content="width=device-width,initial-scale=1">
<title>${title}</title>
<link rel="icon" href="${logo ?? 'data:,'}">
<link rel="stylesheet" href="${folder}/assets/swagger-ui.css"><link rel="stylesheet" href="${folder}/assets/docs.css">
</head>
<body>
<header class="bar">
  <div class="brand">${logo && markup`<img src="${logo}" alt="">`}<h1>${title}</h1><span id="counts"></span></div>
  <div class="tools">
    ${versions.length > 0 && markup`<select id="version" aria-label="API version">${choices}</select>`}
    <select id="theme" aria-label="Theme"><option value="auto">System theme</option><option value="light">Light</option><option value="dark">Dark</option></select>
    <details id="export-menu"><summary>Export</summary><nav>${exports}</nav></details>
  </div>
</header>
<p id="failure" class="panel" role="alert" hidden></p>
<div id="swagger"></div>
<details class="panel" id="errors" open>
  <summary>Error codes</summary>
  <table><thead><tr><th>Status</th><th>Code</th><th id="error-number">Number</th><th>Message</th></tr></thead><tbody id="error-rows"></tbody></table>
</details>
${websocket && renderSocketTester(websocket)}
<script src="${folder}/assets/swagger-ui-bundle.js"></script><script type="module" src="${folder}/assets/main.js"></script>
</body>
</html>
`.text;
}

function renderSocketTester({
  url,
  templates = {},
}: NonNullable<ApiDocsOptions['websocket']>): Markup {
  const texts = mapValues(templates, (message) =>
    typeof message === 'string' ? message : JSON.stringify(message, undefined, 2),
  );
  const choices = Object.entries(texts).map(
    ([name, text]) => markup`<option value="${text}">${name}</option>`,
  );
  return markup`<details class="panel" id="socket" open>
  <summary>WebSocket</summary>
  <div class="row"><input id="socket-url" aria-label="WebSocket URL" value="${url}"><button id="socket-connect">Connect</button></div>
  <div class="row"><select id="socket-template" aria-label="Message template"${choices.length === 0 && markup` hidden`}>${choices}</select><button id="socket-send" disabled>Send</button></div>
  <textarea id="socket-message" aria-label="Message" rows="6" spellcheck="false"></textarea>
  <ol id="socket-history" aria-live="polite"></ol>
</details>`;
}
