import { CacheInterceptor, CacheModule } from '@nestjs/cache-manager';
import {
  ClassSerializerInterceptor,
  ConflictException,
  Controller,
  Get,
  Res,
  Sse,
  UseGuards,
  UseInterceptors,
} from '@nestjs/common';
import { Expose } from 'class-transformer';
import {
  Columns,
  Formats,
  HttpCache,
  List,
  ListFilter,
  ListQuery,
  Reply,
  Restrict,
  TransformService,
  UseTransformer,
} from 'nest-api-response';
import { map, of, tap } from 'rxjs';
import { expect, it, vi } from 'vitest';
import { logs, onOnePlatform, serve, start } from '../support/app';
import { readCsv } from '../support/readers';
import { routes, streamOf, throwing } from '../support/routes';

const ADMIN = { 'x-role': 'admin' };
const isAdmin = ({ request }: any) => request.headers['x-role'] === 'admin';
const hidesMargin = Restrict({ fields: { margin: isAdmin } });
const asItIs = (row: any) => ({ ...row });

const customer = { id: 7, name: 'Ada', credit: 'SECRET credit' };
const invoices = () =>
  [1, 2].map((id) => ({
    id,
    total: id * 10,
    margin: 777 - id,
    note: `SECRET note ${id}`,
    custom: { region: 'north', cost: 'SECRET cost' },
    customer: { ...customer, invoices: [{ id: 9, margin: 777, note: 'SECRET' }] },
    audits: [{ id: 3, by: 'SECRET auditor' }],
  }));

@Restrict({ fields: { credit: async (context) => isAdmin(context) } })
class CustomerTransformer {
  relations = { invoices: { transformer: () => InvoiceTransformer } };
  transform = ({ id, name, credit }: any) => ({ id, name, credit });
}

@Restrict({ fields: { margin: isAdmin, note: isAdmin, 'custom.cost': isAdmin, audits: isAdmin } })
class InvoiceTransformer {
  relations = {
    customer: { transformer: () => CustomerTransformer },
    audits: { transformer: () => asItIs, default: true },
  };
  transform = ({ id, total, margin, note, custom }: any) => ({ id, total, margin, note, custom });
}

const DECLARATION = {
  sort: ['total', 'margin', 'profit', 'audits._count'],
  filter: {
    total: 'integer',
    margin: 'integer',
    custom: 'text',
    'custom.region': 'text',
    'custom.cost': 'text',
    'customer.credit': 'text',
    'customer.invoices.margin': 'integer',
  },
  search: ['note', 'customer.name'],
  paths: { profit: 'margin' },
  summary: {
    total: { sum: 'total' },
    margin: { sum: 'margin' },
    credits: { countBy: 'customer.credit' },
  },
} as const;
const LEAK = /SECRET|\b77[567]\b|1551|margin|audits/;

