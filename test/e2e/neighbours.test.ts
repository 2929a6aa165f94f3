import { CacheInterceptor, CacheKey, CacheModule, CACHE_MANAGER } from '@nestjs/cache-manager';
import {
  ClassSerializerInterceptor,
  ConflictException,
  Inject,
  Injectable,
  UseInterceptors,
} from '@nestjs/common';
import { APP_INTERCEPTOR, Reflector, REQUEST } from '@nestjs/core';
import { Exclude } from 'class-transformer';
import { Keyv } from 'keyv';
import { byFormat, CursorPage, Formats, Page, Reply, UseTransformer } from 'nest-api-response';
import { catchError, of, tap } from 'rxjs';
import { describe, expect, it } from 'vitest';
import { type AppSpec, logs, onPlatforms, serve, start } from '../support/app';
import { readCsv, readKeysAndValues } from '../support/readers';
import { routes, streamOf, throwing } from '../support/routes';

class User {
  id = 1;
  @Exclude() password = 'secret';
}

const FORMATS = ['json', 'csv', 'xml', 'yaml', 'msgpack', 'text', 'html', 'ndjson'];
// This store sends every value through JSON, as Redis would.
const cacheModule = () => CacheModule.register({ stores: [new Keyv()] });

const BINDINGS: Record<string, (interceptors: any[], table: any) => AppSpec> = {
  APP_INTERCEPTOR: (interceptors, table) => ({
    controllers: [routes(table, Formats(...FORMATS))],
    providers: interceptors.map((useClass) => ({ provide: APP_INTERCEPTOR, useClass })),
  }),
  useGlobalInterceptors: (interceptors, table) => ({
    controllers: [routes(table, Formats(...FORMATS))],
    providers: interceptors,
    setup: (nest) => nest.useGlobalInterceptors(...interceptors.map((type) => nest.get(type))),
  }),
  'the controller': (interceptors, table) => ({
    controllers: [routes(table, Formats(...FORMATS), UseInterceptors(...interceptors))],
  }),
  'the method': (interceptors, table) => ({
    controllers: [
      routes(
        Object.fromEntries(
          Object.entries(table).map(([path, entry]) => [
            path,
            [UseInterceptors(...interceptors), entry].flat(),
          ]),
        ),
        Formats(...FORMATS),
      ),
    ],
  }),
};

