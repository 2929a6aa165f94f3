import { CacheInterceptor, CacheModule } from '@nestjs/cache-manager';
import { Controller, Get, UseInterceptors, ValidationPipe } from '@nestjs/common';
import {
  Columns,
  envelopes,
  Formats,
  List,
  ListFilter,
  type ListPlan,
  ListSearch,
  ListSource,
  Reply,
  UseEnvelope,
  UseTransformer,
} from 'nest-api-response';
import { expect, it, vi } from 'vitest';
import { logs, onOnePlatform, serve, start } from '../support/app';
import { readCsv } from '../support/readers';
import { docs, documentOf } from '../support/documents';
import { routes } from '../support/routes';

const ORDERS = [
  {
    id: 1,
    owner: 'me',
    status: 'paid',
    total: '10.50',
    items: 1,
    tags: ['red', 'blue'],
    at: new Date('2026-03-01T23:30Z'),
  },
  { id: 2, owner: 'you', status: 'paid', total: '0.25', items: 2, tags: ['red'], at: null },
  { id: 3, owner: 'me', status: 'open', total: '5.00', items: 4, tags: [], at: null },
  { id: 4, owner: 'me', status: '<b>', total: null, items: 4, tags: ['blue'], at: null },
];
const DECLARATION = {
  sort: ['total'],
  filter: {
    status: 'text',
    total: 'decimal',
    items: 'integer',
    at: 'date',
    tags: { type: 'text', operators: ['eq', 'none', 'all'] },
  },
  summary: {
    revenue: { sum: 'total' },
    mean: { avg: 'total' },
    items: { sum: 'items' },
    last: { max: 'at' },
    statuses: { countBy: 'status' },
  },
  matchAny: true,
} as const;
const SUMMARY = {
  revenue: '15.75',
  mean: '5.25',
  items: 11,
  last: '2026-03-01',
  statuses: [
    { value: 'paid', count: 2 },
    { value: '<b>', count: 1 },
    { value: 'open', count: 1 },
  ],
};
const idsOf = (rows: any[]) => rows.map(({ id }) => id);
const orders = vi.fn(() => ORDERS);
const load = vi.fn((parents: any[], _context: unknown, { limit = 3 }: any) =>
  parents.map(() => [{ id: 1 }, { id: 2 }, { id: 3 }].slice(0, limit)),
);

class OrderTransformer {
  relations = {
    lines: {
      transformer: () => OrderTransformer,
      parameters: { limit: 'integer', kind: ['a.b', 'c'] },
      load,
    },
    customer: { transformer: () => OrderTransformer },
  };
  transform = ({ id }: any) => ({ id });
}

@Controller('own')
@Formats('json', 'csv', 'html')
class OwnController {
  @Get()
  @List({ ...DECLARATION, search: ['status'] })
  @UseInterceptors(CacheInterceptor)
  list(@ListFilter('mine', 'boolean') mine?: boolean) {
    return orders().filter(({ owner }) => !mine || owner === 'me');
  }

  @Get('echo')
  @List()
  echo(
    @ListFilter('age', { type: 'integer', operators: ['gte', 'in', 'null'] }) age?: object,
    @ListFilter('kind', ['a', 'b']) kind?: string,
    @ListFilter('since', 'datetime') since?: Date,
    @ListSearch() text?: string,
  ) {
    return [{ id: 1, age, kind, since: since?.getTime(), text }];
  }
}

