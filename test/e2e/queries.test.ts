import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import { Controller, Get, Query, VersioningType } from '@nestjs/common';
import axios from 'axios';
import {
  byFormat,
  envelopes,
  Formats,
  ListQuery,
  PageQuery,
  UseEnvelope,
  UseTransformer,
} from 'nest-api-response';
import createClient from 'openapi-fetch';
import qs from 'qs';
import { expect, it } from 'vitest';
import { logs, onPlatforms, serve, start } from '../support/app';
import { routes } from '../support/routes';

const LIST = {
  sort: ['name', 'lat'],
  filter: { name: String, lat: Number, at: Date, open: Boolean },
};
const same = (row: unknown) => row;

class Cities {
  type = 'cities';
  relations = { region: { transformer: () => same }, type: { transformer: () => same } };
  transform = ({ id, name }: any) => ({ id, name, lat: 1 });
}
const city = () => ({ id: 1, name: 'Oslo', region: { id: 2, code: 'a' }, type: { id: 3 } });

@Controller()
class ListsController {
  @Get('list')
  @Formats('json', 'csv')
  list(@ListQuery(LIST) list: object, @PageQuery() page: object) {
    return { ...list, ...page };
  }

  @Get('own')
  own(@ListQuery(LIST) _list: object, @Query('filters') filters: string) {
    return filters;
  }

  @Get('whole')
  whole(@ListQuery(LIST) _list: object, @Query() query: object) {
    return Object.keys(query);
  }

  @Get('standard')
  @UseEnvelope(envelopes.jsonApi)
  standard(@ListQuery(LIST) _list: object, @PageQuery() _page: object) {
    return [];
  }
}

const Things = routes({
  city: [
    UseTransformer(Cities),
    Formats('json', { format: 'csv', columns: ['id', 'name', 'lat'] }),
    city,
  ],
  resource: [UseTransformer(Cities), UseEnvelope(envelopes.jsonApi), city],
  offered: [Formats('json', 'csv', 'html'), () => [{ id: 1 }]],
  mistyped: [
    Formats('json', 'csv'),
    () => byFormat({ cvs: () => 1, xml: () => 2, default: () => 3 }),
  ],
});

const ASKED = {
  sort: ['-name', 'lat'],
  filter: { name: { in: ['Oslo', 'São Paulo'] }, lat: { gt: 5 } },
};
const MEANT = {
  sort: [
    { field: 'name', direction: 'desc' },
    { field: 'lat', direction: 'asc' },
  ],
  filter: [
    { field: 'name', op: 'in', value: ['Oslo', 'São Paulo'] },
    { field: 'lat', op: 'gt', value: 5 },
  ],
};

