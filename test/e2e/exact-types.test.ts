import {
  Body,
  Controller,
  Get,
  HttpCode,
  NotFoundException,
  Patch,
  Post,
  ValidationPipe,
} from '@nestjs/common';
import {
  ApiHideProperty,
  ApiOkResponse,
  ApiOperation,
  ApiProperty,
  ApiPropertyOptional,
} from '@nestjs/swagger';
import { Ajv2020 } from 'ajv/dist/2020.js';
import { Type } from 'class-transformer';
import * as is from 'class-validator';
import * as fc from 'fast-check';
import {
  defineEnvelope,
  defineError,
  envelopes,
  Formats,
  Page,
  PagedResponse,
  Reply,
  slot,
  Throws,
  UseEnvelope,
  UseTransformer,
} from 'nest-api-response';
import { expectApi } from 'nest-api-response/testing';
import request from 'supertest';
import { beforeAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import { z } from 'zod';
import { ApiDocuments } from '../../lib/openapi/site/api-documents';
import { logs, onOnePlatform, serve, start } from '../support/app';
import { dataSchemaOf, docs, documentOf, followed } from '../support/documents';
import { assertProperty } from '../support/properties';
import { routes, streamOf, throwing } from '../support/routes';
import { expectValidDocument } from '../support/valid-document';

class OrderView {
  @ApiProperty() id!: number;
  @ApiProperty() total!: string;
  @ApiPropertyOptional() note?: string;
}
class CustomerView {
  @ApiProperty() id!: number;
  @ApiProperty() name!: string;
}
class CustomerTransformer {
  view = CustomerView;
  transform({ id, name }: any) {
    return { id, name };
  }
}
class OrderTransformer {
  view = OrderView;
  relations = { customer: { transformer: () => CustomerTransformer, many: false } };
  transform({ id, total }: any) {
    return { id, total };
  }
}
const order = { id: 1, total: '2.50', customer: { id: 2, name: 'Ada' } };

enum Speed {
  Slow,
  Fast,
}
class LineDto {
  @is.Matches(/^[a-z]+$/) sku!: string;
  @is.IsInt() @is.IsPositive() @is.Max(9) count!: number;
}
class BaseDto {
  @is.Length(1, 5) name!: string;
}
class OrderDto extends BaseDto {
  @ApiProperty({ description: 'Mine.' }) @is.IsBoolean() rush!: boolean;
  @ApiHideProperty() @is.IsOptional() @is.IsBoolean() internal?: boolean;
  @is.IsOptional() @is.IsIn(['a', 'b']) kind?: string | null;
  @is.IsEnum(Speed) speed: Speed = Speed.Slow;
  @is.IsOptional() @is.IsArray() @is.IsString({ each: true }) tags?: string[];
  @is.ArrayNotEmpty() @is.ValidateNested({ each: true }) @Type(() => LineDto) lines!: LineDto[];
}

@Controller('orders')
@UseTransformer(OrderTransformer)
class OrdersController {
  @Get() async findAllBySKU() {
    return [order];
  }
  @Get('with/:id') @UseTransformer(OrderTransformer, { with: ['customer'] }) async whole() {
    return order;
  }
  @Get('only/:id') @UseTransformer(OrderTransformer, { only: ['id'] }) async brief() {
    return order;
  }
  @Get('api/:id') @UseEnvelope(envelopes.jsonApi) async resource() {
    return order;
  }
  @Get('range/:from-:to') @ApiOkResponse({ type: [OrderView] }) async range() {
    return [order];
  }
  @Get(':id') @ApiOperation({ summary: 'Mine' }) async findOne() {
    return order;
  }
  @Post() async create(@Body() _body: OrderDto) {
    return order;
  }
  @Patch() @ApiOkResponse({ type: OrderView }) async update_one() {
    return order;
  }
}

onOnePlatform('exactTypes', (platform) => {
  const app = serve(platform, {
    controllers: [OrdersController],
    setup: (nest) =>
      docs({ config: { openapi: '3.1.0', info: { title: 'T', version: '1' } } })(
        nest.useGlobalPipes(new ValidationPipe()),
      ),
  });
  let document: any;
  beforeAll(async () => {
    document = await documentOf(app);
  });

  it('requires what the view and the binding say, and has one name for one shape', async () => {
    await expectValidDocument(document);
    expect(
      ['{id}', 'with/{id}', 'only/{id}'].map(
        (path) => dataSchemaOf(document, `/orders/${path}`).required,
      ),
    ).toEqual([['id', 'total'], ['id', 'total', 'customer'], ['id']]);
    const { schemas } = document.components;
    expect(Object.keys(schemas).filter((name) => /\d$/.test(name))).toEqual([]);
    expect(new Set(Object.values(schemas).map((each) => JSON.stringify(each))).size).toBe(
      Object.keys(schemas).length,
    );
    const { post, patch, get } = document.paths['/orders'];
    expect(
      [
        post.responses[201],
        patch.responses[200],
        document.paths['/orders/{id}'].get.responses[200],
        get.responses[200],
      ].map(({ content }) => content['application/json'].schema.$ref.split('/').at(-1)),
    ).toEqual(['OrderResponse', 'OrderResponse', 'OrderResponse', 'OrderOrListResponse']);
  });

  it("lets toMatchDocument() follow a response's reference", async () => {
    const response = await request(app.url).get('/nowhere');
    const requiring = (name: string) => ({
      paths: {
        '/nowhere': { get: { responses: { 404: { $ref: '#/components/responses/Gone' } } } },
      },
      components: {
        responses: { Gone: { content: { 'application/json': { schema: { required: [name] } } } } },
      },
    });
    expectApi(response).toMatchDocument(requiring('errors'));
    expect(() => expectApi(response).toMatchDocument(requiring('why'))).toThrow("property 'why'");
  });

  it('lets toMatchDocument() allow for sparse answers, and only for those', async () => {
    for (const path of [
      '1',
      '1?fields=id',
      'with/1?fields[customer]=id',
      'only/1',
      'api/1',
      'api/1?fields[order]=id',
    ]) {
      const response = await request(app.url).get(`/orders/${path}`);
      expect(response.status, path).toBe(200);
      expectApi(response).toMatchDocument(document);
    }
    const sparse: any = await request(app.url).get('/orders/1?fields=id');
    const unasked = {
      statusCode: 200,
      headers: sparse.headers,
      text: sparse.text,
      req: { path: '/orders/1' },
    };
    expect(() => expectApi(unasked).toMatchDocument(document)).toThrow("required property 'total'");
    expect(
      document.paths['/orders/{id}'].get.parameters.find(({ name }: any) => name === 'fields')
        .description,
    ).toContain('even those that the schema requires');
  });

  it("describes a body as class-validator's rules judge it", async () => {
    const schema = document.components.schemas.OrderDto;
    expect([schema.required.toSorted(), schema.properties.rush.description]).toEqual([
      ['lines', 'name', 'rush'],
      'Mine.',
    ]);
    expect(schema.properties).not.toHaveProperty('internal');
    const fits = new Ajv2020({ strict: false }).compile({
      ...schema,
      components: document.components,
    });
    const valid = { name: 'abc', rush: true, lines: [{ sku: 'a', count: 1 }] };
    const changes = fc.constantFrom<object>(
      ...Object.entries({
        name: ['', 'abcdef', 1, undefined],
        kind: ['a', 'c', null],
        speed: [1, 2, 'Fast'],
        tags: [['a'], [1], 'a', null],
        lines: [
          [],
          [{ sku: 'A', count: 1 }],
          [{ sku: 'a', count: 0 }],
          [{ sku: 'a', count: 9 }],
          [{ sku: 'a' }],
        ],
      }).flatMap(([key, values]) => values.map((value) => ({ [key]: value }))),
    );
    const verdicts = new Set<boolean>();
    await assertProperty(
      fc.property(fc.array(changes, { maxLength: 2 }), async (some) => {
        const body = JSON.parse(JSON.stringify(Object.assign({}, valid, ...some)));
        expect(fits(body)).toBe((await request(app.url).post('/orders').send(body)).status === 201);
        verdicts.add(fits(body));
      }),
      { seed: 15, numRuns: 80 },
    );
    expect(verdicts).toEqual(new Set([true, false]));
  });

  it("makes a missing summary of the method's name", () => {
    const { get, post, patch } = document.paths['/orders'];
    expect(
      [get, post, patch, document.paths['/orders/{id}'].get].map(({ summary }) => summary),
    ).toEqual(['Find all by SKU', 'Create', 'Update one', 'Mine']);
  });

  it('fills in parameters that share a segment, for Postman', async () => {
    const [{ item }] = (await app.get('/api-docs/postman.json')).body.item;
    expect(item.find(({ name }: any) => name === 'Range').request.url.raw).toMatch(
      /\/orders\/range\/\w+-\w+$/,
    );
  });
});

it('changes no schema without exactTypes', async () => {
  const document = await documentOf(
    await start('express', {
      controllers: [OrdersController],
      setup: docs({ exactTypes: undefined }),
    }),
  );
  const { OrderResource, OrderDto: body, OrderResponse2 } = document.components.schemas;
  expect([
    OrderResource.required,
    Object.keys(body.properties),
    OrderResponse2 !== undefined,
  ]).toEqual([undefined, ['rush'], true]);
});

class Limit {
  @ApiProperty() most!: number;
}
const OutOfStock = defineError({
  code: 'out_of_stock',
  status: 409,
  details: z.object({ left: z.number() }),
});
const TooMany = defineError({ code: 'too_many', status: 409, details: Limit });
const Closed = defineError({ code: 'shop closed', status: 409 });

onOnePlatform('defined errors', (platform) => {
  const throws = Throws(OutOfStock, TooMany, Closed);
  const controller = () =>
    routes({
      stock: [
        throws,
        throwing(() => new OutOfStock({}, { details: { left: 2, cost: 'SECRET' } as any })),
      ],
      many: [throws, throwing(() => new TooMany({}, { details: { most: 3 } }))],
      closed: [throws, throwing(() => new Closed())],
      wrong: [throws, throwing(() => new OutOfStock({}, { details: { left: 'SECRET' } as any }))],
    });

  it.each(Object.entries(envelopes))(
    'have typed details in the %s envelope',
    async (_name, envelope) => {
      const app = await start(platform, {
        options: { envelope },
        controllers: [controller()],
        setup: docs(),
      });
      const document = await documentOf(app);
      await expectValidDocument(document);
      for (const path of ['/stock', '/many', '/closed']) {
        const response = await request(app.url).get(path);
        expect(response.status, path).toBe(409);
        expectApi(response).toMatchDocument(document);
      }
      const stock: any = await request(app.url).get('/stock');
      expect(stock.text).toContain('"details":{"left":2}');
      stock.text = stock.text.replace('"left":2', '"most":2');
      expect(() => expectApi(stock).toMatchDocument(document)).toThrow("required property 'left'");
      const wrong = await app.get('/wrong');
      expect([wrong.status, wrong.text.includes('SECRET'), logs.errors.length]).toEqual([
        409,
        false,
        1,
      ]);
    },
  );

  it.each([
    ['https://example.com/problems', 'https://example.com/problems/shop%20closed'],
    ['https://example.com/errors#', 'https://example.com/errors#shop%20closed'],
    [(code: string) => `urn:shop:${code.length}`, 'urn:shop:11'],
    [() => undefined, 'about:blank'],
  ])('get their type from typeUrl %s', async (typeUrl, type) => {
    const options = { envelope: envelopes.problemDetails, errors: { typeUrl } };
    const app = await start(platform, { options, controllers: [controller()], setup: docs() });
    const document = await documentOf(app);
    const response = await request(app.url).get('/closed');
    expectApi(response).toMatchDocument(document);
    const { examples } =
      document.paths['/closed'].get.responses[409].content['application/problem+json'];
    expect([response.body.type, examples['shop closed'].value.type]).toEqual([type, type]);
  });
});

it('refuses a wrong typeUrl, wrong details, and a stand-in that has details', async () => {
  await expect(start('express', { options: { errors: { typeUrl: 'problems' } } })).rejects.toThrow(
    'typeUrl is "problems"',
  );
  expect(() => defineError({ code: 'a', status: 400, details: {} as any })).toThrow(
    'details is {}',
  );
  await expect(
    start('express', { options: { errors: { defaults: { state_conflict: TooMany } } } }),
  ).rejects.toThrow('has details');
});

onOnePlatform('an answer that contradicts the docs', (platform) => {
  const [one, list] = [ApiOkResponse({ type: OrderView }), ApiOkResponse({ type: [OrderView] })];
  const controller = () =>
    routes({
      list: [one, () => [order]],
      stream: [one, Formats('json'), () => streamOf([order])],
      one: [list, () => order],
      page: [list, () => Page.of([order], { page: 1, perPage: 1 })],
      unpaged: [list, PagedResponse(), () => order],
      error: throwing(() => new Closed()),
      fine: [list, () => [order]],
      nothing: [list, () => null],
      open: () => [order],
      declared: [Throws(Closed), throwing(() => new Closed())],
      usual: throwing(() => new NotFoundException()),
    });
  const paths = 'list stream one page unpaged error fine nothing open declared usual'.split(' ');

  it('is logged once, with the remedy', async () => {
    const app = await start(platform, { controllers: [controller()], setup: docs() });
    for (const path of [...paths, ...paths]) await app.get(`/${path}`);
    expect(logs.warnings).toEqual(
      [
        /\.list answered with a list.*\[TheView\]/,
        /\.stream answered with a list/,
        /\.one answered with one object/,
        /\.page .*@PagedResponse/,
        /\.unpaged .*Return a Page/,
        /\.error .*"shop closed".*@Throws/,
      ].map((each) => expect.stringMatching(each)),
    );
  });

  it('is not logged without docs', async () => {
    const app = await start(platform, { controllers: [controller()] });
    for (const path of paths) await app.get(`/${path}`);
    expect(logs.warnings).toEqual([]);
  });
});

describe('data with an open schema', () => {
  class Undescribed {}
  const app = serve('express', {
    setup: docs(),
    controllers: [
      routes({
        nothing: () => order,
        empty: [ApiOkResponse({ type: [Undescribed] }), () => [order]],
        page: [PagedResponse(), () => Page.of([order], { page: 1, perPage: 1 })],
        typed: [ApiOkResponse({ type: OrderView }), () => order],
        count: [ApiOkResponse({ type: Number }), () => 1],
        gone: [HttpCode(204), () => undefined],
      }),
    ],
  });

  it('is what --strict lists', () => {
    expect(ApiDocuments.of(app.nest).getDocument().openOperations).toEqual(
      ['nothing', 'empty', 'page'].map((name) => `GET /${name} (ThingsController.${name})`),
    );
  });

  it('makes toMatchDocument() warn, once', async () => {
    const warn = vi.spyOn(console, 'warn').mockImplementation(() => undefined);
    onTestFinished(() => warn.mockRestore());
    const document = await documentOf(app);
    for (const path of ['empty', 'empty', 'typed', 'count', 'gone', 'nothing'])
      expectApi(await request(app.url).get(`/${path}`)).toMatchDocument(document);
    expect(warn.mock.calls.map(([message]) => /GET \/\w+/.exec(message)?.[0])).toEqual([
      'GET /empty',
      'GET /nothing',
    ]);
  });
});

onOnePlatform('house styles and helpers', (platform) => {
  const envelope = defineEnvelope({
    success: {
      data: slot.data,
      path: slot.path,
      pages: slot.from((outcome) => [1, 2].map((page) => outcome.pageLink(page))),
      all: slot.from((outcome) => Object.keys(outcome)),
    },
    failure: { number: slot.number, path: slot.path },
  });
  const rows = [{ text: 'a\n"b"' }, { text: '' }, { text: 'c' }];
  const app = serve(platform, {
    setup: docs(),
    controllers: [
      routes({
        page: [
          UseEnvelope(envelope),
          PagedResponse(),
          () => Page.of([1], { page: 1, perPage: 1, total: 2 }),
        ],
        plain: [UseEnvelope(envelope), () => 1],
        missing: [UseEnvelope(envelope), throwing(() => new NotFoundException())],
        seconds: () => Reply.ok().withRateLimit({ limit: 5, remaining: 0, reset: 30 }),
        date: () =>
          Reply.ok().withRateLimit({ limit: 5, remaining: 0, reset: new Date(1_700_000_000_001) }),
        rows: [Formats('csv', 'ndjson'), () => rows],
        none: [Formats('csv'), () => []],
        orders: [UseTransformer(OrderTransformer), () => [order]],
      }),
    ],
  });
  const get = (path: string) => request(app.url).get(path).buffer();

  it('has the path and links to any page', async () => {
    const { body } = await get('/page?page=1&x=%3C');
    expect(body).toMatchObject({
      path: '/page',
      pages: ['/page?x=%3C&page=1', '/page?x=%3C&page=2'],
    });
    expect(body.all).not.toContain('asked');
    expect([(await get('/plain')).body.pages, (await get('/missing?a=1')).body.path]).toEqual([
      [null, null],
      '/missing',
    ]);
    const document = await documentOf(app);
    const { schema } = document.paths['/missing'].get.responses[500].content['application/json'];
    expect([document['x-error-numbers'], followed(document, schema).required]).toEqual([
      true,
      ['number', 'path'],
    ]);
  });

  it("says when a rate limit's period ends", async () => {
    expectApi(await get('/seconds')).toHaveHeader('X-RateLimit-Reset', '30');
    expectApi(await get('/date')).toHaveHeader('X-RateLimit-Reset', '1700000001');
    expect(() => Reply.ok().withRateLimit({ limit: 1, remaining: 1, reset: -1 })).toThrow(
      'reset is -1',
    );
  });

  it('counts the rows of a download', async () => {
    expectApi(await get('/rows.csv')).toHaveCount(3);
    expectApi(await get('/rows.ndjson')).toHaveCount(3);
    expectApi(await get('/none')).toHaveCount(0);
    await expect(
      get('/rows.csv').then((response) => expectApi(response).toHaveCount(4)),
    ).rejects.toThrow('actual:   3');
  });

  it('compares the data with a model through its transformer', async () => {
    const expectation = expectApi(await get('/orders'));
    for (const transformer of [OrderTransformer, new OrderTransformer(), ({ id }: any) => ({ id })])
      expectation.toHaveData([order], { transformer });
    expect(() =>
      expectation.toHaveData([{ ...order, total: '9' }], { transformer: OrderTransformer }),
    ).toThrow("total: '9'");
    expect(() => expectation.toHaveData([order], { transformer: async () => 1 })).toThrow(
      'cannot wait',
    );
  });
});

it('asserts on a Reply or a page without an app', () => {
  const reply = Reply.created(order, '/orders/1')
    .withMessage('Added {id}', { id: 1 })
    .withMeta({ a: 1 });
  expectApi(reply)
    .toSucceed({ status: 201, message: 'Added 1' })
    .toHaveData({ id: 1 })
    .toHaveMeta({ a: 1 })
    .toHaveHeader('Location', '/orders/1');
  expectApi(Page.of([order], { page: 1, perPage: 1, total: 7 }))
    .toSucceed()
    .toHaveCount(1)
    .toBePaginated({ total: 7 });
  expect(() => expectApi(reply).toSucceed({ status: 200 })).toThrow(
    'The returned Reply: expected a success',
  );
  expect(() => expectApi(reply).toHaveHeader('ETag')).toThrow('the header ETag');
});
