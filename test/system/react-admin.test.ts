import { readFileSync } from 'node:fs';
import type { Page } from 'playwright-core';
import { beforeAll, describe, expect, it } from 'vitest';
import { openPage } from './support/browser';
import { compile, expectShownAnswer, PAGE, select, startFrontEnd } from './support/front-ends';
import { fixture } from './support/processes';

let site: Awaited<ReturnType<typeof startFrontEnd>>;
beforeAll(async () => {
  site = await startFrontEnd(['data-provider.ts', 'admin.ts'], {
    'main.jsx': readFileSync(fixture('react-admin/main.jsx'), 'utf8'),
    'index.html': '<div></div><script type="module" src="./main.jsx"></script>',
  });
});

const poll = <T>(read: () => T) => expect.poll(read, { timeout: 20_000 });
const cities = (rest: string) => select(`SELECT id, name, country, lat, lng FROM city ${rest}`);
const names = (rest: string) => cities(rest).map(({ name }) => name);
const count = (where: string) => select(`SELECT COUNT(*) AS n FROM city WHERE ${where}`)[0].n;
const rowsOn = (page: Page) => poll(() => page.locator('li').allTextContents());
const textOn = (page: Page, id: string) => poll(() => page.textContent(`[id="${id}"]`));

async function visit(path: string) {
  const page = await openPage(`${site.url}/#${path}`);
  // Chromium logs each 4xx as an error, and these tests ask for some.
  page.removeAllListeners('console');
  await page.waitForSelector('main', { state: 'attached' });
  return page;
}

async function fill(page: Page, values: Record<string, string>) {
  for (const [name, value] of Object.entries(values)) await page.fill(`[name="${name}"]`, value);
}

async function save(page: Page, values: Record<string, string>) {
  await fill(page, values);
  await page.getByText('Save', { exact: true }).click();
}

/** Opens a page, and gives a function that calls the provider there. A failure comes back as `{ error }`. */
async function openProvider(apiUrl?: string) {
  const page = await visit('/nowhere');
  const call = (method: string, params: object, resource = 'cities'): Promise<any> =>
    page.evaluate(
      ({ method, resource, params, apiUrl }) => {
        const { provider, createDataProvider, HttpError } = globalThis as any;
        return (apiUrl ? createDataProvider(apiUrl) : provider)
          [method](resource, params)
          .catch((error: any) => ({
            error: error.message,
            ...(error instanceof HttpError && { status: error.status, body: error.body }),
          }));
      },
      { method, resource, params, apiUrl },
    );
  return { page, call };
}

it("compiles against react-admin's types", async () => {
  expect((await compile(site.root)).stdout).toBe('');
});

it('shows a real answer', () => expectShownAnswer('PATCH', site.sample.url));

