import { UseGuards } from '@nestjs/common';
import { ApiOkResponse, DocumentBuilder, SwaggerModule } from '@nestjs/swagger';
import { TypeOrmModule } from '@nestjs/typeorm';
import { describeResponses } from 'nest-api-response/openapi';
import { expectApi } from 'nest-api-response/testing';
import { I18nLoader, I18nModule, QueryResolver } from 'nestjs-i18n';
import request from 'supertest';
import { Column, DataSource, Entity, PrimaryColumn } from 'typeorm';
import { afterEach, expect, it, onTestFinished, vi } from 'vitest';
import { logs, onPlatforms, start } from '../support/app';
import { routes, throwing } from '../support/routes';
import { readPage, recipe } from './examples';

@Entity()
class Town {
  @PrimaryColumn('integer') id!: number;
  @Column('text', { unique: true }) name!: string;
  @Column('real', { nullable: true }) area!: number | null;
  @Column('text', { select: false, nullable: true }) note!: string;
}

afterEach(() => void vi.unstubAllEnvs());

onPlatforms('the recipes', (platform) => {
  const serving = (options: any, table: any, more = {}) =>
    start(platform, { options, controllers: [routes(table)], ...more });
  const failure = (status: number, code: string) => ({ status, body: { errors: [{ code }] } });

  it("map TypeORM's errors, with no SQL", async () => {
    const database = await new DataSource({
      type: 'better-sqlite3',
      database: ':memory:',
      entities: [Town],
      synchronize: true,
    }).initialize();
    onTestFinished(() => database.destroy());
    const app = await serving((await recipe('error-recipes', 'TypeORM')).options, {
      missing: () => database.manager.findOneByOrFail(Town, { id: 9 }),
      twice: () =>
        database.manager.insert(Town, [
          { id: 1, name: 'a' },
          { id: 2, name: 'a' },
        ]),
      broken: () => database.query('SELECT nothing FROM town'),
    });
    const answers = [await app.get('/missing'), await app.get('/twice'), await app.get('/broken')];
    expect(answers).toMatchObject([
      failure(404, 'not_found'),
      failure(409, 'state_conflict'),
      failure(500, 'server_error'),
    ]);
    expect(answers.map(({ text }) => text).join()).not.toMatch(/town|select|insert|unique/i);
  });

  it('map a domain base class', async () => {
    const { options, DomainError } = await recipe('error-recipes', 'A domain base class as 400');
    class Overdrawn extends DomainError {
      code = 'overdrawn';
    }
    const app = await serving(options, { pay: throwing(() => new Overdrawn('No funds')) });
    expect(await app.get('/pay')).toMatchObject({
      status: 400,
      body: { errors: [{ code: 'overdrawn', message: 'No funds' }] },
    });
  });

  it("hide an upstream's failure behind a 502, or pass it on", async () => {
    const { options, fetchJson } = await recipe('error-recipes', 'An upstream failure as 502');
    const { passOn } = await recipe('error-recipes', "Passing an upstream's error on");
    const { checkReplay } = await recipe('error-recipes', 'An idempotency conflict');
    const upstream = await serving(undefined, { pay: () => checkReplay('k1', 'a', 'b') });
    const app = await serving(options, {
      hidden: () => fetchJson(`${upstream.url}/pay`),
      passed: async () => passOn(await fetch(`${upstream.url}/pay`)),
    });
    expect(await app.get('/hidden')).toMatchObject({
      ...failure(502, 'bad_gateway'),
      text: expect.not.stringContaining('127.0.0.1'),
    });
    expect(logs.errors).toEqual([expect.stringContaining('answered 409')]);
    expect(await app.get('/passed')).toMatchObject({
      status: 409,
      body: {
        errors: [
          {
            code: 'idempotency_conflict',
            field: 'Idempotency-Key',
            message: 'The key k1 was used for another request.',
          },
        ],
      },
    });
  });

  it('answer 503 with Retry-After in maintenance', async () => {
    const { options, MaintenanceGuard } = await recipe('error-recipes', 'Maintenance mode');
    const app = await serving(options, { one: [UseGuards(MaintenanceGuard), () => 1] });
    expect(await app.data('/one')).toBe(1);
    vi.stubEnv('MAINTENANCE', '1');
    expect(await app.get('/one')).toMatchObject({
      status: 503,
      headers: { 'retry-after': '120' },
      body: { meta: { retry_after: 120 } },
    });
  });

  it('go from an entity to a filtered, formatted export', async () => {
    const { Customer, Order, OrdersController, options } = await recipe('exports', 'The route');
    const database = {
      type: 'better-sqlite3',
      database: ':memory:',
      synchronize: true,
    } as const;
    const app = await start(platform, {
      options,
      imports: [
        TypeOrmModule.forRoot({ ...database, entities: [Customer, Order] }),
        TypeOrmModule.forFeature([Order]),
      ],
      controllers: [OrdersController],
    });
    const { manager } = app.nest.get(DataSource);
    const customer = await manager.save(Customer, { name: 'Łódź Sp. z o.o.' });
    for (const time of ['2026-03-29T01:30Z', '2026-03-31T22:00Z'])
      await manager.save(Order, { total: '791.90', placedAt: new Date(time), customer });
    const [, path, text] = /`(\/orders\.csv[^`]*)`.*?```text\n(.*?)```/s.exec(
      readPage('docs/exports.md'),
    )!;
    expect((await app.get(path)).text).toBe(`\uFEFF${text.replaceAll('\n', '\r\n')}`);
  });

  it("take the locale from a user's profile", async () => {
    const guard = {
      canActivate: (context: any) =>
        Boolean(Object.assign(context.getArgByIndex(0), { user: { locale: 'de' } })),
    };
    const app = await serving((await recipe('languages', "From a user's profile")).options, {
      one: [UseGuards(guard), () => 1],
    });
    expect((await app.get('/one')).body.message).toBe('In Ordnung');
  });

  it('take the locale from nestjs-i18n', async () => {
    class Loader extends I18nLoader {
      languages = async () => ['en', 'de'];
      load = async () => ({ en: {}, de: {} });
    }
    const imports = [
      I18nModule.forRoot({
        fallbackLanguage: 'en',
        loader: Loader,
        loaderOptions: {},
        resolvers: [new QueryResolver(['lang'])],
        // Its middleware writes to `request.app.locals`, which node:http lacks.
        disableMiddleware: platform === 'node',
      }),
    ];
    const app = await serving(
      (await recipe('languages', 'From nestjs-i18n')).options,
      { one: () => 1 },
      { imports },
    );
    expect([
      (await app.get('/one?lang=de')).body.message,
      (await app.get('/one')).body.message,
    ]).toEqual(['In Ordnung', 'OK']);
  });

  it("describe an entity by TypeORM's columns", async () => {
    (await recipe('openapi', 'An entity that only TypeORM describes')).ApiColumns()(Town);
    const app = await serving(undefined, {
      town: [ApiOkResponse({ type: Town }), () => ({ id: 1, name: 'a', area: null })],
    });
    const document: any = describeResponses(
      app.nest,
      SwaggerModule.createDocument(app.nest, new DocumentBuilder().build()),
    );
    expect(document.components.schemas.Town).toMatchObject({
      properties: { id: { type: 'number' }, name: { type: 'string' } },
      required: ['id', 'name', 'area'],
    });
    expectApi(await request(app.url).get('/town'))
      .toSucceed()
      .toMatchDocument(document);
  });

  it("keep a hand-written interceptor's bytes", async () => {
    const app = await serving(
      (await recipe('migrating', '3. Replace a hand-written interceptor and filter')).options,
      {
        one: () => ({ id: 1 }),
      },
    );
    expect((await app.get('/one')).text).toBe('{"statusCode":200,"data":{"id":1}}');
    expect(Object.keys((await app.get('/nope')).body)).toEqual([
      'statusCode',
      'message',
      'timestamp',
    ]);
  });
});

it("runs the example of a controller's unit test", async () => {
  await expect(recipe('testing', "A controller's unit test")).resolves.toEqual({});
});