onOnePlatform('@Restrict()', (platform) => {
  @Controller('own')
  class OwnController {
    @Get('filter')
    @List({})
    @hidesMargin
    filter(@ListFilter('margin', 'integer') margin?: number) {
      return [{ id: 1, asked: margin }];
    }

    @Get('query')
    @UseTransformer(InvoiceTransformer)
    query(@ListQuery({ sort: ['total', 'margin'], filter: { margin: Number } }) _query: unknown) {
      return invoices();
    }

    @Sse('events')
    @hidesMargin
    events() {
      return of({ data: { id: 1, margin: 777 } });
    }
  }
  const transformed = UseTransformer(InvoiceTransformer);
  const app = serve(platform, {
    controllers: [
      OwnController,
      routes(
        {
          list: [List(DECLARATION), transformed, invoices],
          named: [
            List(DECLARATION),
            () => Reply.ok(invoices()).withTransformer(InvoiceTransformer),
          ],
          table: [
            Columns(['id', { key: 'margin', total: 'sum' }]),
            List(DECLARATION),
            transformed,
            invoices,
          ],
          stream: [transformed, () => streamOf(invoices())],
          plain: [
            Restrict({ fields: { margin: isAdmin, 'lines.cost': isAdmin } }),
            () => ({ id: 1, margin: 777, lines: [{ id: 2, cost: 777 }] }),
          ],
          download: [Restrict({ formats: { csv: isAdmin } }), () => [{ id: 1 }]],
        },
        Formats('json', 'csv', 'html', 'xml'),
      ),
    ],
  });

  it.each(['list', 'named', 'table', 'stream', 'plain'])(
    'hides the fields of /%s in each format',
    async (path) => {
      const include = /plain|named/.test(path) ? '' : '?include=customer.invoices';
      for (const format of ['json', 'csv', 'html', 'xml']) {
        const url = `/${path}.${format}${include}`;
        const [refused, allowed] = [await app.get(url), await app.get(url, ADMIN)];
        expect([refused.status, allowed.status]).toEqual([200, 200]);
        expect(refused.text.replace(/<style>.*<\/style>|[\da-f-]{36}/gs, ''), url).not.toMatch(
          LEAK,
        );
        expect(allowed.text, url).toMatch(/77[67]/);
      }
    },
  );

  it('keeps all else: the rest of an object, the other columns and the other figures', async () => {
    const { data, meta } = (await app.get('/list?include=customer')).body;
    expect(data[0]).toEqual({
      id: 1,
      total: 10,
      custom: { region: 'north' },
      customer: { id: 7, name: 'Ada' },
    });
    expect(meta.summary).toEqual({ total: 30 });
    expect(readCsv((await app.get('/table.csv')).bytes)).toEqual([['id'], ['1'], ['2']]);
    expect(Object.keys((await app.get('/list', ADMIN)).body.meta.summary)).toHaveLength(3);
  });

  it.each([
    'sort=margin',
    'sort[]=margin',
    'sort[0]=-margin',
    'sort=total,%20-margin',
    'sort=profit',
    'sort=audits._count',
    'filter[margin]=776',
    'filter%5Bmargin%5D%5Bgte%5D=1',
    'filter[margin][in][]=776',
    'filter[custom.cost][starts]=S',
    'filter[custom][contains]=SECRET',
    'filter[customer.credit][null]=true',
    'filter[customer.invoices.margin][none]=1',
  ])('refuses %s, also where only the result names the transformer', async (query) => {
    for (const path of ['list', 'named', 'list.csv']) {
      const { status, body } = await app.get(`/${path}?${query}`);
      expect([status, body.errors[0].code], path).toEqual([403, 'forbidden']);
      expect((await app.get(`/${path}?${query}`, ADMIN)).status).toBe(200);
    }
  });

  it.each([
    '/list?include=audits',
    '/list?include[]=customer.invoices.audits',
    '/own/filter?filter[margin]=1',
    '/own/query?sort=margin',
    '/own/query?filter[margin][gt]=1',
    '/download.csv',
    '/download?format=CSV',
  ])('refuses %s', async (url) => {
    expect([(await app.get(url)).status, (await app.get(url, ADMIN)).status]).toEqual([403, 200]);
  });

  it('does not search a refused field, bring it back for ?fields=, or name it as allowed', async () => {
    expect(await app.data('/list?q=secret')).toEqual([]);
    expect(await app.data('/list?q=secret', ADMIN)).toHaveLength(2);
    expect(await app.data('/list?q=ada&fields=id,margin')).toEqual([{ id: 1 }, { id: 2 }]);
    for (const query of ['sort=x', 'filter[x]=1', 'include=x'])
      expect((await app.get(`/list?${query}`)).body.errors[0].message).not.toMatch(LEAK);
  });

  it('has no link to a refused format, and refuses it for Accept too', async () => {
    expect((await app.get('/download.html')).text).not.toContain('csv');
    expect((await app.get('/download.html', ADMIN)).text).toContain('format=csv');
    expect((await app.get('/download', { accept: 'text/csv' })).status).toBe(403);
  });

  it('hides a field in a stream that Nest sends by itself, and in events', async () => {
    const table = { rows: [hidesMargin, () => streamOf([{ id: 1, margin: 777 }])] };
    const own = await start(platform, { controllers: [routes(table)] });
    const texts = [(await own.get('/rows')).text, (await own.get('/rows', ADMIN)).text];
    expect(texts.map((text) => text.includes('777'))).toEqual([false, true]);
    expect((await app.get('/own/events')).text).toContain('data: {"id":1}');
    expect((await app.get('/own/events', ADMIN)).text).toContain('777');
  });

  it('runs a rule once, after the guards, and lets only true allow', async () => {
    const rule = vi.fn(({ request }: any) => JSON.parse(request.user));
    const guard = {
      canActivate(context: any) {
        const request = context.switchToHttp().getRequest();
        return Boolean((request.user = request.headers['x-says']));
      },
    };
    @Restrict({ fields: { a: rule } })
    class Transformer {
      transform = asItIs;
    }
    const table = {
      rows: [
        Restrict({ fields: { b: rule }, formats: { csv: rule } }),
        UseTransformer(Transformer),
        () => [{ a: 1, b: 2, c: 3 }],
      ],
    };
    const own = await start(platform, {
      controllers: [
        routes(
          table,
          Formats('json', 'csv'),
          UseGuards(guard),
          Restrict({ fields: { b: isAdmin } }),
        ),
      ],
    });
    expect(await own.data('/rows', { 'x-says': 'true', ...ADMIN })).toEqual([{ a: 1, b: 2, c: 3 }]);
    expect(rule).toHaveBeenCalledOnce();
    expect(await own.data('/rows', { 'x-says': 'true' })).toEqual([{ a: 1, c: 3 }]);
    for (const says of ['1', '"true"', '{}'])
      expect(await own.data('/rows', { 'x-says': says, ...ADMIN })).toEqual([{ c: 3 }]);
    expect((await own.get('/rows', { 'x-says': 'not JSON' })).status).toBe(500);
    rule.mockClear();
    expect([(await own.get('/rows')).status, rule.mock.calls]).toEqual([403, []]);
  });

  it("holds for a model's transformer: in the data, in meta, in an error and for a list", async () => {
    @UseTransformer(InvoiceTransformer)
    class Invoice {}
    const models = () => invoices().map((row) => Object.assign(new Invoice(), row));
    const table = {
      nested: () => Reply.ok({ held: models() }).withMeta({ first: models()[0] }),
      failure: throwing(() => new ConflictException({ message: 'No', held: models() })),
      list: [List(DECLARATION), HttpCache({ maxAge: 60, public: true }), models],
    };
    const own = await start(platform, { controllers: [routes(table)] });
    for (const path of Object.keys(table)) {
      expect((await own.get(`/${path}`)).text.replace(/[\da-f-]{36}/, '')).not.toMatch(LEAK);
      expect((await own.get(`/${path}`, ADMIN)).text).toContain('SECRET note');
    }
    expect((await own.get('/list?filter[margin]=0')).status).toBe(403);
    expect((await own.get('/list', ADMIN)).headers['cache-control']).toMatch(/^private/);
  });

  it("gives no user another's view from a cache", async () => {
    const handler = vi.fn(invoices);
    let remembered: unknown;
    const naiveCache = {
      intercept: (_: unknown, next: any) =>
        remembered ? of(remembered) : next.handle().pipe(tap((value) => (remembered = value))),
    };
    const cached = UseInterceptors(CacheInterceptor);
    const table = {
      list: [cached, List(DECLARATION), transformed, handler],
      named: [cached, () => Reply.ok(invoices()).withTransformer(InvoiceTransformer)],
      naive: [UseInterceptors(naiveCache), transformed, invoices],
      tagged: [transformed, () => Reply.ok(invoices()).withETag('7')],
    };
    const own = await start(platform, {
      imports: [CacheModule.register()],
      controllers: [routes(table)],
    });
    for (const path of ['/list', '/named', '/naive']) {
      const { data, meta } = (await own.get(path, ADMIN)).body;
      expect((await own.get(path)).text.replace(/[\da-f-]{36}/, '')).not.toMatch(LEAK);
      expect((await own.get(path, ADMIN)).body).toMatchObject({
        data,
        meta: { ...meta, trace_id: expect.any(String) },
      });
    }
    handler.mockClear();
    await own.get('/list', ADMIN);
    expect(handler, 'a hit under the same verdicts').not.toHaveBeenCalled();
    await own.get('/list?q=secret', ADMIN);
    expect(await own.data('/list?q=secret')).toEqual([]);

    const { etag } = (await own.get('/tagged', ADMIN)).headers;
    expect((await own.get('/tagged', { 'if-none-match': etag })).status).toBe(200);
    expect((await own.get('/tagged', { 'if-none-match': etag, ...ADMIN })).status).toBe(304);
  });

  it('removes a field again that an interceptor or a serializer brings back', async () => {
    class Dto {
      id = 1;
      @Expose() get margin() {
        return 777;
      }
    }
    const adding = {
      intercept: (_: unknown, next: any) =>
        next.handle().pipe(map((row: any) => ({ ...row, margin: 777 }))),
    };
    const table = {
      added: [UseInterceptors(adding), () => ({ id: 1 })],
      rows: [
        Formats('json'),
        UseInterceptors(ClassSerializerInterceptor),
        () => streamOf([new Dto()]),
      ],
      exposed: [UseInterceptors(ClassSerializerInterceptor), () => new Dto()],
    };
    const own = await start(platform, { controllers: [routes(table, hidesMargin)] });
    for (const path of Object.keys(table)) {
      expect([await own.data(`/${path}`)].flat(), path).toEqual([{ id: 1 }]);
      expect([await own.data(`/${path}`, ADMIN)].flat()).toEqual([{ id: 1, margin: 777 }]);
    }
  });
});