describe("in react-admin's controllers", () => {
  it('pages, sorts, filters and searches a list', async () => {
    const page = await visit('/cities');
    await rowsOn(page).toEqual(names('ORDER BY id LIMIT 10'));
    await fill(page, { country: 'NO', 'lat.gte': '65.5' });
    const where = "country = 'NO' AND lat >= 65.5";
    await textOn(page, 'total').toBe(String(count(where)));
    await page.getByText('Sort').click();
    await rowsOn(page).toEqual(names(`WHERE ${where} ORDER BY lat DESC, id DESC LIMIT 10`));
    await page.getByText('Next').click();
    await rowsOn(page).toEqual(names(`WHERE ${where} ORDER BY lat DESC, id DESC LIMIT 10, 10`));
    await fill(page, { 'lat.gte': '', q: 'Hammer' });
    await rowsOn(page).toEqual(
      names("WHERE country = 'NO' AND name LIKE '%hammer%' ORDER BY lat DESC"),
    );
    await fill(page, { 'lat.gte': 'north' });
    await textOn(page, 'notification').toContain('filter[lat][gte] must be a number');
  });

  it('shows 250 referenced cities, and the cities that refer to one record', async () => {
    const stops = names('WHERE id <= 9000 AND (9000 - id) % 7 = 0 ORDER BY id DESC LIMIT 250');
    expect(stops).toHaveLength(250);
    await rowsOn(await visit('/routes')).toEqual(stops);
    const page = await visit('/cities/1/show');
    await rowsOn(page).toEqual(names("WHERE country = 'AD' ORDER BY id DESC LIMIT 5"));
    await textOn(page, 'total').toBe(String(count("country = 'AD'")));
  });

  it('shows each 422 at its input, and then saves only the changes', async () => {
    const [before] = cities('WHERE id = 500');
    const page = await visit('/cities/500');
    await poll(() => page.inputValue('[name=name]')).toBe(before.name);
    await save(page, { country: 'no', lat: '91' });
    await textOn(page, 'error-lat').toBe('lat must not be greater than 90');
    await textOn(page, 'error-country').toContain('country must match');
    await textOn(page, 'error-lng').toBe('');
    await textOn(page, 'notification').toMatch(/^country must match.*; lat must not be greater/);
    await save(page, { country: 'ZZ', lat: '12.5' });
    await textOn(page, 'error-country').toBe('There is no country with the code ZZ.');
    expect(cities('WHERE id = 500')).toEqual([before]);

    const sent = page.waitForRequest((request) => request.method() === 'PATCH');
    await save(page, { country: before.country });
    expect((await sent).postDataJSON()).toEqual({ lat: 12.5 });
    await poll(() => cities('WHERE id = 500')).toEqual([{ ...before, lat: 12.5 }]);
  });

  it('creates a city, after an error that belongs to no input', async () => {
    const page = await visit('/cities/create');
    await save(page, { name: 'Vila', country: 'AD', lat: '42.53176', lng: '1.56654' });
    await textOn(page, 'notification').toBe('This exists already.');
    await save(page, { name: 'Vila Nova del Test' });
    await page.waitForURL(/cities\/\d+$/);
    const [added] = cities("WHERE name = 'Vila Nova del Test'");
    expect([page.url(), added.lat]).toEqual([`${site.url}/#/cities/${added.id}`, 42.53176]);
  });

  it("shows all of a nested field's messages at its input", async () => {
    const page = await visit('/routes/create');
    await save(page, { name: 'A', country: 'NO', 'location.lat': '1' });
    await textOn(page, 'error-location.lng').toMatch(/than 180; .*than -180; lng must be a number/);
    await textOn(page, 'error-location.lat').toBe('');
  });

  it('selects more rows than a page of the server holds, and deletes them', async () => {
    const [all, doomed] = [count('1'), count("country = 'LU'")];
    expect([doomed > 100, doomed < 250]).toEqual([true, true]);
    const page = await visit('/cities?filter={"country":"LU"}');
    await textOn(page, 'total').toBe(String(doomed));
    await page.getByText('Select all').click();
    await textOn(page, 'selected').toBe(String(doomed));
    await page.getByText('Delete', { exact: true }).click();
    await textOn(page, 'total').toBe('0');
    expect([count('1'), count("country = 'LU'")]).toEqual([all - doomed, 0]);
  });
});

