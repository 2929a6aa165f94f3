import { envelopes } from 'nest-api-response';
import { expectApi } from 'nest-api-response/testing';
import request from 'supertest';
import { describe, expect, it, onTestFinished } from 'vitest';
import { createApp } from '../src/create-app';
import { seededDatabase } from './database';
import { expectValidDocument } from '../../test/support/valid-document';

const databaseFile = seededDatabase();
const FORMATS = [
  'csv',
  'xlsx',
  'ndjson',
  'xml',
  'yaml',
  'msgpack',
  'text',
  'html',
  'pdf',
  'geojson',
];

type Call = [path: string, status: number, change?: (call: any) => unknown];

/** The tests share one database, so each changes and deletes another city. */
let nextSpareId = 1000;

function callsByOperation(name: string): Record<string, Call[]> {
  const spareId = nextSpareId++;
  const city = { name, country: 'NO', location: { lat: 1, lng: 2 } };
  const oneCity = (base: string): Call[] => [
    [`${base}/cities/1?include=region.country,region.cities`, 200],
    [`${base}/cities/1?fields=name`, 200],
    [`${base}/cities/0`, 404],
    [`${base}/cities/x`, 400],
    [`${base}/cities/1?include=x`, 422],
  ];
  const record = { name: `${name} admin`, country: 'NO', lat: 1, lng: 2 };
  const asAdmin = (body?: object) => (call: any) =>
    call.set('Authorization', 'Bearer demo-a').send(body);
  return {
    'get /admin/cities': [
      ['/admin/cities?filter[id][in]=1,2', 200, asAdmin()],
      ['/admin/cities?filter[id]=x', 422, asAdmin()],
      ['/admin/cities', 401],
    ],
    'get /admin/cities/feed': [['/admin/cities/feed?filter[country]=AD', 200, asAdmin()]],
    'get /admin/cities/{id}': [
      ['/admin/cities/1', 200, asAdmin()],
      ['/admin/cities/0', 404, asAdmin()],
    ],
    'post /admin/cities': [
      ['/admin/cities', 201, asAdmin(record)],
      ['/admin/cities', 409, asAdmin(record)],
      ['/admin/cities', 422, asAdmin({})],
    ],
    'patch /admin/cities/{id}': [
      [`/admin/cities/${spareId}`, 200, asAdmin({ lat: 3 })],
      [`/admin/cities/${spareId}`, 422, asAdmin({ country: 'ZZ' })],
    ],
    'delete /admin/cities/{id}': [
      [`/admin/cities/${spareId}`, 204, asAdmin()],
      [`/admin/cities/${spareId}`, 404, asAdmin()],
    ],
    'get /cities': [
      ['/cities?include=region.country&sort=-lat', 200],
      ['/cities?filter[name]=nowhere', 200],
      ['/cities?page=2&page[number]=2&per_page=3&page[size]=3', 200],
      ['/cities?page=2&page[number]=3', 422],
      ['/cities', 304, (call) => call.set('If-None-Match', '*')],
      ['/cities?sort=x', 422],
      ['/cities.xml?sort=x', 422],
      ['/cities?format=x', 406],
      ...FORMATS.map((format): Call => [`/cities.${format}?filter[country]=AD`, 200]),
    ],
    'post /cities': [
      ['/cities', 201, (call) => call.send(city)],
      ['/cities', 409, (call) => call.send(city)],
      ['/cities', 422, (call) => call.send({})],
      ['/cities', 422, (call) => call.send({ ...city, country: 'ZZ' })],
      ['/cities', 400, (call) => call.type('json').send('{')],
    ],
    'get /cities/report': [
      ['/cities/report?q=oslo', 200],
      ['/cities/report.pdf?filter[country]=AD', 200],
      ['/cities/report?filter[lat]=x', 422],
    ],
    'get /cities/feed': [
      ['/cities/feed', 200],
      ['/cities/feed?cursor=x&page[cursor]=x', 422],
      ['/cities/feed?cursor=1.e30&page[cursor]=1.e30', 422],
    ],
    'get /cities/{id}': oneCity(''),
    'get /v1/cities/{id}': oneCity('/v1'),
    'get /v2/cities/{id}': oneCity('/v2'),
    'get /atlas': [
      ['/atlas?filter[capital]=true&include=region.cities&per_page=1&page[size]=1', 200],
      ['/atlas?filter[country]=AD&sort=lat', 200, (call) => call.set('X-API-Key', 'demo-a')],
      ['/atlas?filter[lat][gt]=0', 403],
      ['/atlas?filter[capital]=x', 422],
    ],
    'get /census': [
      ['/census?filter[regions][gt]=80', 200],
      ['/census?filter[cities]=x', 422],
    ],
    'get /countries': [
      ['/countries', 200],
      ['/countries?format=x', 406],
    ],
    'get /account': [
      ['/account', 200, (call) => call.set('X-API-Key', 'demo-a')],
      ['/account', 401],
    ],
  };
}

const PLATFORMS = ['express', 'fastify', 'node'];
const CASES = Object.entries(envelopes).map(([name, envelope], index) => ({
  name,
  envelope,
  platform: PLATFORMS[index % PLATFORMS.length],
}));

describe("the sample app's document", () => {
  it.each(CASES)(
    'is valid, and describes every response in the $name envelope on $platform',
    async ({ name, envelope, platform }) => {
      const app = await createApp({ platform, databaseFile, responses: { envelope } });
      onTestFinished(() => app.close());
      await app.listen(0, '127.0.0.1');
      const client: any = request(app.getHttpServer());
      const document = (await client.get('/api-docs/openapi.json')).body;
      await expectValidDocument(document);

      const calls = callsByOperation(`${platform} ${name}`);
      const operations = Object.entries<object>(document.paths).flatMap(([path, item]) =>
        Object.keys(item).map((method) => `${method} ${path}`),
      );
      expect(Object.keys(calls).sort()).toEqual(operations.sort());
      for (const [operation, list] of Object.entries(calls)) {
        for (const [path, status, change = (call: unknown) => call] of list) {
          const response: any = await change(client[operation.split(' ')[0]](path));
          const isUnknownName = name === 'jsonApi' && /^\/cities.*(sort|include)=x/.test(path);
          expect(response.status, path).toBe(isUnknownName ? 400 : status);
          expectApi(response).toMatchDocument(document);
        }
      }
    },
  );
});