it('leaves a restricted field out where there is no request', async () => {
  const app = await start('express', {});
  const output = await app.nest.get(TransformService).transform(invoices()[0], InvoiceTransformer);
  expect(output).toEqual({ id: 1, total: 10, custom: { region: 'north' } });
});

it('warns of a rule that matches no field', async () => {
  const table = { rows: [Restrict({ fields: { margn: isAdmin, margin: isAdmin } }), invoices] };
  const app = await start('express', { controllers: [routes(table)] });
  await app.get('/rows');
  await app.get('/rows');
  expect(logs.warnings).toEqual([expect.stringContaining('names "margn"')]);
});

it("fails a cursor list whose source's own key is restricted", async () => {
  const table = {
    rows: [Restrict({ fields: { id: isAdmin } }), List({ paging: 'cursor' }), invoices],
  };
  const app = await start('express', { controllers: [routes(table)] });
  expect((await app.get('/rows')).status).toBe(500);
  expect(logs.errors.join()).toContain('a cursor would reveal "id"');
});

@Restrict({ formats: { csv: isAdmin } })
class WithFormats {
  transform = asItIs;
}
const takesResponse = (target: object, key: string) => Res()(target, key, 1);

it.each<[any[], string]>([
  [[hidesMargin, List({ sort: ['margin'], defaultSort: '-margin' })], 'defaultSort names "margin"'],
  [
    [UseTransformer(InvoiceTransformer), List({ key: 'ref', paths: { ref: 'customer.credit' } })],
    'key names "ref"',
  ],
  [[UseTransformer(InvoiceTransformer), HttpCache({ maxAge: 1, public: true })], 'Remove `public`'],
  [[Restrict({ formats: { cvs: isAdmin } }), Formats('json', 'csv')], 'names "cvs"'],
  [[Restrict({ fields: { margin: true as any } })], '@Restrict().fields.margin'],
  [[Restrict({ field: {} } as any)], '"field"'],
  [[UseTransformer(WithFormats)], 'formats'],
  [[hidesMargin, takesResponse], 'hides nothing there'],
])('stops the boot for a wrong declaration: %#', async (decorators, message) => {
  const controllers = [routes({ rows: [...decorators, invoices] })];
  await expect(start('express', { controllers })).rejects.toThrow(message);
});