onPlatforms("beside the app's interceptors", (platform) => {
  describe.each(Object.entries(BINDINGS))('bound by %s', (_name, bind) => {
    let calls = 0;
    const app = serve(platform, {
      imports: [cacheModule()],
      ...bind([CacheInterceptor, ClassSerializerInterceptor], {
        user: () => new User(),
        page: () => Page.of([new User()], { page: 2, perPage: 1, total: 3 }),
        stream: () => streamOf([new User(), new User()]),
        count: () => ({ call: ++calls }),
        feed: () => CursorPage.of([{ call: ++calls }], { perPage: 1, next: { at: new Date(0) } }),
        reply: () =>
          Reply.accepted({ call: ++calls })
            .withMessage('On {day, date, ::y}', { day: new Date(1e12) })
            .withMeta({ by: new User(), big: 1n })
            .withHeader('X-Own', 'yes')
            .withHeader('Set-Cookie', 'session=1'),
        split: () =>
          byFormat({
            csv: () => [{ kind: 'all' }],
            default: () => ({ kind: 'page', call: ++calls }),
          }),
        branch: (context) => ({ format: context.format }),
        posing: () => ({
          $nestApiResponse: 1,
          extras: '{"status":202}',
          variant: '',
          data: 'posed',
        }),
        keyed: [CacheKey('fixed'), UseTransformer((row: any) => row), () => ({ a: 1, b: 2 })],
        details: throwing(() => new ConflictException({ message: 'Taken', by: new User() })),
      }),
    });

    it.each(['user', 'page', 'stream'])(
      'hides @Exclude() fields of /%s in every format',
      async (path) => {
        for (const format of FORMATS) {
          const { status, text, bytes } = await app.get(`/${path}.${format}`);
          expect(await readKeysAndValues(format, bytes), format).toEqual(
            expect.arrayContaining(['id', '1']),
          );
          expect([status, text.includes('id'), text.includes('secret')], format).toEqual([
            200,
            true,
            false,
          ]);
        }
      },
    );

    it('hides them in error details', async () => {
      expect((await app.get('/details')).body.errors[0].details).toEqual({ by: { id: 1 } });
    });

    it.each(['count', 'page', 'feed', 'reply'])(
      'answers a hit on /%s as the first time, with a new trace id',
      async (path) => {
        const [first, second] = [await app.get(`/${path}?twice`), await app.get(`/${path}?twice`)];
        expect([first.headers['x-cache'], second.headers['x-cache']]).toEqual(['MISS', 'HIT']);
        expect(second.body.meta.trace_id).not.toBe(first.body.meta.trace_id);
        expect(second.text.replace(second.body.meta.trace_id, '')).toBe(
          first.text.replace(first.body.meta.trace_id, ''),
        );
        expect([second.status, second.headers.link, second.headers['x-own']]).toEqual([
          first.status,
          first.headers.link,
          first.headers['x-own'],
        ]);
        expect(first.headers['set-cookie']).toEqual(path === 'reply' ? ['session=1'] : undefined);
        expect(second.headers['set-cookie']).toBeUndefined();
        expect(second.text).not.toContain('secret');
        expect(Object.keys([second.body.data].flat()[0])).toEqual([
          path === 'page' ? 'id' : 'call',
        ]);
      },
    );

    it('answers a hit in the format asked for', async () => {
      const csv = await app.get('/count', { accept: 'text/csv' });
      const json = await app.get('/count');
      expect(json.headers['x-cache']).toBe('HIT');
      expect(csv.text).toBe(`\uFEFFcall\r\n${json.body.data.call}\r\n`);
    });

    it("never serves one format's own result to another", async () => {
      expect((await app.get('/split.csv')).text).toContain('all');
      const page = await app.data('/split');
      expect(await app.get('/split.csv')).toMatchObject({
        text: expect.stringContaining('all'),
        headers: { 'x-cache': 'MISS' },
      });
      expect([page.kind, await app.data('/split')]).toEqual(['page', page]);
      const branch = await app.get('/branch.csv');
      expect(branch.text).toContain('csv');
      expect(readCsv(branch.bytes)).toEqual([['format'], ['csv']]);
      expect(await app.data('/branch')).toEqual({ format: 'json' });
    });

    it('keeps sparse fields apart under one cache key', async () => {
      expect([await app.data('/keyed?fields=a'), await app.data('/keyed')]).toEqual([
        { a: 1 },
        { a: 1, b: 2 },
      ]);
    });

    it('does not let data pose as a stored reply', async () => {
      const [first, second] = [await app.get('/posing'), await app.get('/posing')];
      expect(first.body.data).toMatchObject({ $nestApiResponse: 1, data: 'posed' });
      expect([second.status, second.headers['x-cache'], second.body.data]).toEqual([
        200,
        'HIT',
        first.body.data,
      ]);
    });

    it('leaves keys and plain entries as they were', async () => {
      const data = await app.data('/count?plain');
      expect(data).toEqual({ call: calls });
      expect(await app.nest.get(CACHE_MANAGER).get('/count?plain')).toEqual(data);
    });
  });

  it('reads an entry of format version 1, and misses one of a later version', async () => {
    const app = await start(platform, {
      imports: [cacheModule()],
      controllers: [routes({ ':id': () => 'ran' }, UseInterceptors(CacheInterceptor))],
    });
    const extras =
      '{"status":202,"meta":"s{\\"n\\":1}","paging":{"kind":"spage","page":1,"perPage":2,"total":1,"count":1}}';
    await app.nest
      .get(CACHE_MANAGER)
      .set('/old', { $nestApiResponse: 1, extras, variant: '', data: [7] });
    await app.nest.get(CACHE_MANAGER).set('/new', { $nestApiResponse: 2, data: 'unknown' });
    expect(await app.get('/old')).toMatchObject({
      status: 202,
      body: { data: [7], meta: { n: 1, pagination: { total: 1 } } },
    });
    expect(await app.data('/new')).toBe('ran');
  });

  it('bridges a request-scoped subclass of the cache', async () => {
    @Injectable()
    class TenantCache extends CacheInterceptor {
      constructor(
        @Inject(CACHE_MANAGER) cache: any,
        reflector: Reflector,
        @Inject(REQUEST) readonly request: any,
      ) {
        super(cache, reflector);
      }
      override trackBy() {
        return this.request.url;
      }
    }
    const Paged = routes(
      { page: () => Page.of([1], { page: 1, perPage: 1, total: 5 }) },
      UseInterceptors(TenantCache),
    );
    const app = await start(platform, { imports: [cacheModule()], controllers: [Paged] });
    await app.get('/page');
    expect(await app.get('/page')).toMatchObject({
      headers: { 'x-cache': 'HIT', 'x-total-count': '5' },
    });
  });

  it('warns once, naming the route, of a serializer outside the cache', async () => {
    const Leaky = routes(
      { user: () => new User() },
      UseInterceptors(ClassSerializerInterceptor, CacheInterceptor),
    );
    await start(platform, { imports: [cacheModule()], controllers: [Leaky] });
    expect(logs.warnings).toEqual([
      expect.stringContaining('ThingsController.user: ClassSerializerInterceptor is bound outside'),
    ]);
  });

  it("shows the app's interceptors bare data, and takes a Reply from them", async () => {
    const seen: unknown[] = [];
    const own = {
      intercept: (_: unknown, next: any) =>
        next.handle().pipe(
          tap((value) => seen.push(value)),
          catchError(() => of(Reply.accepted('later'))),
        ),
    };
    const app = await start(platform, {
      controllers: [
        routes(
          { ok: () => Reply.created([1]), bad: throwing(() => new Error()) },
          UseInterceptors(own),
        ),
      ],
    });
    expect([(await app.get('/ok')).status, seen]).toEqual([201, [[1]]]);
    expect(await app.get('/bad')).toMatchObject({ status: 202, body: { data: 'later' } });
  });
});
