import { CacheInterceptor, CacheKey, CacheModule } from '@nestjs/cache-manager';
import { Controller, Get, Query, UseInterceptors, ValidationPipe } from '@nestjs/common';
import { DocumentBuilder, SwaggerModule } from '@nestjs/swagger';
import { IsOptional } from 'class-validator';
import { Keyv } from 'keyv';
import {
  byFormat,
  envelopes,
  Formats,
  List,
  ListQuery,
  Page,
  PageQuery,
  Reply,
  UseEnvelope,
  UseTransformer,
} from 'nest-api-response';
import { describeResponses } from 'nest-api-response/openapi';
import { expectApi } from 'nest-api-response/testing';
import request from 'supertest';
import { expect, it } from 'vitest';
import { logs, onOnePlatform, serve, start } from '../support/app';
import { readCsv, readKeysAndValues } from '../support/readers';
import { routes } from '../support/routes';

enum Size {
  Small,
  Large,
}
enum Color {
  Red = 'red',
  Blue = 'blue',
}

const ORDERS = Array.from({ length: 30 }, (_, at) => ({
  id: at + 1,
  total: String(at % 2 ? 9.5 + at : 100 + at),
  status: at % 3 ? 'open' : 'paid',
  size: at % 2,
  at: new Date(Date.UTC(2026, 2, 30, 20 + at)),
  customer: { name: at === 4 ? 'Köln AG' : 'Ada' },
  secret: 's',
}));

const DECLARATION = {
  sort: ['total', 'customer', 'at'],
  defaultSort: '-total',
  filter: {
    status: ['open', 'paid'],
    total: { type: 'decimal', operators: ['gte', 'lte'] },
    size: Size,
    color: Color,
    at: 'datetime',
    id: 'integer',
    'customer.name': 'text',
  },
  search: ['customer'],
  paths: { customer: 'customer.name' },
} as const;

let calls = 0;
const orders = () => (calls++, ORDERS.map((order) => ({ ...order, color: 'red' })));
const listed = List(DECLARATION);
const idsOf = (rows: any[]) => rows.map(({ id }) => Number(id));
const cursorOf = (...parts: unknown[]) =>
  `2.${Buffer.from(JSON.stringify(parts)).toString('base64url')}`;

class OwnQuery {
  @IsOptional() shop?: string;
}

@Controller()
class OwnController {
  @Get('validated')
  @listed
  validated(
    @Query(new ValidationPipe({ whitelist: true, forbidNonWhitelisted: true })) _own: OwnQuery,
  ) {
    return orders();
  }

  @Get('words')
  words(
    @ListQuery({ filter: { a: 'decimal', b: 'integer', c: 'date', d: Size, e: 'datetime' } })
    list: object,
  ) {
    return list;
  }
}

