import { CacheInterceptor, CacheModule } from '@nestjs/cache-manager';
import {
  SerializeOptions,
  StandardSchemaSerializerInterceptor,
  UseInterceptors,
} from '@nestjs/common';
import { toStandardJsonSchema } from '@valibot/to-json-schema';
import { type } from 'arktype';
import * as fc from 'fast-check';
import {
  envelopes,
  Formats,
  List,
  Page,
  PagedResponse,
  Reply,
  TransformService,
  UseEnvelope,
  UseTransformer,
} from 'nest-api-response';
import { expectApi } from 'nest-api-response/testing';
import { createZodDto, ZodResponse, ZodSerializerDto, ZodSerializerInterceptor } from 'nestjs-zod';
import request from 'supertest';
import * as v from 'valibot';
import { describe, expect, it } from 'vitest';
import { z } from 'zod';
import { createSchemaEnforcer } from '../../lib/core/schemas/view';
import { logs, onOnePlatform, onPlatforms, serve, start } from '../support/app';
import { dataSchemaOf, docs, documentOf } from '../support/documents';
import { assertProperty } from '../support/properties';
import { routes, streamOf } from '../support/routes';
import { expectValidDocument } from '../support/valid-document';

const AT = new Date('2026-01-02T03:04:05.000Z');
class Order {
  id = 1;
  at = AT;
  note = null;
  secret = 'SECRET';
  lines = [{ sku: 'a', cost: 'SECRET' }];
  toJSON() {
    return Object.assign({}, this);
  }
}
const SHOWN = { id: 1, at: AT.toISOString(), note: null, lines: [{ sku: 'a' }] };

const inZod = (object: any) =>
  object({
    id: z.number(),
    at: z.date(),
    note: z.string().nullable(),
    lines: z.array(object({ sku: z.string() })),
  });
const inValibot = (object: any) =>
  object({
    id: v.number(),
    at: v.date(),
    note: v.nullable(v.string()),
    lines: v.array(object({ sku: v.string() })),
  });
const VIEWS = {
  zod: inZod(z.object),
  looseZod: inZod(z.looseObject),
  valibot: inValibot(v.object),
  looseValibot: inValibot(v.looseObject),
  wrappedValibot: toStandardJsonSchema(inValibot(v.object)),
  arktype: type({
    id: 'number',
    at: 'Date',
    note: 'string | null',
    lines: type({ sku: 'string' }).array(),
  }),
};

function transformerOf(view: any, relations = {}): any {
  return class OrderTransformer {
    view = view;
    relations = relations;
    transform(order: unknown) {
      return order;
    }
  };
}

onOnePlatform('a schema as a view', (platform) => {
  describe.each(Object.entries(VIEWS))('%s', (_name, view) => {
    const transformer = transformerOf(view, {
      parent: { transformer: () => transformer, load: (all: any[]) => all, many: false },
    });
    const app = serve(platform, {
      setup: docs(),
      controllers: [
        routes(
          {
            'orders/:id': () => new Order(),
            rows: [Formats('json', 'csv', 'xml'), () => streamOf([new Order()])],
            wrong: () => Object.assign(new Order(), { id: 'SECRET' }),
          },
          UseTransformer(transformer),
        ),
      ],
    });

    it('sends only what it names, in every format and relation', async () => {
      expect((await app.get('/orders/1?include=parent')).body.data).toEqual({
        ...SHOWN,
        parent: SHOWN,
      });
      expect((await app.get('/orders/1?fields=id,secret')).body.data).toEqual({ id: 1 });
      for (const format of ['json', 'csv', 'xml']) {
        const { text } = await app.get(`/rows.${format}`);
        expect([text.includes('2026-01-02'), text.includes('SECRET')]).toEqual([true, false]);
      }
      expect(await app.nest.get(TransformService).transform(new Order(), transformer)).toEqual({
        ...SHOWN,
        at: AT,
      });
    });

    it('answers 500 to an output that does not fit, and logs where', async () => {
      const { status, text } = await app.get('/wrong');
      expect([status, text.includes('SECRET')]).toEqual([500, false]);
      expect(logs.errors.join() + logs.stacks.join()).toContain(
        'The output of OrderTransformer does not fit its schema. id: ',
      );
    });

    it('gives the OpenAPI schema', async () => {
      const document = await documentOf(app);
      const schema = dataSchemaOf(document, '/orders/{id}');
      expect(schema.required.toSorted()).toEqual(['at', 'id', 'lines', 'note']);
      expect(schema.properties).toMatchObject({
        at: { type: 'string', format: 'date-time' },
        note: { type: 'string', nullable: true },
        lines: { items: { required: ['sku'] } },
      });
      for (const path of ['/orders/1?include=parent', '/orders/1?fields=id', '/rows'])
        expectApi(await request(app.url).get(path))
          .toSucceed()
          .toMatchDocument(document);
    });
  });
});