onOnePlatform('lists for real apps', (platform) => {
  const listed = List(DECLARATION);
  const app = serve(platform, {
    imports: [CacheModule.register()],
    setup: (nest) => nest.useGlobalPipes(new ValidationPipe({ transform: true })),
    controllers: [
      OwnController,
      routes(
        {
          page: [listed, Columns(['id', { key: 'total', currency: 'EUR' }]), orders],
          cursor: [List({ ...DECLARATION, paging: 'cursor', nulls: 'last' }), orders],
          reply: [listed, () => Reply.ok(ORDERS).withMeta({ own: 1 })],
          jsonApi: [listed, UseEnvelope(envelopes.jsonApi), orders],
          plain: [List({ filter: { status: 'text', tags: 'text' } }), orders],
          included: [
            UseInterceptors(CacheInterceptor),
            UseTransformer(OrderTransformer),
            () => ({ id: 1 }),
          ],
        },
        Formats('json', 'csv', 'html'),
      ),
    ],
  });
  const metaOf = async (url: string) => (await app.get(url)).body.meta;
  const refusalOf = async (url: string) => {
    const { status, body } = await app.get(url);
    expect(status, url).toBe(422);
    return body.errors[0].message;
  };

  it("applies the handler's filter to pages, links, the summary and exports, and through a cache", async () => {
    const { data, meta } = (await app.get('/own?filter[mine]=true&per_page=2')).body;
    expect([idsOf(data), meta.summary.revenue]).toEqual([[1, 3], '15.50']);
    expect(idsOf(await app.data(meta.pagination.links.next))).toEqual([4]);
    expect(readCsv((await app.get('/own.csv?filter[mine]=true')).bytes)).toHaveLength(4);
    orders.mockClear();
    expect((await metaOf('/own?filter[mine]=true&per_page=2')).summary).toEqual(meta.summary);
    expect(orders).not.toHaveBeenCalled();
  });

  it('hands the handler typed values, or undefined', async () => {
    expect(await app.data('/own/echo?filter[kind]=&q=')).toEqual([{ id: 1 }]);
    const query =
      'filter[age][gte]=5&filter[age][in]=1,2&filter[age][null]=false&filter[kind]=b&filter[since]=1970-01-01T00:00:01Z&q=a "b c"';
    expect(await app.data(`/own/echo?${encodeURI(query)}`)).toEqual([
      { id: 1, age: { gte: 5, in: [1, 2], null: false }, kind: 'b', since: 1000, text: 'a "b c"' },
    ]);
  });

  it.each([
    ['/own?filter[mine]=yes', /filter\[mine\].*true or false/],
    ['/own?filter[mine][ne]=true', /filter\[mine\].*eq/],
    ['/own?filter[yours]=true', /mine/],
    ['/own/echo?filter[kind]=c', /filter\[kind\].*a, b/],
    ['/own/echo?filter[age][lt]=1', /gte, in, null/],
    ['/own/echo?filter[age][gte]=1&filter[age][gte]=2', /only once/],
    ['/own/echo?q=%00', /NUL/],
    ['/page?match=some', /match must be one of: all, any/],
    ['/page?filter[status][none]=paid', /filter\[status\].*eq, ne/],
    ['/included?include=lines:limit(x)', /include lines:limit must be a whole number/],
    ['/included?include=lines:order(id)', /only these parameters: limit, kind/],
    ['/included?include=lines:limit(1', /lines:parameter\(value\)/],
    ['/included?include=lines:limit(1),lines:limit(2)', /only once/],
    ['/included?include=customer:limit(1)', /\(none\)/],
  ])('refuses %s, and says what is allowed', async (url, message) => {
    expect(await refusalOf(url)).toMatch(message);
  });

  it("sends the summary with each numbered page, with a cursor's first, and under JSON:API", async () => {
    for (const url of ['/page?page=9', '/cursor?per_page=1', '/jsonApi'])
      expect((await metaOf(url)).summary, url).toEqual(SUMMARY);
    expect(await metaOf('/reply')).toMatchObject({ own: 1, summary: SUMMARY });
    const { next } = (await metaOf('/cursor?per_page=1')).pagination.links;
    expect(await metaOf(next)).not.toHaveProperty('summary');
  });

  it("keeps a facet's other choices, and gives 0 or null for no rows", async () => {
    expect((await metaOf('/page?filter[status]=gone')).summary).toEqual({
      ...SUMMARY,
      revenue: '0',
      items: 0,
      mean: null,
      last: null,
    });
    expect((await metaOf('/page?filter[status]=paid&filter[items]=4')).summary.statuses).toEqual(
      SUMMARY.statuses.slice(1),
    );
  });

  it.each([
    ['/plain?filter[tags][none]=red,green', [3, 4]],
    ['/plain?filter[tags][all]=red,blue', [1]],
    ['/plain?filter[tags][all]=blue&filter[tags][none]=red', [4]],
    ['/plain?filter[tags]=red&filter[status]=open&match=any', []],
    ['/page?filter[tags]=red&filter[status]=open&match=any', [1, 2, 3]],
    ['/page?filter[items][gt]=1&filter[items][lt]=4&match=any', [2]],
    ['/own?filter[tags]=red&filter[status]=open&match=any&filter[mine]=true', [1, 3]],
    ['/own?filter[tags]=red&filter[status]=open&match=any&q=paid', [1, 2]],
    ['/page?sort=-total', [4, 1, 3, 2]],
    ['/cursor?sort=-total', [1, 3, 2, 4]],
  ])('answers %s', async (url, ids) => {
    expect(idsOf(await app.data(url))).toEqual(ids);
  });

  it("gives an include's parameters to its load", async () => {
    expect((await app.data('/included?include=lines')).lines).toHaveLength(3);
    expect(load.mock.lastCall![2]).toEqual({});
    const { lines } = await app.data('/included?include=lines:limit(2):kind(a.b).lines:limit(1)');
    expect(lines).toEqual([1, 2].map((id) => ({ id, lines: [{ id: 1 }] })));
    expect(load.mock.calls.at(-2)![2]).toEqual({ limit: 2, kind: 'a.b' });
  });

  it('shows the summary and the new controls on the HTML page', async () => {
    const { text } = await app.get('/page.html?filter[status][ne]=x&page=1&match=any');
    expect(text).toContain('<dt>Revenue</dt><dd><b>€15.75</b>');
    expect(text).toContain(
      '<a href="/page.html?match=any&amp;filter%5Bstatus%5D=%3Cb%3E">&lt;b&gt;</a>',
    );
    expect(text).toContain('<option value="any" selected>');
    expect(text).toContain('name="filter[tags][none]"');
    expect((await app.get('/plain.html')).text).not.toContain('[none]');
    expect((await app.get('/own.html')).text).toContain('<select name="filter[mine]">');
    expect((await app.get('/own/echo.html?q=x')).text).toContain('name="q" value="x"');
  });
});