onOnePlatform('@List()', (platform) => {
  const cached = UseInterceptors(CacheInterceptor);
  const app = serve(platform, {
    imports: [CacheModule.register({ stores: [new Keyv()] })],
    options: { timeZone: ({ headers }: any) => headers['x-zone'], limits: { exportedRows: 25 } },
    controllers: [
      OwnController,
      routes(
        {
          orders: [listed, orders],
          feed: [List({ ...DECLARATION, paging: 'cursor' }), orders],
          uncounted: [List({ total: false }), () => Reply.accepted(orders())],
          split: [listed, () => byFormat({ html: () => ({ own: true }), default: orders })],
          cached: [cached, listed, orders],
          keyed: [cached, CacheKey('fixed'), listed, orders],
          paged: [listed, () => Page.of(orders(), { page: 1, perPage: 30 })],
          twins: [List({ paging: 'cursor', key: 'status' }), orders],
          keyless: [List({ paging: 'cursor' }), () => [{ a: 1 }]],
          mistyped: [List({ sort: ['totl'] }), orders],
          ...Object.fromEntries(
            Object.entries({ ...envelopes, none: envelopes.none }).map(([name, envelope]) => [
              `in/${name}`,
              [UseEnvelope(envelope), listed, orders],
            ]),
          ),
        },
        Formats('json', 'csv', 'ndjson', 'html'),
      ),
    ],
  });
  const ids = async (path: string, headers = {}) => idsOf(await app.data(path, headers));
  const exported = async (path: string, headers = {}) =>
    idsOf(readCsv((await app.get(path, headers)).bytes, { columns: true }));

  it('gives a page in the default order, with links and headers', async () => {
    const { body, headers } = await app.get('/orders?per_page=2&page=2');
    expect(idsOf(body.data)).toEqual([25, 23]);
    expect(body.meta.pagination).toMatchObject({ total: 30, last_page: 15, from: 3 });
    expect(headers).toMatchObject({
      'x-total-count': '30',
      link: expect.stringContaining('page=3'),
    });
    expect(await app.get('/uncounted?per_page=1')).toMatchObject({
      status: 202,
      body: { data: [{ id: 1 }], meta: { pagination: { total: null } } },
    });
  });

  it.each([
    ['q=K%C3%96LN%20ag', [5]],
    ['filter[customer][name][starts]=k%C3%B6', [5]],
    ['filter[total][lte]=12.50&filter[size]=1', [4, 2]],
    ['filter[id][in]=1,2,3&filter[status][nin]=paid&sort=customer', [2, 3]],
    ['filter[at]=2026-03-30&sort=at', [1, 2, 3, 4]],
    ['filter[color]=blue', []],
  ])('reads ?%s', async (query, expected) => {
    expect(await ids(`/orders?${query}`)).toEqual(expected);
  });

  it("takes a day in the request's time zone, also beside a cache", async () => {
    const path = '/cached?filter[at][lte]=2026-03-30&sort=at';
    expect(await ids(path, { 'x-zone': 'Europe/Berlin' })).toEqual([1, 2]);
    expect(await ids(path)).toEqual([1, 2, 3, 4]);
    expect((await app.get(path, { 'x-zone': 'Mars/Base' })).status).toBe(422);
  });

  it.each([
    ['orders?filter[status]=opne', 'filter', 'filter[status] must be one of: open, paid'],
    ['orders?filter[size]=Large', 'filter', 'one of: 0, 1'],
    ['orders?filter[total]=1', 'filter', 'operators: gte, lte'],
    ['orders?filter[secret]=s', 'filter', 'fields: status, total'],
    ['orders?filter[id]=1.5', 'filter', 'a whole number'],
    ['orders?filter[total][gte]=1e999', 'filter', 'at most 35 digits'],
    ['orders?filter[at]=0000-01-01', 'filter', 'from the year 1'],
    ['orders?filter[at][null]=maybe', 'filter', 'true or false'],
    ['orders?filter[customer.name]=%00', 'filter', 'NUL'],
    ['orders?sort=secret', 'sort', 'total, customer, at'],
    ['orders?q=a+b+c+d+e+f+g+h+i+j+k', 'q', 'at most 10 words'],
    ['orders?Q=a', 'q', 'q=value'],
    ['orders?cursor=a', 'cursor', 'paged by page'],
    ['feed?page=2', 'page', 'paged by cursor'],
    ['feed?cursor=1.MjA', 'cursor', 'from an earlier response'],
    [`feed?sort=at&cursor=${cursorOf('-total', '>', '1', 1)}`, 'cursor', 'the same sort'],
  ])('refuses %s before the handler runs', async (path, field, message) => {
    const before = calls;
    expect(await app.get(`/${path}`)).toMatchObject({
      status: 422,
      body: { errors: [{ field, message: expect.stringContaining(message) }] },
    });
    expect(calls).toBe(before);
  });

  it('writes and reads cursors of format version 2', async () => {
    const cursor = '2.WyItdG90YWwiLCI-IiwiMTI2IiwyN10';
    expect(cursor).toBe(cursorOf('-total', '>', '126', 27));
    expect((await app.get('/feed?per_page=2')).body.meta.pagination).toMatchObject({
      next_cursor: cursor,
      prev_cursor: null,
      has_more: true,
    });
    expect(await ids(`/feed?per_page=2&cursor=${cursor}`)).toEqual([25, 23]);
    expect((await app.get(`/feed?cursor=${cursorOf('-total', '>', '126')}`)).status).toBe(422);
  });

  it('leads back from a page whose rows are gone', async () => {
    const { data, meta } = (
      await app.get(`/feed?per_page=1&cursor=${cursorOf('-total', '>', '10.5', 2)}`)
    ).body;
    expect([data, await ids(meta.pagination.links.prev)]).toEqual([[], [2]]);
  });

  it('exports every row, unless a page is named or there are too many', async () => {
    expect(await exported('/orders.csv?filter[id][lte]=25')).toHaveLength(25);
    expect((await app.get('/feed.ndjson?filter[id][lte]=25')).text.split('\n')).toHaveLength(26);
    expect(await exported('/orders.csv?page=2')).toHaveLength(10);
    expect(await exported('/feed.csv?per_page=3')).toHaveLength(3);
    expect(await app.get('/orders.csv')).toMatchObject({
      status: 406,
      body: { message: expect.stringMatching(/^30 rows match.* Filter them/) },
    });
    expect((await app.get('/orders.html?page=2&q=a')).text).toContain(
      'href="/orders?q=a&amp;format=csv"',
    );
  });

  it('answers a cache hit with its page, and never an export or another filter with it', async () => {
    const path = '/cached?filter[id][lte]=25';
    const [first, second] = [await app.get(path), await app.get(path)];
    expect(first.body.meta.pagination.total).toBe(25);
    expect([second.headers['x-cache'], second.body.meta.pagination]).toEqual([
      'HIT',
      first.body.meta.pagination,
    ]);
    expect(await exported(path, { accept: 'text/csv' })).toHaveLength(25);
    expect([await ids('/keyed?filter[id]=1'), await ids('/keyed?filter[id]=2')]).toEqual([
      [1],
      [2],
    ]);
  });

  it('takes a source in byFormat(), and leaves a strict DTO its own parameters', async () => {
    expect(await ids('/split?filter[id]=1')).toEqual([1]);
    const html = await app.get('/split.html');
    expect(html.text).toContain('own');
    expect(await readKeysAndValues('html', html.bytes)).toEqual(
      expect.arrayContaining(['own', 'true']),
    );
    expect(await ids('/validated?shop=a&q=ada&sort=at&filter[id]=1&page=1')).toEqual([1]);
  });

  it.each([
    ['paged', 'could not be filtered or paged'],
    ['twins?per_page=2', 'two rows share'],
    ['keyless', 'no row has "id"'],
  ])('fails /%s with its reason', async (path, reason) => {
    expect((await app.get(`/${path}`)).status).toBe(500);
    expect(logs.errors).toEqual([expect.stringMatching(`ThingsController.*${reason}`)]);
  });

  it('sorts and transforms a long array as it does a short one', async () => {
    const rows = Array.from({ length: 9000 }, (_, id) => ({ id, rank: (id * 7919) % 1000 }));
    const view = UseTransformer(({ id }: any) => ({ id }), { only: ['id'] });
    const long = { list: [List({ sort: ['rank'] }), () => rows], array: () => rows };
    const own = await start(platform, { controllers: [routes(long, Formats('csv'), view)] });
    const idsAt = async (path: string) =>
      idsOf(readCsv((await own.get(path)).bytes, { columns: true }));
    expect(await idsAt('/list?sort=-rank')).toEqual(
      idsOf(rows.toSorted((a, b) => b.rank - a.rank || b.id - a.id)),
    );
    expect(await idsAt('/array')).toEqual(idsOf(rows));
  });

  it('warns once of a field that no row of an array has', async () => {
    await app.get('/mistyped');
    await app.get('/mistyped');
    expect(logs.warnings).toEqual([expect.stringContaining('"totl", which no row has')]);
  });

  it.each([...Object.keys(envelopes), 'none'])(
    'is paged and documented in the %s envelope',
    async (name) => {
      const given = SwaggerModule.createDocument(app.nest, new DocumentBuilder().build());
      const size = name === 'jsonApi' ? 'page[size]' : 'per_page';
      const response = await request(app.url).get(`/in/${name}?${size}=2&filter[status]=paid`);
      expect([response.status, response.headers['x-total-count']]).toEqual([200, '10']);
      expect(response.body.data ?? response.body).toHaveLength(2);
      expectApi(response).toMatchDocument(describeResponses(app.nest, given));
    },
  );

  it('gives @ListQuery() the same types, with its own operators', async () => {
    const query =
      'filter[a]=1.10&filter[b]=9007199254740993&filter[c]=2026-03-31&filter[d]=1&filter[e][lte]=2026-03-31';
    const { filter } = await app.data(`/words?${query}`, { 'x-zone': 'Europe/Berlin' });
    expect(filter.map(({ value }: any) => value)).toEqual([
      '1.1',
      '9007199254740993',
      '2026-03-31',
      1,
      '2026-03-31T21:59:59.999Z',
    ]);
    expect((await app.get('/words?filter[a][null]=true')).status).toBe(422);
  });
});