describe('through useDataProvider()', () => {
  it('gives the exact rows of a page of any size', async () => {
    const { call } = await openProvider();
    const all = cities("WHERE country = 'NO' ORDER BY lat DESC, id DESC");
    expect(all.length).toBeGreaterThan(450);
    const list = { filter: { country: 'NO' }, sort: { field: 'lat', order: 'DESC' } };
    for (const perPage of [1, 100, 101, 250, 1000])
      for (const page of [1, 2, 3]) {
        const { data, total } = await call('getList', { ...list, pagination: { page, perPage } });
        const rows = all.slice((page - 1) * perPage, page * perPage);
        expect([data, total], `page ${page} of ${perPage}`).toEqual([rows, all.length]);
      }
    expect((await call('getList', list)).data).toEqual(all);
  });

  it("sends the queries of the page's table, and finds what SQL finds", async () => {
    const { page, call } = await openProvider();
    const conditions = [
      "country = 'IS'",
      "country IN ('IS', 'FO')",
      'lat >= 78',
      "regionId IN (SELECT id FROM region WHERE name = 'Encamp')",
      'regionId IS NULL',
      "name LIKE '%reykja%'",
    ];
    const rows = [...PAGE.matchAll(/^\| `(\{.*\})` +\| `(.*)` +\|$/gm)];
    expect(rows).toHaveLength(conditions.length);
    for (const [at, [, filter, query]] of rows.entries()) {
      const sent = page.waitForRequest((request) => request.method() === 'GET');
      const pagination = { page: 1, perPage: 100 };
      const { data } = await call('getList', { filter: JSON.parse(filter), pagination });
      expect(decodeURIComponent((await sent).url())).toContain(query);
      expect(data, filter).not.toEqual([]);
      expect(data, filter).toEqual(cities(`WHERE ${conditions[at]} ORDER BY id LIMIT 100`));
    }
  });

  it('keeps a comma, a zero and a false in a filter', async () => {
    const { call } = await openProvider();
    const [{ name }] = cities("WHERE name LIKE '%, %' AND name NOT LIKE '%''%' LIMIT 1");
    for (const [filter, where] of [
      [{ name: { in: [name, 'Oslo'] } }, `name IN ('${name}', 'Oslo')`],
      [{ name: [name] }, `name = '${name}'`],
      [
        { country: { nin: ['US', 'IT'] }, lat: { lt: 0 } },
        "country NOT IN ('US','IT') AND lat < 0",
      ],
      [{ 'region.name': { null: false } }, 'regionId IS NOT NULL'],
    ] as const) {
      const { total } = await call('getList', { filter, pagination: { page: 1, perPage: 1 } });
      expect(total, where).toBe(count(where));
    }
  });

  it('fails for a filter, a sort or a list that it cannot serve', async () => {
    const { page, call } = await openProvider();
    const pagination = { page: 1, perPage: 5 };
    for (const country of [null, undefined, '', ' ', [], ['NO', ''], [{ id: 1 }], {}])
      expect(await call('getList', { filter: { country }, pagination })).toEqual({
        error: 'The filter country needs a value.',
      });
    for (const params of [
      { filter: { lat_gte: 60 } },
      { filter: { lat: { near: 60 } } },
      { filter: { lat: { gte: [1, 'x'] } } },
      { filter: { id: Array.from({ length: 101 }, (_, id) => id) } },
      { sort: { field: 'population', order: 'ASC' } },
    ])
      expect((await call('getList', { ...params, pagination })).status).toBe(422);
    expect((await call('getList', { pagination }, 'cities/feed')).status).toBe(422);
    for (const filter of [{ country: 'SE' }, { 'country.in': ['SE'] }])
      expect(await call('getManyReference', { target: 'country', id: 'NO', filter })).toEqual({
        error: 'country is the reference, and cannot be a filter too.',
      });

    const sent = page.waitForRequest(/filter/);
    await call('getList', { filter: { name: new Date('2026-03-31T10:00Z') }, pagination });
    expect(new URL((await sent).url()).searchParams.get('filter[name]')).toBe(
      '2026-03-31T10:00:00.000Z',
    );
  });

  it('reads, changes and deletes records by id', async () => {
    const { call } = await openProvider();
    expect((await call('getOne', { id: 1, meta: { include: 'region' } })).data).toMatchObject({
      name: 'Vila',
      region: { name: 'Encamp' },
    });
    expect(await call('getMany', { ids: [] })).toEqual({ data: [] });
    expect((await call('getMany', { ids: ['2', 0, 3] })).data).toEqual(cities('WHERE id IN (2,3)'));
    const reference = { target: 'country', id: 'NO', filter: { lat: { gte: 70 } } };
    expect((await call('getManyReference', reference)).data).toEqual(
      cities("WHERE country = 'NO' AND lat >= 70 ORDER BY id"),
    );

    const ids = [601, 602];
    expect(await call('updateMany', { ids, data: { lng: 7.654321 } })).toEqual({ data: ids });
    expect(select('SELECT id FROM city WHERE lng = 7.654321 ORDER BY id')).toEqual(
      ids.map((id) => ({ id })),
    );
    expect((await call('update', { id: 601, data: { name: 'Renamed' } })).data).toEqual(
      cities("WHERE id = 601 AND name = 'Renamed'")[0],
    );
    expect(await call('delete', { id: 601 })).toEqual({ data: { id: 601 } });
    expect((await call('getOne', { id: 601 })).status).toBe(404);
    expect((await call('deleteMany', { ids: [602, 601, 603] })).status).toBe(404);
    expect(select('SELECT id FROM city WHERE id BETWEEN 601 AND 603')).toEqual([{ id: 603 }]);
  });

  it('shows a change at once on a list that browsers may cache', async () => {
    const { page, call } = await openProvider(site.sample.url);
    // Playwright turns the browser's cache off while it intercepts requests.
    await page.unrouteAll();
    const list = { filter: { name: 'Uncached' } };
    expect((await call('getList', list)).total).toBe(0);
    const city = { name: 'Uncached', country: 'SJ', location: { lat: 1, lng: 2 } };
    expect((await site.sample.post('/cities', city)).status).toBe(201);
    expect((await call('getList', list)).total).toBe(1);
  });

  it('fails on a list without a total', async () => {
    const { page, call } = await openProvider();
    const json = { data: [], meta: { pagination: { per_page: 100, total: null } } };
    await page.route(/cities/, (route) => route.fulfill({ json }));
    expect(await call('getList', {})).toEqual({ error: 'The list of cities has no total.' });
  });

  it("passes on a 401, a network's failure and a proxy's error page", async () => {
    const { page, call } = await openProvider(`${site.sample.url}/admin`);
    expect((await call('getOne', { id: 1 })).status).toBe(401);
    await page.route(/cities\/2/, (route) => route.abort());
    expect(await call('getOne', { id: 2 })).toEqual({ error: 'Failed to fetch' });
    await page.route(/cities\/3/, (route) => route.fulfill({ status: 502, body: '<h1>Down</h1>' }));
    expect(await call('getOne', { id: 3 })).toMatchObject({ status: 502, error: 'Bad Gateway' });
  });
});