it('works out no summary under an envelope without meta, and warns at boot', async () => {
  const total = vi.fn(() => 1);
  const row = Object.defineProperty({ id: 1 }, 'total', { get: total });
  const table = { rows: [List({ summary: { sum: { sum: 'total' } } }), () => [row, row, row]] };
  const app = await start('express', { controllers: [routes(table, UseEnvelope(envelopes.bare))] });
  expect(logs.warnings).toEqual([expect.stringContaining('sends no meta')]);
  expect((await app.get('/rows')).body).toHaveLength(3);
  const readsWithout = total.mock.calls.length;
  total.mockClear();
  await (await start('express', { controllers: [routes(table)] })).get('/rows');
  expect(total.mock.calls.length).toBeGreaterThan(readsWithout);
});

it('takes 10 values for `all` in one request, whatever their fields', async () => {
  const tags = { type: 'text', operators: ['all'] } as const;
  const handler = vi.fn(() => [{ id: 1, a: '123456'.split(''), b: '123456'.split('') }]);
  const table = { rows: [List({ filter: { a: tags, b: tags } }), () => handler()] };
  const app = await start('express', { controllers: [routes(table)] });
  const ten = '/rows?filter[a][all]=1,2,3,4,5&filter[b][all]=1,2,3,4,5';
  expect(await app.data(ten)).toHaveLength(1);
  const { status, body } = await app.get(`${ten}&filter[a][all][]=6`);
  expect([status, body.errors[0].message]).toEqual([422, expect.stringContaining('at most 10')]);
  expect(handler).toHaveBeenCalledOnce();
  const { paths } = await documentOf(
    await start('express', { controllers: [routes(table)], setup: docs() }),
  );
  expect(paths['/rows'].get.parameters.at(-1).schema.maxItems).toBe(10);
});

it("hands an app's own source only the conditions and orders that it knows", async () => {
  const plans: ListPlan[] = [];
  class OwnSource extends ListSource {
    key = ['id'];
    field = (path: string) => ({ isNullable: false, isMany: path === 'tags' });
    count = async () => 0;
    read = async (plan: ListPlan) => (plans.push(plan), { rows: [], positionOf: () => [] });
  }
  const source = () => new OwnSource();
  const table = {
    rows: [List({ filter: { tags: 'text', name: 'text' }, matchAny: true }), source],
    summary: [List({ summary: { sum: { sum: 'total' } } }), source],
    nulls: [List({ nulls: 'last' }), source],
  };
  const app = await start('express', { controllers: [routes(table)] });
  await app.get('/rows?filter[tags][all]=a,b&filter[name]=c&match=any');
  const some = (value: string) => ({
    op: 'some',
    path: 'tags',
    of: [{ op: 'eq', path: 'tags', value }],
  });
  expect(plans[0].where).toEqual({
    op: 'or',
    of: [
      { op: 'and', of: [some('a'), some('b')] },
      { op: 'eq', path: 'name', value: 'c' },
    ],
  });
  expect((await app.get('/rows?filter[tags][none]=a')).status).toBe(422);
  for (const path of ['/summary', '/nulls']) expect((await app.get(path)).status).toBe(500);
  expect(logs.errors).toEqual(Array(2).fill(expect.stringContaining('a ListSource of your own')));
  expect(plans).toHaveLength(1);
});

const parameter = (decorator: ParameterDecorator) => (target: object, key: string) =>
  decorator(target, key, 1);
class WithoutLoad {
  relations = { lines: { transformer: () => WithoutLoad, parameters: { limit: 'integer' } } };
  transform = () => ({});
}

it.each<[any[], string]>([
  [[List({ summary: { a: { total: 'x' } as any } })], '@List().summary.a'],
  [[List({ summary: { a: { sum: 'x', avg: 'x' } } })], 'just one of'],
  [[List({ filter: { x: 'text' }, summary: { a: { sum: 'x' } } })], 'asks for the sum of "x"'],
  [[List({ nulls: 'first' as any })], '@List().nulls'],
  [[List({ sort: [`custom.a'b`] })], "a field's name"],
  [[List({ sort: ['lines._count'] }), UseTransformer(OrderTransformer)], 'load may hide'],
  [
    [List({ summary: { a: { max: 'lines.id' } } }), UseTransformer(OrderTransformer)],
    'load may hide',
  ],
  [[List({ filter: { x: 'text' } }), parameter(ListFilter('x', 'text'))], 'is a filter already'],
  [[List(), parameter(ListFilter('x', 'txt' as any))], '@ListFilter("x") type'],
  [[List({ search: ['x'] }), parameter(ListSearch())], 'leaves the search to the handler'],
  [[parameter(ListFilter('x', 'text'))], '@List()'],
  [[parameter(ListSearch())], '@List()'],
  [[UseTransformer(WithoutLoad)], 'no `load`'],
])('stops the boot for a wrong declaration: %#', async (decorators, message) => {
  const controllers = [routes({ rows: [...decorators, orders] })];
  await expect(start('express', { controllers })).rejects.toThrow(message);
});