describe('a view', () => {
  const boot = (view: unknown, relations = {}) =>
    start('express', {
      setup: docs(),
      controllers: [
        routes(
          { ':id': () => ({ id: 1, secret: 2 }) },
          UseTransformer(transformerOf(view, relations)),
        ),
      ],
    });

  it('stops the boot if it is no schema, or requires a relation', async () => {
    await expect(boot({ id: z.number() })).rejects.toThrow('OrderTransformer.view is');
    await expect(
      boot(z.object({ parent: z.object({}) }), { parent: { transformer: () => String } }),
    ).rejects.toThrow('requires "parent", which is a relation');
  });

  it('may be async and without JSON Schema, which the docs then say', async () => {
    const validate = async ({ id }: any) => ({ value: { id } });
    const app = await boot({ '~standard': { version: 1, vendor: 'own', validate } });
    expect((await app.get('/1')).body.data).toEqual({ id: 1 });
    expect(logs.warnings).toEqual([expect.stringContaining('gives no JSON Schema')]);
  });

  it.each(['3.0.0', '3.1.0'])('may be recursive and have ids, in OpenAPI %s', async (openapi) => {
    const Tag = z.object({ kind: z.literal('tag'), big: z.bigint() }).meta({ id: 'Tag' });
    const OtherTag = z.object({ text: z.string() }).meta({ id: 'Tag' });
    const Tree = z.object({
      tag: Tag.nullable(),
      get children() {
        return z.array(Tree);
      },
    });
    const tree = {
      tag: { kind: 'tag', big: 1n },
      children: [{ tag: null, children: [], secret: 1 }],
    };
    const app = await start('express', {
      setup: docs({ config: { openapi, info: { title: 'T', version: '1' } } }),
      controllers: [
        routes({
          tree: [UseTransformer(transformerOf(Tree)), () => tree],
          tag: [UseTransformer(transformerOf(OtherTag)), () => ({ text: 'a' })],
        }),
      ],
    });
    const document = await documentOf(app);
    await expectValidDocument(document);
    expectApi(await request(app.url).get('/tree'))
      .toEqualData({ tag: { kind: 'tag', big: '1' }, children: [{ tag: null, children: [] }] })
      .toMatchDocument(document);
    expectApi(await request(app.url).get('/tag'))
      .toEqualData({ text: 'a' })
      .toMatchDocument(document);
  });

  it.each([
    [
      'a union',
      type({ kind: "'a'", x: 'number' }).or({ kind: "'b'", y: 'number' }),
      { kind: 'a', x: 1, y: 2 },
      { kind: 'a', x: 1 },
    ],
    [
      'a record',
      type({ by: { '[string]': { n: 'number' } } }),
      { by: { k: { n: 1, s: 2 } } },
      { by: { k: { n: 1 } } },
    ],
    ['a tuple', type([{ n: 'number' }, 'string']), [{ n: 1, s: 2 }, 'a'], [{ n: 1 }, 'a']],
    [
      'an open member',
      z.object({ any: z.unknown(), map: z.record(z.string(), z.any()) }),
      { any: { a: 1 }, map: { b: { c: 2 } } },
      { any: { a: 1 }, map: { b: { c: 2 } } },
    ],
    [
      'an intersection',
      z.object({ a: z.number() }).and(z.object({ b: z.number() })),
      { a: 1, b: 2, c: 3 },
      { a: 1, b: 2 },
    ],
    [
      "Zod's transform",
      z.object({ a: z.number() }).transform(({ a }) => ({ b: a })),
      { a: 1 },
      { b: 1 },
    ],
    [
      "Valibot's transform",
      v.pipe(
        v.object({ a: v.number() }),
        v.transform(({ a }) => ({ b: a })),
      ),
      { a: 1 },
      { b: 1 },
    ],
    ["ArkType's morph", type({ a: 'number' }).pipe(({ a }) => ({ b: a })), { a: 1 }, { b: 1 }],
    [
      "a morph of ArkType's member",
      type({ a: type('string').pipe(Number), n: 'number' }),
      { a: '1', n: 1, s: 1 },
      { a: 1, n: 1 },
    ],
  ])('keeps what %s names, and no more', (_name, schema: any, given, expected) => {
    expect(createSchemaEnforcer(schema, 'It')(given)).toEqual(expected);
  });

  it("leaves of any object what Zod's own stripping leaves", async () => {
    const loose = createSchemaEnforcer(
      z.looseObject({ a: z.json().optional(), b: z.array(z.looseObject({ a: z.json() })) }),
      'It',
    );
    const strict = z.object({ a: z.json().optional(), b: z.array(z.object({ a: z.json() })) });
    const item = fc.record({ a: fc.jsonValue({ maxDepth: 2 }), c: fc.jsonValue({ maxDepth: 1 }) });
    await assertProperty(
      fc.property(item, fc.array(item), (top, b) => {
        expect(loose({ ...top, b })).toEqual(strict.parse({ ...top, b }));
      }),
      { seed: 15, numRuns: 200 },
    );
  });
});

