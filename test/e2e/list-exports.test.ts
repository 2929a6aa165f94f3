import { CacheInterceptor, CacheModule } from '@nestjs/cache-manager';
import { UseInterceptors } from '@nestjs/common';
import { DocumentBuilder, SwaggerModule } from '@nestjs/swagger';
import { Keyv } from 'keyv';
import {
  Columns,
  Formats,
  List,
  type ListPlan,
  ListSource,
  UseTransformer,
} from 'nest-api-response';
import { describeResponses } from 'nest-api-response/openapi';
import { expect, it, vi } from 'vitest';
import { logs, onPlatforms, start } from '../support/app';
import { routes } from '../support/routes';

const ROWS = [{ id: 1, total: 5 }];
const formats = Formats('json', 'csv');

onPlatforms('list exports', (platform) => {
  it('runs only so many at once, and frees the place of one that ends, fails or is left', async () => {
    const waiting: { resolve: (rows: unknown) => void; reject: (error: Error) => void }[] = [];
    const slow = [
      List({}),
      () => new Promise((resolve, reject) => waiting.push({ resolve, reject })),
    ];
    const handler = vi.fn(() => ROWS);
    const app = await start(platform, {
      options: { limits: { concurrentExports: 1 } },
      controllers: [routes({ slow, quick: [List({}), handler] }, formats)],
    });
    const client = new AbortController();
    for (const [at, end] of [
      () => waiting[0].resolve(ROWS),
      () => waiting[1].reject(new Error('Lost')),
      () => client.abort(),
    ].entries()) {
      const running = fetch(`${app.url}/slow.csv`, client).then(
        (response) => response.text(),
        String,
      );
      await vi.waitFor(() => expect(waiting).toHaveLength(at + 1));
      handler.mockClear();
      expect(await app.get('/quick.csv')).toMatchObject({
        status: 429,
        headers: { 'retry-after': '10' },
      });
      expect(handler).not.toHaveBeenCalled();
      expect([
        (await app.get('/quick')).status,
        (await app.get('/quick.csv?page=1')).status,
      ]).toEqual([200, 200]);
      end();
      await running;
      await vi.waitFor(async () => expect((await app.get('/quick.csv')).status).toBe(200));
    }
    const document = describeResponses(
      app.nest,
      SwaggerModule.createDocument(app.nest, new DocumentBuilder().build()),
    );
    expect(document.paths['/quick'].get!.responses['429']).toHaveProperty('headers.Retry-After');
  });

  it('loads no relation that no column shows', async () => {
    const loaded: string[] = [];
    const relation = (name: string) => ({
      transformer: () => Orders,
      load: (parents: unknown[]) => (loaded.push(name), parents.map(() => ({ id: 2 }))),
    });
    class Orders {
      relations = { customer: relation('customer'), orders: relation('orders') };
      transform = ({ id }: any) => ({ id });
    }
    const withColumns = (...columns: any[]) => [List({}), Columns(columns), () => ROWS];
    const table = {
      flat: withColumns('id'),
      named: withColumns('customer.id'),
      whole: withColumns('customer'),
      computed: withColumns({ key: 'deep', value: (row: any) => row.customer.orders.id }),
    };
    const app = await start(platform, {
      controllers: [routes(table, formats, UseTransformer(Orders))],
    });
    const loadsOf = async (path: string) => {
      expect((await app.get(`/${path}?include=customer.orders`)).status).toBe(200);
      return loaded.splice(0).join();
    };
    const paths = ['flat.csv', 'named.csv', 'whole.csv', 'computed.csv', 'flat'];
    const loads: string[] = [];
    for (const path of paths) loads.push(await loadsOf(path));
    expect(loads).toEqual([
      '',
      'customer',
      'customer,orders',
      'customer,orders',
      'customer,orders',
    ]);
  });
});

it("hands an app's own source the count and the keyset conditions that it always got, up to the limit", async () => {
  const calls: unknown[] = [];
  class Endless extends ListSource {
    key = ['id'];
    field = () => ({ isNullable: false });
    count = async () => (calls.push('count'), 150);
    async read({ where, limit }: ListPlan) {
      calls.push(where);
      return {
        rows: Array.from({ length: limit }, () => ({})),
        positionOf: (at: number) => [7, at],
      };
    }
  }
  const app = await start('express', {
    options: { limits: { exportedRows: 150 } },
    controllers: [
      routes({ own: [List({ sort: ['total'] }), () => new Endless()] }, Formats('ndjson')),
    ],
  });
  await expect(app.get('/own?sort=total')).rejects.toThrow('aborted');
  expect(logs.errors.join()).toContain('limits.exportedRows');
  const past = (op: string, path: string, value: number) => ({ op, path, value, isPosition: true });
  expect(calls).toEqual([
    'count',
    { op: 'and', of: [] },
    {
      op: 'and',
      of: [
        past('gte', 'total', 7),
        { op: 'or', of: [past('gt', 'total', 7), past('gt', 'id', 99)] },
      ],
    },
  ]);
});

it("answers from a list's cache entry as the release c083791 stored it, and stores the same", async () => {
  const url = '/orders?sort=-total&filter[at][gte]=2026-03-31&q=ada&page=2&per_page=1&fields=id';
  const entry = {
    $nestApiResponse: 1,
    extras:
      '{"paging":{"kind":"spage","page":2,"perPage":1,"total":2,"count":1},"otherFormats":[]}',
    variant:
      '[{"sort":[{"field":"total","direction":"desc"}],"filters":[{"key":"filter[at][gte]","field":"at","op":"gte","texts":["2026-03-31"]}],"words":["ada"],"page":2,"perPage":1,"namesPage":true},"UTC"][[],[["","id"]],false]',
    data: [{ id: 1 }],
  };
  const store = new Keyv();
  const handler = vi.fn(() =>
    [1, 2].map((id) => ({ id, total: id, at: '2026-04-01', name: 'Ada' })),
  );
  const list = List({ sort: ['total'], filter: { at: 'datetime' }, search: ['name'] });
  const app = await start('express', {
    imports: [CacheModule.register({ stores: [store] })],
    controllers: [
      routes(
        { orders: [UseInterceptors(CacheInterceptor), list, handler] },
        formats,
        UseTransformer((row: object) => row),
      ),
    ],
  });
  await app.get(url);
  expect(await store.get(url)).toEqual(entry);
  await store.set(url, { ...entry, data: [{ id: 'stored' }] });
  expect([await app.data(url), handler.mock.calls.length]).toEqual([[{ id: 'stored' }], 1]);
});