it('documents each filter with its type, values and operators', async () => {
  const { nest } = await start('express', { controllers: [routes({ orders: [listed, orders] })] });
  const given = SwaggerModule.createDocument(nest, new DocumentBuilder().build());
  const parameters: any[] = describeResponses(nest, given).paths['/orders'].get!.parameters!;
  const schemas = Object.fromEntries(parameters.map(({ name, schema }) => [name, schema]));
  expect(
    Object.keys(schemas).filter((name) => /^(\w+|filter\[(status|total)\].*)$/.test(name)),
  ).toEqual([
    'page',
    'per_page',
    'sort',
    ...['', '[ne]', '[in]', '[nin]', '[null]'].map((op) => `filter[status]${op}`),
    'filter[total][gte]',
    'filter[total][lte]',
    'q',
  ]);
  expect(schemas).toMatchObject({
    'filter[status][nin]': { type: 'array', items: { enum: ['open', 'paid'] } },
    'filter[status][null]': { type: 'boolean' },
    'filter[size]': { enum: [0, 1] },
    'filter[id][gt]': { type: 'integer' },
    'filter[at]': { anyOf: [{ format: 'date-time' }, { format: 'date' }] },
  });
});

it.each<[any, string, object?]>([
  [{ sorts: [] }, '@List() has no option "sorts"'],
  [{ sort: ['a'], defaultSort: '-b' }, 'defaultSort is "-b". Use the fields of its sort'],
  [{ sort: ['a; DROP'] }, "Use a field's name"],
  [{ filter: { a: 'money' } }, 'filter.a is "money". Use one of "text"'],
  [{ filter: { a: { type: 'money' } } }, 'filter.a.type is "money"'],
  [
    { filter: { a: { type: 'boolean', operators: ['gt'] } } },
    'operators[0] is "gt". Use one of "eq"',
  ],
  [{ exports: ['xlsx'] }, 'exports[0] is "xlsx". Use one of "json"'],
  [{ paths: { a: 'b' } }, 'paths names "a"'],
  [{ search: ['a'] }, 'needs the parameter "search"', { queryNames: { filter: 'q' } }],
])('stops the boot for @List(%j)', async (declaration, message, options) => {
  const controllers = [routes({ orders: [List(declaration), orders] })];
  await expect(start('express', { controllers, options })).rejects.toThrow(message);
});

it('stops the boot for @List() beside @PageQuery(), and for an unknown time zone', async () => {
  @Controller()
  class BothController {
    @Get() @List() list(@PageQuery() _page: object) {}
  }
  await expect(start('express', { controllers: [BothController] })).rejects.toThrow(
    'BothController.list: @List() reads the query itself',
  );
  await expect(start('express', { options: { timeZone: 'Berlin' } })).rejects.toThrow(
    'an IANA name',
  );
});