const Row = z.object({ id: z.number(), name: z.string() });
const RowDto = class RowDto extends createZodDto(Row) {};
const row = (id = 1) => ({ id, name: `n${id}`, secret: 'SECRET' });
const SERIALIZERS = [
  [
    'StandardSchemaSerializerInterceptor',
    StandardSchemaSerializerInterceptor,
    () => SerializeOptions({ schema: Row }),
  ],
  [
    'ZodSerializerInterceptor',
    ZodSerializerInterceptor,
    (isList = false) => ZodSerializerDto(isList ? [RowDto] : RowDto),
  ],
] as const;

onPlatforms('a schema serializer', (platform) => {
  describe.each(SERIALIZERS)('%s', (name, serializer, schema) => {
    const controller = () =>
      routes(
        {
          'rows/:id': [schema(), () => Reply.ok(row()).withMeta({ a: 1 })],
          'narrow/:id': [schema(), UseTransformer((each: object) => each), () => row()],
          'only/:id': [
            schema(),
            UseTransformer((each: object) => each, { only: ['id'] }),
            () => row(),
          ],
          page: [
            schema(true),
            PagedResponse(),
            Formats('json', 'csv'),
            () => Page.of([row()], { page: 1, perPage: 1, total: 2 }),
          ],
          list: [
            schema(true),
            List({ sort: ['id'] }),
            Formats('json', 'csv'),
            () => [row(1), row(2)],
          ],
          stream: [schema(true), Formats('json', 'csv'), () => streamOf([row()])],
          'api/:id': [schema(), UseEnvelope(envelopes.jsonApi), () => row()],
          'cached/:id': [schema(), () => Reply.ok(row()).withMessage('Kept')],
        },
        UseInterceptors(CacheInterceptor, serializer),
      );

    it.each([true, false])(
      'works with every feature, and is documented, with exactTypes %s',
      async (exactTypes) => {
        const app = await start(platform, {
          imports: [CacheModule.register()],
          controllers: [controller()],
          setup: docs({ exactTypes }),
        });
        const document = await documentOf(app);
        const shown = { id: 1, name: 'n1' };
        for (const [path, data] of [
          ['/rows/1', shown],
          ['/narrow/1?fields=id,secret', { id: 1 }],
          ['/only/1', { id: 1 }],
          ['/page', [shown]],
          ['/list?sort=-id', [{ id: 2, name: 'n2' }, shown]],
          ['/stream', [shown]],
          ['/cached/1', shown],
          ['/cached/1', shown],
        ] as const)
          expectApi(await request(app.url).get(path))
            .toEqualData(data)
            .toMatchDocument(document);
        expectApi(await request(app.url).get('/api/1'), { envelope: envelopes.jsonApi })
          .toEqualData({ id: '1', name: 'n1' })
          .toMatchDocument(document);
        for (const path of ['/page.csv', '/list.csv?per_page=1', '/stream.csv'])
          expect((await app.get(path)).text).toMatch(/^\uFEFF?id,name\r\n1,n1\r\n$/);
        expect(dataSchemaOf(document, '/page', 'items').required).toEqual(['id', 'name']);
        // A client made from a document without the schema may name it.
        expect('AnyResponse' in document.components.schemas).toBe(!exactTypes);
        expect(logs.warnings).toEqual([]);
      },
    );

    it('is warned of outside the cache', async () => {
      await start(platform, {
        imports: [CacheModule.register()],
        controllers: [
          routes({ a: [schema(), row], plain: row }, UseInterceptors(serializer, CacheInterceptor)),
        ],
      });
      expect(logs.warnings).toEqual([
        expect.stringContaining(`ThingsController.a: ${name} is bound outside CacheInterceptor`),
      ]);
    });
  });
});

it("finishes the schemas of nestjs-zod's own decorator", async () => {
  class NoteDto extends createZodDto(
    z.object({
      text: z.string().nullable(),
      tag: z.object({ a: z.number() }).meta({ id: 'NoteTag' }),
    }),
  ) {}
  const app = await start('express', {
    setup: docs(),
    controllers: [
      routes(
        { note: [ZodResponse({ type: NoteDto }), () => ({ text: null, tag: { a: 1 } })] },
        UseInterceptors(ZodSerializerInterceptor),
      ),
    ],
  });
  const document = await documentOf(app);
  await expectValidDocument(document);
  expectApi(await request(app.url).get('/note'))
    .toSucceed()
    .toMatchDocument(document);
});
