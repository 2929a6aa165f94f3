import { join } from 'node:path';
import type { Locator, Route } from 'playwright-core';
import ts from 'typescript';
import { beforeAll, expect, it } from 'vitest';
import { openPage } from './support/browser';
import {
  compile,
  expectShownAnswer,
  fileOnPage,
  select,
  startFrontEnd,
} from './support/front-ends';
import { write } from './support/packages';
import { run, tool } from './support/processes';

const SOURCES = ['client.ts', 'forms.ts'];

let site: Awaited<ReturnType<typeof startFrontEnd>>;
beforeAll(async () => {
  site = await startFrontEnd([...SOURCES, 'index.html']);
  write(site.root, { 'openapi.json': (await site.sample.get('/api-docs/openapi.json')).text });
  await run(tool('openapi-typescript'), ['openapi.json', '--output', 'api.d.ts'], {
    cwd: site.root,
  });
});

async function openForm(id: string) {
  const page = await openPage(site.url);
  // Chromium logs each 4xx as an error, and these tests ask for some.
  page.removeAllListeners('console');
  return page.locator(`#${id}`);
}

/** Submits a form, and gives the texts that it then shows, by the input that each is beside. */
async function submit(form: Locator, values: Record<string, string>) {
  for (const [name, value] of Object.entries(values))
    await form.locator(`[name="${name}"]`).fill(value);
  await form.getByRole('button').click();
  const texts = form.locator('output:not(:empty), [role=status]:not(:empty)');
  await texts.first().waitFor();
  return texts.evaluateAll((elements) =>
    Object.fromEntries(
      elements.map((element) => [
        element.closest('label')?.querySelector('input')?.name ?? 'status',
        element.textContent.trim(),
      ]),
    ),
  );
}

it('compiles under strict, with no cast and no value of type any', async () => {
  expect((await compile(site.root)).stdout).toBe('');
  const paths = SOURCES.map((name) => join(site.root, name));
  const program = ts.createProgram(paths, { strict: true, module: ts.ModuleKind.Preserve });
  const checker = program.getTypeChecker();
  const loose: string[] = [];
  const visit = (node: ts.Node) => {
    const isCast = ts.isAssertionExpression(node) || ts.isNonNullExpression(node);
    const isValue =
      (ts.isVariableDeclaration(node) && ts.isIdentifier(node.name)) ||
      ts.isBindingElement(node) ||
      ts.isParameter(node) ||
      ts.isPropertyAccessExpression(node) ||
      ts.isCallExpression(node);
    if (isCast || (isValue && checker.getTypeAtLocation(node).flags & ts.TypeFlags.Any))
      loose.push(node.getText());
    node.forEachChild(visit);
  };
  for (const path of paths) visit(program.getSourceFile(path)!);
  expect(loose).toEqual([]);
  expect(SOURCES.map(fileOnPage).join()).not.toMatch(/@ts-|\bany\b/);
});

it('does not compile with a wrong filter, field or type of meta', async () => {
  const wrong = fileOnPage('forms.ts')
    .replace("'filter[country]':", "'filter[county]':")
    .replace('city.name', 'city.title')
    .replace('meta.attribution', 'meta.attribution.toFixed()');
  write(site.root, { 'wrong.ts': wrong });
  const { stdout } = await compile(site.root).catch((error) => error);
  expect(stdout.match(/^wrong\.ts.*/gm)).toEqual([
    expect.stringContaining('filter[county]'),
    expect.stringContaining("'title'"),
    expect.stringContaining("'toFixed' does not exist on type 'string'"),
  ]);
});

it('shows a real answer', () => expectShownAnswer('NaN', site.sample.url));

it('walks a cursor to its end', async () => {
  const names = select("SELECT name FROM city WHERE country = 'DE' AND lat >= 53 ORDER BY id");
  expect(names.length).toBeGreaterThan(500);
  const form = await openForm('search');
  expect(await submit(form, { 'filter[country]': 'DE', 'filter[lat][gte]': '53' })).toEqual({
    status: `${names.map(({ name }) => name).join('; ')} (GeoNames, CC BY 4.0)`,
  });
  expect(await submit(form, { 'filter[lat][lte]': '0' })).toEqual({
    status: 'No cities (GeoNames, CC BY 4.0)',
  });
});

it('shows each bad filter beside its own input, until it is mended', async () => {
  const form = await openForm('search');
  const [south, north] = ['filter[lat][gte]', 'filter[lat][lte]'];
  expect(await submit(form, { 'filter[country]': 'NO', [south]: 'x', [north]: 'y' })).toEqual({
    [south]: `${south} must be a number`,
    [north]: `${north} must be a number`,
  });
  expect(await submit(form, { [south]: '70' })).toEqual({ [north]: `${north} must be a number` });
});

it("shows a body's errors beside their inputs, and others in the status line", async () => {
  const form = await openForm('add');
  expect(await submit(form, { country: 'NO', 'location.lat': '91' })).toEqual({
    name: 'name must be longer than or equal to 1 characters',
    'location.lat': 'lat must not be greater than 90',
    'location.lng': expect.stringContaining('lng must be a number'),
  });
  const city = { name: 'Typed', country: 'ZZ', 'location.lat': '78.5', 'location.lng': '0' };
  expect(await submit(form, city)).toEqual({ country: 'There is no country with the code ZZ.' });
  expect(await submit(form, { country: 'NO' })).toEqual({ status: 'Typed was added.' });
  expect(select("SELECT lat, lng FROM city WHERE name = 'Typed'")).toEqual([{ lat: 78.5, lng: 0 }]);
  expect(await submit(form, {})).toEqual({ status: 'This exists already.' });
});

it('takes no second search while one is running', async () => {
  const form = await openForm('search');
  const held = new Promise<Route>((resolve) => void form.page().route(/feed/, resolve));
  const shown = submit(form, { 'filter[country]': 'ZZ' });
  const route = await held;
  expect(await form.getByRole('button').isDisabled()).toBe(true);
  await route.continue();
  expect(await shown).toEqual({ status: 'No cities (GeoNames, CC BY 4.0)' });
});

it('shows a failure in the middle of a walk, and no part of the result', async () => {
  const form = await openForm('search');
  const search = { 'filter[country]': 'NO' };
  await form.page().route(/cursor=/, (route) => route.fulfill({ status: 502, body: '<h1>Down' }));
  expect(await submit(form, search)).toEqual({ status: 'The server answered 502.' });
  await form.page().route(/cursor=/, (route) => route.abort());
  expect(await submit(form, search)).toEqual({ status: 'TypeError: Failed to fetch' });
});
