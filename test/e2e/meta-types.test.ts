import { ForbiddenException, NotFoundException, UseGuards } from '@nestjs/common';
import { ApiOkResponse, ApiProperty, ApiPropertyOptional, DocumentBuilder } from '@nestjs/swagger';
import { type } from 'arktype';
import {
  defineEnvelope,
  envelopes,
  Formats,
  List,
  MetaType,
  Reply,
  ResponseContext,
  slot,
  Throws,
} from 'nest-api-response';
import { expectApi } from 'nest-api-response/testing';
import request from 'supertest';
import * as v from 'valibot';
import { describe, expect, it } from 'vitest';
import { z } from 'zod';
import { type AppSpec, logs, onOnePlatform, start, type TestApp } from '../support/app';
import { docs, documentOf, followed } from '../support/documents';
import { routes, throwing } from '../support/routes';
import { expectValidDocument } from '../support/valid-document';

class ThingView {
  @ApiProperty() id!: number;
}
class Quota {
  @ApiProperty() left!: number;
}
class AppMeta {
  @ApiProperty({ example: 'eu' }) region!: string;
  @ApiPropertyOptional() quota?: Quota;
}
class SearchMeta {
  @ApiProperty({ readOnly: true, example: 7 }) took!: number;
}

const thing = { id: 1 };
const one = ApiOkResponse({ type: ThingView, example: thing });
const many = ApiOkResponse({ type: [ThingView] });
const appMeta = { meta: () => ({ region: 'eu', quota: { left: 3 } }), metaType: AppMeta };
const summary = { top: { max: 'id' } } as const;
const timed = (data: unknown) => () => Reply.ok(data).withMeta({ took: 5 });

const tenantGuard = {
  canActivate(context: any) {
    const incoming = context.switchToHttp().getRequest();
    if (incoming.headers.refuse) throw new ForbiddenException();
    ResponseContext.of(incoming).addMeta({ tenant: 'acme' });
    return true;
  },
};
const Things = routes({
  plain: [one, () => thing],
  timed: [one, MetaType(SearchMeta), timed(thing)],
  page: [many, List({ summary }), MetaType(SearchMeta), timed([thing])],
  cursor: [many, List({ summary, paging: 'cursor' }), MetaType(SearchMeta), timed([thing])],
  missing: [
    MetaType(SearchMeta),
    Throws(NotFoundException),
    throwing(() => new NotFoundException()),
  ],
});
const Tenants = routes(
  { tenant: [one, MetaType(SearchMeta), timed(thing)] },
  UseGuards(tenantGuard),
  MetaType(z.object({ tenant: z.string() })),
);

const call = (app: TestApp, path: string) => request(app.nest.getHttpServer()).get(path);
const mediaOf = (document: any, path: string, status = 200): any =>
  Object.values(document.paths[path].get.responses[status].content)[0];
const schemaAt = (document: any, path: string, status: number, keys: readonly string[]) =>
  keys.reduce(
    (schema, key) => followed(document, schema.properties[key]),
    followed(document, mediaOf(document, path, status).schema),
  );

const failure = { code: slot.code, extra: slot.meta };
/** Each envelope, and the keys down to the meta of a success and of an error. */
const ENVELOPES = {
  standard: [envelopes.standard, ['meta'], ['meta']],
  jsonApi: [envelopes.jsonApi, ['meta'], ['meta']],
  problemDetails: [envelopes.problemDetails, undefined, []],
  bare: [envelopes.bare, undefined, ['meta']],
  none: [envelopes.none, undefined, undefined],
  slot: [defineEnvelope({ success: { data: slot.data, x: slot.meta }, failure }), ['x'], ['extra']],
  orNull: [
    defineEnvelope({ success: { data: slot.data, x: slot.meta.orNull }, failure }),
    ['x'],
    ['extra'],
  ],
  spread: [
    defineEnvelope({ success: { data: slot.data, ...slot.pagination, ...slot.meta }, failure }),
    [],
    ['extra'],
  ],
} as const;