onPlatforms('queries', (platform) => {
  const app = serve(platform, { controllers: [ListsController, Things] });
  const filterOf = async (query: string) => (await app.data(`/list?${query}`)).filter;

  it.each(['indices', 'brackets', 'repeat', 'comma'] as const)(
    "reads qs's %s",
    async (arrayFormat) => {
      for (const encode of [true, false]) {
        const query = qs.stringify(ASKED, { arrayFormat, encodeValuesOnly: !encode });
        expect(await app.data(`/list?${query}`)).toMatchObject(MEANT);
      }
    },
  );

  it('reads what axios, openapi-fetch and URLSearchParams write', async () => {
    const flat = {
      sort: ASKED.sort,
      'filter[name][in]': ASKED.filter.name.in,
      'filter[lat][gt]': 5,
    };
    const client: any = createClient({ baseUrl: app.url });
    const search = new URLSearchParams(flat as any).toString();
    const bodies = [
      (await axios.get(`${app.url}/list`, { params: ASKED, proxy: false })).data,
      (await axios.get(`${app.url}/list`, { params: flat, proxy: false })).data,
      (await client.GET('/list', { params: { query: flat } })).data,
      (await app.get(`/list?${search}`)).body,
    ];
    for (const { data } of bodies) expect(data).toMatchObject(MEANT);
  });

  it.each([
    ['filter[name][in][]=a,b&filter[name][in][]=c', 'in', ['a,b', 'c']],
    ['filter[name][in]=a,b&filter[name][in]=c', 'in', ['a', 'b', 'c']],
    ['filter[name]=a&filter[name]=b', 'in', ['a', 'b']],
    ['filter[name][0]=a,b&filter[name][1]=c', 'in', ['a,b', 'c']],
    ['filter[name]=Oslo%20', 'eq', 'Oslo'],
    ['filter[name]=50%&x=%FC', 'eq', '50%'],
    ['filter[name]=%EF%BF%BD', 'eq', '\uFFFD'],
    ['filter[lat]=9007199254740991', 'eq', 9007199254740991],
    ['filter[at][lte]=2026-03-31', 'lte', '2026-03-31T23:59:59.999Z'],
    ['filter[at][gt]=2026-03-31', 'gt', '2026-03-31T23:59:59.999Z'],
    ['filter[at][lt]=2026-03-31', 'lt', '2026-03-31T00:00:00.000Z'],
    ['filter[at][lte]=2026-03-31T00:00', 'lte', '2026-03-31T00:00:00.000Z'],
  ])('reads %s', async (query, op, value) => {
    expect(await filterOf(query)).toEqual([{ field: expect.any(String), op, value }]);
  });

  it('reads UTF-8 that curl sends without escapes, if the server takes it', async () => {
    const socket = connect(app.port, '127.0.0.1');
    socket.write('GET /list?filter[name]=München HTTP/1.0\r\n\r\n');
    expect(await text(socket)).toMatch(/^HTTP\/1.1 400|"value":"München"/);
  });

  it.each([
    ['list?filter[lat]>50', 'filter[lat][gt]=value'],
    ['list?filter[lat]<=50', 'filter[lat][lte]=value'],
    ['list?filter[lat]!=50', 'filter[lat][ne]=value'],
    ['list?Filter[name]=Oslo', 'filter[field]=value'],
    ['list?filters[name]=Oslo', 'filter[field]=value'],
    ['list?filter.name=Oslo', 'filter[field]=value'],
    ['list?sort[name]=desc', 'sort=-field'],
    ['list?a=1&amp;sort=name', 'sort=field'],
    ['list??sort=name', 'sort=field'],
    ['list?perPage=5', 'per_page=value'],
    ['list?page[number]=2', 'page=value'],
    ['list?page=2&page[size]=2', 'page=value'],
    ['standard?page=3&page[size]=3', 'page[number]=value'],
    ['list?page[]=1&page[]=2', 'only once'],
    ['list?filter[name]=M%FCnchen', 'UTF-8'],
    ['list?filter[lat]=9007199254740993', 'must be a number'],
    ['list?filter[open]=true&filter[open]=false', 'only once'],
    ['city?includes=region', 'include=a,b'],
    ['whole?Sort=name', 'sort=field'],
    ['standard?page=2', 'page[number]=value'],
    ['standard?per_page=2', 'page[size]=value'],
  ])('refuses %s, and shows %s', async (path, spelling) => {
    expect(await app.get(`/${path}`)).toMatchObject({
      status: 422,
      text: expect.stringContaining(spelling),
    });
  });

  it.each(['list', 'standard'])('takes both spellings of one page on /%s', async (path) => {
    const { status } = await app.get(`/${path}?page=2&page[number]=2&per_page=3&page[size]=3`);
    expect(status).toBe(200);
  });

  it('refuses a misspelled format as it does an unknown one', async () => {
    expect(await app.get('/list?Format=csv')).toMatchObject({
      status: 406,
      body: { message: 'format must be written format=value' },
    });
  });

  it("leaves the app's own parameters and empty inputs alone", async () => {
    expect(await app.data('/own?filters=a')).toBe('a');
    expect(await app.data('/whole?filters=a&sort.by=b')).toEqual(['filters', 'sort.by']);
    expect((await app.get('/list?Sort=&sort_by=a&page_title=b&utm=c')).status).toBe(200);
  });

  it('matches fields without case, in every spelling of a list', async () => {
    expect(await app.data('/city?fields=ID,Name,other')).toEqual({ id: 1, name: 'Oslo' });
    expect((await app.get('/city.csv?fields=ID,Name')).text).toBe('\uFEFFid,name\r\n1,Oslo\r\n');
    expect(await app.data('/city?fields[0]=id&include[]=region&fields[Region][]=CODE')).toEqual({
      id: 1,
      region: { code: 'a' },
    });
  });

  it('warns once of a function in byFormat() that is for no format', async () => {
    await app.get('/mistyped.csv');
    await app.get('/mistyped');
    expect(logs.warnings).toEqual([expect.stringContaining('for "cvs", which is not a format')]);
  });

  it.each([
    ['application/json, text/html;q=0.1, */*;q=0.1', 'application/json'],
    ['text/csv, text/html, */*', 'text/csv'],
    ['text/html, */*;q=0.8', 'text/html'],
    ['application/problem+json, text/csv', 'text/csv'],
    ['application/problem+json', 'application/json'],
  ])('answers Accept: %s with %s', async (accept, type) => {
    expect((await app.get('/offered', { accept })).headers['content-type']).toContain(type);
  });

  it('follows JSON:API for unknown names and for a relation named type', async () => {
    const paths = ['/resource?include=x', '/standard?sort=x', '/standard?filter[x]=1'];
    expect(await Promise.all(paths.map(async (path) => (await app.get(path)).status))).toEqual([
      400, 400, 422,
    ]);
    expect((await app.data('/resource?include=type')).relationships).toEqual({
      type_value: { data: { type: 'type', id: '3' } },
    });
  });

  it.each([
    ['application/vnd.api+json; ext="a"', 406],
    ['application/vnd.api+json; charset=utf-8, */*', 406],
    ['application/vnd.api+json; ext=a, application/vnd.api+json', 200],
    ['application/vnd.api+json;v=1;q=0.9', 200],
    ['application/json; charset=utf-8', 200],
  ])("answers JSON:API's Accept: %s with %i", async (accept, status) => {
    const own = await start(platform, {
      controllers: [Things],
      setup: (nest) => nest.enableVersioning({ type: VersioningType.MEDIA_TYPE, key: 'v=' }),
    });
    expect((await own.get('/resource', { accept })).status).toBe(status);
  });
});
