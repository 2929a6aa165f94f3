import { parse } from 'csv-parse/sync';
import { Jsona } from 'jsona';
import { envelopes } from 'nest-api-response';
import { expectApi, expectTranslated } from 'nest-api-response/testing';
import request from 'supertest';
import { DataSource } from 'typeorm';
import { afterAll, beforeAll, describe, expect, it, vi } from 'vitest';
import { createApp } from '../src/create-app';
import { Seeder } from '../src/database/seeder';
import { seededDatabase } from './database';

const CITIES = 171_075;
const databaseFile = seededDatabase();

describe.each(['express', 'fastify', 'node'])('the sample app on %s', (platform) => {
  let app: any;
  const get = (path: string) => request(app.getHttpServer()).get(path);
  const post = (body: object) => request(app.getHttpServer()).post('/cities').send(body);
  beforeAll(async () => {
    app = await createApp({ platform, databaseFile });
    await app.listen(0, '127.0.0.1');
  });
  afterAll(() => app.close());

  it('lists a page as JSON', async () => {
    expectApi(await get('/cities'))
      .toSucceed()
      .toHaveCount(20)
      .toBePaginated({ total: CITIES });
  });

  it.runIf(platform === 'express')(
    'reports the cities of each country, filtered by their number, in every format',
    async () => {
      const expected = await app
        .get(DataSource)
        .query(
          'SELECT country AS id, COUNT(*) AS cities FROM city GROUP BY 1 HAVING COUNT(*) >= 3000 ORDER BY 2 DESC',
        );
      const search = '?filter[cities][gte]=3000';
      const { data, meta } = (await get(`/census${search}`)).body;
      expect([expected.length > 5, data]).toMatchObject([true, expected]);
      expect(meta.summary.cities).toBe(
        expected.reduce((sum: number, it: any) => sum + it.cities, 0),
      );
      const rows: any[] = parse((await get(`/census.csv${search}`)).text, {
        columns: true,
        bom: true,
      });
      expect(rows.map(({ Code }) => Code).filter(Boolean)).toEqual(
        expected.map(({ id }: any) => id),
      );
      for (const format of ['html', 'text', 'xlsx', 'pdf', 'ndjson', 'xml', 'yaml', 'msgpack'])
        expect((await get(`/census.${format}${search}`)).status, format).toBe(200);
    },
  );

  it('counts capitals by continent, and shows positions only to a user with a token', async () => {
    const counts = await app.get(DataSource)
      .query(`SELECT home.continent AS value, COUNT(*) AS count FROM city
      JOIN country ON country.code = city.country AND country.capital = city.name LEFT JOIN region ON region.id = regionId
      LEFT JOIN country home ON home.code = countryCode GROUP BY 1 ORDER BY 2 DESC, 1 NULLS LAST`);
    const url = '/atlas?filter[capital]=true&filter[continent]=EU';
    const [guest, user] = [await get(url), await get(url).set('X-API-Key', 'demo-ada')];
    expect(guest.body.meta.summary).toEqual({ continents: counts });
    expect(Object.keys(guest.body.data[0])).toEqual(['id', 'name', 'country']);
    expect(user.body.meta.summary.northmost).toBeGreaterThan(60);
    expect(user.body.data[0]).toHaveProperty('lat');
    expect((await get('/atlas.csv')).status).toBe(403);
  });

  it.runIf(platform === 'fastify')('streams every city as CSV', async () => {
    const { text, headers } = await get('/cities').accept('text/csv');
    const rows = parse(text, { bom: true });
    expect([headers['transfer-encoding'], rows.length, rows[3]]).toEqual([
      'chunked',
      CITIES + 1,
      ['3', 'Sant Julià de Lòria', 'AD', '42.46372', '1.49129'],
    ]);
  });

  it('sorts and filters, in a page and in a stream alike', async () => {
    const query = 'sort=-country,name&filter[country][in]=PL,NO&filter[lat][gte]=50';
    const page = await get(`/cities?${query}&per_page=100`);
    const all = parse((await get(`/cities.csv?${query}`)).text, {
      bom: true,
      columns: true,
      cast: true,
    }) as any[];
    expect(all.length).toBeGreaterThan(2000);
    expectApi(page)
      .toBePaginated({ total: new Set(all.map(({ id }) => id)).size })
      .toEqualData(all.slice(0, 100));
    expect(all.every(({ lat }) => lat >= 50)).toBe(true);
  });

  it('searches in any letter case, and exports the page that is named', async () => {
    expect((await get(`/cities?q=${encodeURIComponent('KÖLN')}`)).body.data).toContainEqual(
      expect.objectContaining({ name: 'Köln' }),
    );
    const rows = parse((await get('/cities.csv?page=2&per_page=2')).text, { bom: true });
    expect(rows.map(([id]) => id)).toEqual(['id', '3', '4']);
  });

  it('reads a cursor that the feed has given out, with includes', async () => {
    expect((await get('/cities/feed?cursor=1.MjA&per_page=1&include=region')).body).toMatchObject({
      data: [{ id: 21, region: { id: expect.any(Number) } }],
      meta: { pagination: { next_cursor: '1.MjE' } },
    });
  });

  it('finds a city, or says in German that there is none', async () => {
    expectApi(await get('/cities/1'))
      .toSucceed({ status: 200 })
      .toHaveData({ name: 'Vila' });
    expectApi(await get('/cities/0').set('Accept-Language', 'de-AT')).toFail({
      status: 404,
      code: 'not_found',
      message: 'Nicht gefunden.',
    });
  });

  it('names the methods of a known path', async () => {
    const response = await request(app.getHttpServer()).delete('/cities');
    expect([response.status, response.headers.allow]).toEqual([405, 'GET, HEAD, POST']);
  });

  it('adds a city once, after checking it', async () => {
    const city = { name: 'Nybyen', country: 'NO', location: { lat: 78.2, lng: 15.6 } };
    expectApi(await post({ ...city, location: { lat: 91, lng: 0 } })).toFail({
      status: 422,
      field: 'location.lat',
    });
    expectApi(await post({ ...city, country: 'ZZ' })).toFail({
      code: 'unknown_country',
      field: 'country',
    });
    const added = await post(city);
    expectApi(added).toSucceed({ status: 201, message: 'Nybyen was added.' });
    expectApi(await get(added.headers.location)).toHaveData({ name: 'Nybyen' });
    const again = await post(city);
    expectApi(again).toFail({ status: 409, code: 'state_conflict' });
    expect(again.text).not.toMatch(/unique|insert|sqlite/i);
    await app.get(DataSource).query('DELETE FROM city WHERE id > ?', [CITIES]);
  });

  it('includes and narrows as JSON, CSV and JSON:API', async () => {
    const path = '/cities?include=region.country&fields=id,name';
    const first = {
      name: 'Vila',
      region: { name: 'Encamp', country: { id: 'AD', name: 'Andorra' } },
    };
    expect((await get(path)).body.data[0]).toMatchObject({ id: 1, ...first });
    expect((await get(`${path}&filter[country]=AD`).accept('text/csv')).text).toMatch(
      /^\uFEFFid,name,region.id,region.name,region.country.id,.*\r\n1,Vila,4,Encamp,AD,Andorra/,
    );
    const compound = await get(`${path}&page[size]=3&page[number]=1`).accept(
      'application/vnd.api+json',
    );
    expectApi(compound, { envelope: envelopes.jsonApi })
      .toHaveCount(3)
      .toBePaginated({ total: CITIES });
    expect(new Jsona().deserialize(compound.body)[0]).toMatchObject({
      type: 'cities',
      id: '1',
      ...first,
    });
  });

  it('runs as many SQL statements for 100 rows as for 5', async () => {
    using log = vi.spyOn(app.get(DataSource).logger, 'logQuery');
    const statements = async (count: number) => {
      log.mockClear();
      expectApi(await get(`/cities?include=region.country&per_page=${count}`)).toHaveCount(count);
      return log.mock.calls.length;
    };
    expect([await statements(5), await statements(100)]).toEqual([4, 4]);
  });

  it('refuses includes that multiply', async () => {
    expectApi(await get('/cities?include=region.cities.region.cities&filter[country]=PL')).toFail({
      status: 422,
      field: 'include',
    });
  });

  it('answers GeoJSON, a converted query, other envelopes and a guard', async () => {
    expect((await get('/cities/1.geojson')).body.features[0].geometry).toEqual({
      type: 'Point',
      coordinates: [1.56654, 42.53176],
    });
    expectApi(await get('/countries?page=2&per_page=1'))
      .toHaveData([{ id: 'AX' }])
      .toBePaginated({ cursor: false });
    expect((await get('/v1/cities/1')).body).toMatchObject({
      status: 200,
      result: { id: 1 },
      deprecated: true,
    });
    expectApi(await get('/v2/cities/0'), { envelope: envelopes.problemDetails }).toFail({
      status: 404,
      code: 'not_found',
    });
    expectApi(await get('/account').auth('demo-ada', { type: 'bearer' })).toHaveMeta({
      user: 'ada',
    });
  });

  it('has a text for every error in every language', () => {
    expect(() => expectTranslated(app)).not.toThrow();
  });
});

it("shows each city once along the feed's links", async () => {
  const app: any = await createApp({
    platform: 'fastify',
    databaseFile,
    responses: { pagination: { perPage: 5000 } },
  });
  await app.init();
  const ids: number[] = [];
  for (let url = '/cities/feed?fields=id'; url;) {
    const response = await app.inject({ url });
    ids.push(
      ...(expectApi(response).toBePaginated({ cursor: true }).data as any[]).map(({ id }) => id),
    );
    url = response.json().meta.pagination.links.next;
  }
  expect([ids.length, new Set(ids).size]).toEqual([CITIES, CITIES]);
  await app.close();
});

it('starts over after an interrupted first start', async () => {
  const app = await createApp({ databaseFile: ':memory:' });
  const interrupt = (progress: string) => {
    if (progress.includes('25000')) throw new Error('interrupted');
  };
  await expect(app.get(Seeder).seedIfEmpty(interrupt)).rejects.toThrow('interrupted');
  await app.get(Seeder).seedIfEmpty(() => undefined);
  expect(await app.get(DataSource).query('SELECT count(*) AS cities FROM city')).toEqual([
    { cities: CITIES },
  ]);
  await app.close();
});
