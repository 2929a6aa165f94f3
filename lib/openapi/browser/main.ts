import { byId } from './dom.js';
import { filtersPlugin, expandFilters, withOneRowPerFilter } from './filters.js';
import { withEmptyInputs } from './inputs.js';
import { padlocksPlugin } from './padlocks.js';
import { searchPlugin } from './search.js';
import { setUpSocketTester } from './socket-tester.js';
import { type PageDocument, showSummary } from './summary.js';
import { setUpTheme } from './theme.js';

declare function SwaggerUIBundle(options: object): unknown;

const { folder } = document.documentElement.dataset;

/** Returns the selected version. It is kept in the page's URL, so that a link to it can be shared. */
function setUpVersionSelect(): string | undefined {
  const select = document.querySelector<HTMLSelectElement>('#version');
  if (!select) return undefined;
  const requested = new URLSearchParams(location.search).get('version');
  for (const option of select.options) if (option.value === requested) option.selected = true;
  select.addEventListener('change', () =>
    location.assign(`?version=${encodeURIComponent(select.value)}`),
  );
  return select.value;
}

async function showDocument(version: string | undefined): Promise<void> {
  const base = version ? `${folder}/${encodeURIComponent(version)}` : folder;
  const response = await fetch(`${base}/openapi.json`);
  if (!response.ok)
    throw new Error(`The document could not be loaded: ${response.status} ${response.statusText}`);
  const api = (await response.json()) as PageDocument;

  showSummary(api);
  for (const link of document.querySelectorAll<HTMLAnchorElement>('#export-menu a'))
    link.href = `${base}/${link.dataset.file}`;
  SwaggerUIBundle({
    spec: withEmptyInputs(withOneRowPerFilter(api)),
    requestInterceptor: expandFilters,
    dom_id: '#swagger',
    plugins: [searchPlugin, filtersPlugin, padlocksPlugin],
    filter: true,
    deepLinking: true,
    persistAuthorization: true,
    displayRequestDuration: true,
    defaultModelsExpandDepth: 0,
    oauth2RedirectUrl: new URL(`${folder}/assets/oauth2-redirect.html`, location.href).href,
    // Swagger UI's default validator sends the document's URL to swagger.io.
    validatorUrl: null,
  });
}

setUpTheme();
if (document.getElementById('socket')) setUpSocketTester();
showDocument(setUpVersionSelect()).catch((error: unknown) =>
  Object.assign(byId('failure'), { hidden: false, textContent: String(error) }),
);
