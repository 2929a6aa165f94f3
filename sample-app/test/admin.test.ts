import { expectApi } from 'nest-api-response/testing';
import request from 'supertest';
import { DataSource } from 'typeorm';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { createApp } from '../src/create-app';
import { seededDatabase } from './database';

const FRONT_END = 'http://localhost:5173';
const databaseFile = seededDatabase();

describe.each(['express', 'fastify', 'node'])("the sample's admin routes on %s", (platform) => {
  let app: any;
  const call = (method: 'get' | 'post' | 'patch' | 'delete', path: string, body?: object) =>
    request(app.getHttpServer())
      [method](`/admin/cities${path}`)
      .auth('demo-ada', { type: 'bearer' })
      .send(body);
  const select = (sql: string) => app.get(DataSource).query(sql);
  beforeAll(async () => {
    app = await createApp({ platform, databaseFile, corsOrigin: FRONT_END });
    await app.listen(0, '127.0.0.1');
  });
  afterAll(() => app.close());

  it('adds, changes and deletes a city', async () => {
    const city = { name: 'Nybyen', country: 'NO', lat: 78.2, lng: 15.6 };
    const added = await call('post', '', city);
    const { id } = added.body.data;
    expect([added.status, added.headers.location]).toEqual([201, `/admin/cities/${id}`]);
    expectApi(await call('patch', `/${id}`, { lat: 0 })).toEqualData({ ...city, id, lat: 0 });
    expectApi(await call('patch', `/${id}`, {})).toEqualData({ ...city, id, lat: 0 });
    expect(await select(`SELECT name, country, lat, lng FROM city WHERE id = ${id}`)).toEqual([
      { ...city, lat: 0 },
    ]);
    expect((await call('delete', `/${id}`)).status).toBe(204);
    expect(await select(`SELECT id FROM city WHERE id = ${id}`)).toEqual([]);
    for (const method of ['get', 'patch', 'delete'] as const)
      expectApi(await call(method, `/${id}`, {})).toFail({ status: 404 });
  });

  it('refuses a bad change, and leaves the city as it was', async () => {
    const before = await select('SELECT * FROM city WHERE id = 2');
    for (const change of [{ name: null }, { lat: 91 }, { country: 'ZZ' }, { id: 3 }])
      expectApi(await call('patch', '/2', change)).toFail({
        status: 422,
        field: Object.keys(change)[0],
      });
    const vila = { name: 'Vila', lat: 42.53176, lng: 1.56654 };
    expectApi(await call('patch', '/2', vila)).toFail({ status: 409 });
    expectApi(await request(app.getHttpServer()).delete('/admin/cities/2')).toFail({ status: 401 });
    expect(await select('SELECT * FROM city WHERE id = 2')).toEqual(before);
  });

  it("keeps a city's region only while the city stays in its country", async () => {
    const [{ id, regionId }] = await select("SELECT * FROM city WHERE country = 'IS' LIMIT 1");
    const regionAfter = async (change: object) =>
      (await call('patch', `/${id}?include=region`, change)).body.data.region;
    expect(await regionAfter({ country: 'IS', lng: 1 })).toMatchObject({ id: regionId });
    expect(await regionAfter({ country: 'NO' })).toBeNull();
  });

  it('filters by id, and walks the cities that match', async () => {
    expectApi(await call('get', '?filter[id][in]=1,3&sort=-id')).toHaveData([{ id: 3 }, { id: 1 }]);
    const walked: object[] = [];
    for (let path = '/feed?filter[country]=AD&sort=lat&fields=id&per_page=4'; path;) {
      const { data, meta } = (await call('get', path)).body;
      walked.push(...data);
      path = meta.pagination.links.next?.replace('/admin/cities', '');
    }
    expect(walked).toEqual(await select("SELECT id FROM city WHERE country = 'AD' ORDER BY lat"));
  });

  it("lets the front end's origin change and delete", async () => {
    const { headers } = await request(app.getHttpServer())
      .options('/admin/cities/1')
      .set({ Origin: FRONT_END, 'Access-Control-Request-Method': 'PATCH' });
    expect(headers).toMatchObject({
      'access-control-allow-origin': FRONT_END,
      'access-control-allow-methods': expect.stringMatching(/PATCH, ?DELETE/),
    });
  });
});