onOnePlatform('declared meta', (platform) => {
  const boot = (spec: AppSpec) => start(platform, { setup: docs(), ...spec });

  describe.each([true, false])('with exactTypes %s', (exactTypes) => {
    it.each(Object.entries(ENVELOPES))(
      'is documented where the %s envelope sends it',
      async (_name, [envelope, inSuccess, inError]) => {
        const options = { ...appMeta, envelope };
        const app = await boot({
          controllers: [Things, Tenants],
          options,
          setup: docs({ exactTypes }),
        });
        const document = await documentOf(app);
        await expectValidDocument(document);
        for (const path of ['/plain', '/timed', '/page', '/cursor', '/missing', '/tenant'])
          expectApi(await call(app, path)).toMatchDocument(document);
        expectApi(await call(app, '/tenant').set('refuse', '1')).toMatchDocument(document);
        expect(logs.warnings.filter((line) => !line.includes('summary'))).toEqual([]);

        const names = ['region', 'quota', 'tenant', 'took', 'summary'];
        const declared = (path: string, status: number, keys: readonly string[]) => {
          const { properties, required = [] } = schemaAt(document, path, status, keys);
          const present = names.filter((name) => name in properties);
          return present.map((name) => (required.includes(name) ? name : `${name}?`)).join(' ');
        };
        const paths = ['/plain', '/timed', '/page', '/cursor', '/tenant'];
        if (inSuccess) {
          expect(paths.map((path) => declared(path, 200, inSuccess))).toEqual([
            'region quota?',
            'region quota? took',
            'region quota? took summary',
            'region quota? took summary?',
            'region quota? tenant took',
          ]);
        } else expect(JSON.stringify(schemaAt(document, '/timed', 200, []))).not.toMatch(/took/);
        if (inError) expect(declared('/tenant', 403, inError)).toBe('region? quota? tenant? took?');
        else expect(JSON.stringify(document)).not.toMatch(/region|took|Quota/);
        expect(Object.keys(document.components.schemas)).not.toContain('AppMeta');
      },
    );
  });

  it('is in the examples, and in the names of the routes that add to it', async () => {
    const document = await documentOf(await boot({ controllers: [Things], options: appMeta }));
    expect(mediaOf(document, '/timed').example.meta).toMatchObject({ region: 'eu', took: 7 });
    expect(
      [mediaOf(document, '/plain'), mediaOf(document, '/timed'), mediaOf(document, '/missing', 404)]
        .map(({ schema }) => schema.$ref.split('/').at(-1))
        .join(' '),
    ).toBe('ThingResponse ThingSearchMetaResponse NotFoundSearchMetaError');
  });

  it('fails toMatchDocument() if it is missing or of another type, and warns once', async () => {
    const controller = routes({
      forgets: [one, MetaType(SearchMeta), () => thing],
      mistypes: [one, MetaType(SearchMeta), () => Reply.ok(thing).withMeta({ took: 'long' })],
    });
    const app = await boot({ controllers: [controller] });
    const document = await documentOf(app);
    const matching = async (path: string) =>
      expectApi(await call(app, path)).toMatchDocument(document);
    await expect(matching('/forgets')).rejects.toThrow("required property 'took'");
    await expect(matching('/mistypes')).rejects.toThrow('body/meta/took must be number');
    await app.get('/forgets');
    expect(logs.warnings).toEqual([
      expect.stringContaining('ThingsController.forgets answered without the meta "took"'),
    ]);
  });

  it.each([
    ['throws', throwing(() => new NotFoundException())],
    ['rejects', () => Promise.reject(new Error('down'))],
  ])('is never left out of a JSON success when its function %s', async (_name, meta) => {
    const controller = routes({
      typed: [one, MetaType(AppMeta), Formats('json', 'csv'), () => [thing]],
      untyped: [one, () => thing],
    });
    const app = await boot({ controllers: [controller], options: { meta } });
    const failed = await call(app, '/typed');
    expect(failed.status).toBe(500);
    expectApi(failed).toMatchDocument(await documentOf(app));
    expect(logs.errors.join()).toContain('The meta that ThingsController.typed declares');
    expect((await app.get('/typed.csv')).status).toBe(200);
    expect((await app.get('/untyped')).status).toBe(200);
  });
});

describe("a meta's type", () => {
  async function describeMeta(metaType: any, spec: AppSpec = {}, status = 200, keys = ['meta']) {
    const app = await start('express', {
      controllers: [routes({ plain: [one, () => thing] })],
      setup: docs(),
      ...spec,
      options: { metaType, ...spec.options },
    });
    return schemaAt(await documentOf(app), '/plain', status, keys);
  }

  describe.each(['3.0.0', '3.1.0'])('in OpenAPI %s', (version) => {
    const config = new DocumentBuilder().setOpenAPIVersion(version).build();
    it.each([
      ['Zod', z.object({ at: z.date(), tier: z.string().default('free') }).meta({ id: 'Usage' })],
      ['Valibot', v.object({ at: v.date(), tier: v.optional(v.string(), 'free') })],
      ['ArkType', type({ at: 'Date', tier: 'string = "free"' })],
      [
        'intersection',
        z.intersection(z.object({ at: z.date() }), z.object({ tier: z.string().optional() })),
      ],
      [
        'union',
        z.union([z.object({ at: z.date() }), z.object({ at: z.date(), tier: z.string() })]),
      ],
    ])('may be a schema, which requires only what the app must give: %s', async (_name, schema) => {
      expect(await describeMeta(schema, { setup: docs({ config }) })).toMatchObject({
        properties: { at: { type: 'string', format: 'date-time' }, tier: { type: 'string' } },
        required: ['trace_id', 'at'],
      });
    });
  });

  it("gives way to a route's type, whose value an error may not have yet", async () => {
    const numbered = MetaType(z.object({ region: z.number() }));
    const controllers = [routes({ plain: [one, numbered, () => thing] })];
    const typeIn = async (status: number) =>
      (await describeMeta(AppMeta, { controllers }, status)).properties.region;
    expect(await typeIn(200)).toEqual({ type: 'number' });
    expect(await typeIn(500)).toMatchObject({ anyOf: [{ type: 'string' }, { type: 'number' }] });
  });

  it("gives way to the envelope's own keys and to the pagination", async () => {
    const success = { data: slot.data, id: slot.traceId, ...slot.pagination, ...slot.meta };
    const spec = {
      controllers: [routes({ plain: [many, List(), () => [thing]] })],
      options: { envelope: defineEnvelope({ success, failure }) },
    };
    const clashing = z.object({ id: z.boolean(), per_page: z.boolean() });
    expect((await describeMeta(clashing, spec, 200, [])).properties).toMatchObject({
      id: { type: 'string' },
      per_page: { type: 'integer' },
    });
  });

  it('warns if it names no keys', async () => {
    class Undecorated {
      region!: string;
    }
    await describeMeta(Undecorated);
    expect(logs.warnings).toEqual([expect.stringContaining('options.metaType names no keys')]);
  });

  it('must be a class or a schema', async () => {
    await expect(describeMeta({ region: 'string' })).rejects.toThrow(/options\.metaType.*a class/);
    const controllers = [routes({ plain: [MetaType(undefined as never), () => thing] })];
    await expect(describeMeta(undefined, { controllers })).rejects.toThrow(
      /ThingsController\.plain.*@MetaType\(\).*a class/,
    );
  });
});
