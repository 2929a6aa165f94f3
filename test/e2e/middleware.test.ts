import { once } from 'node:events';
import { connect } from 'node:net';
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import {
  ConflictException,
  Controller,
  createParamDecorator,
  Get,
  Header,
  Injectable,
  Query,
  Req,
  Scope,
  StreamableFile,
  UseInterceptors,
  ValidationPipe,
} from '@nestjs/common';
import { APP_PIPE } from '@nestjs/core';
import { IsOptional } from 'class-validator';
import express from 'express';
import mung from 'express-mung';
import {
  envelopes,
  Formats,
  HttpCache,
  List,
  Page,
  Reply,
  UseEnvelope,
  UseTransformer,
} from 'nest-api-response';
import { describe, expect, it, onTestFinished } from 'vitest';
import { type AppSpec, logs, onPlatforms, start } from '../support/app';
import { PLATFORMS } from '../support/platforms';
import { routes, streamOf, throwing } from '../support/routes';

class User {
  id = 1;
  hash = 'secret';
  name = '<Ada>\u2028';
}

/** In place, and only of instances: it would miss a plain copy. */
function stripHashes(value: any): any {
  if (value instanceof User) delete (value as any).hash;
  else if (value && typeof value === 'object') Object.values(value).forEach(stripHashes);
  return value;
}

describe.each(PLATFORMS.filter((name) => name !== 'fastify'))(
  'a replaced res.json on %s',
  (platform) => {
    const table = {
      one: () => new User(),
      many: () => Array.from({ length: 200 }, () => new User()),
      page: () => Page.of([new User()], { page: 1, perPage: 1, total: 2 }),
      big: () => ({ total: 2n ** 70n, user: new User() }),
      indented: [Formats({ format: 'json', indent: 2, escapeHtml: true }), () => new User()],
      cached: [HttpCache({ maxAge: 1 }), () => new User()],
      tagged: () => Reply.accepted(new User()).withETag('a'),
      bare: [UseEnvelope(envelopes.bare), () => new User()],
      none: [UseEnvelope(envelopes.none), () => new User()],
    };
    const others = {
      jsonApi: [UseEnvelope(envelopes.jsonApi), () => new User()],
      scalar: [UseEnvelope(envelopes.bare), () => 'text'],
      empty: () => Reply.noContent(),
      csv: [Formats('csv'), () => [new User()]],
      failed: throwing(() => new ConflictException({ message: 'Taken', hash: 'secret' })),
      problem: [UseEnvelope(envelopes.problemDetails), throwing(() => new ConflictException())],
    };
    const STATUSES: Record<string, number> = {
      tagged: 202,
      empty: 204,
      failed: 409,
      problem: 409,
      nowhere: 404,
    };
    const controllers = [routes({ ...table, ...others })];
    const using = (middleware: unknown, more: AppSpec = {}) =>
      start(platform, { controllers, setup: (nest) => nest.use(middleware), ...more });

    it.each([
      ['mung.json', mung.json(stripHashes)],
      ['mung.jsonAsync', mung.jsonAsync(async (body: any) => (await sleep(1), stripHashes(body)))],
      [
        'one that writes the text itself',
        (_: unknown, response: any, next: () => void) => {
          const replacer = (_key: string, value: any) => (typeof value === 'bigint' ? 0 : value);
          response.json = (body: any) => response.send(JSON.stringify(stripHashes(body), replacer));
          next();
        },
      ],
    ])('lets %s hide a field of the instances in the data', async (_name, middleware) => {
      const app = await using(middleware);
      for (const path of Object.keys(table)) {
        const { text: body } = await app.get(`/${path}`);
        expect([body.includes('Ada'), body.includes('secret')], path).toEqual([true, false]);
      }
      expect((await app.get('/tagged')).headers.etag).toBe('"a"');
      expect(logs.errors).toEqual([]);
    });

    it.each([{}, { 'json spaces': 4, 'json replacer': ['id', 'name'] }])(
      'sends the same bytes and headers if it changes nothing, with the settings %j',
      async (settings) => {
        const set = (nest: any) =>
          platform === 'express' && Object.entries(settings).forEach((pair) => nest.set(...pair));
        const untouched = mung.json((body: unknown) => body, { mungError: true });
        const alone = await start(platform, { controllers, setup: set });
        const app = await using(null, { setup: (nest) => (set(nest), nest.use(untouched)) });
        for (const path of [...Object.keys(table), ...Object.keys(others), 'nowhere']) {
          const [ours, theirs] = [
            await alone.get(`/${path}`, { 'x-request-id': 'same' }),
            await app.get(`/${path}`, { 'x-request-id': 'same' }),
          ].map(({ status, text: body, headers: { date: _date, etag, ...headers } }) => ({
            status,
            body,
            headers,
            isTagged: status < 400 && etag !== undefined,
          }));
          expect(theirs, path).toEqual(ours);
          expect(ours.status, path).toBe(STATUSES[path] ?? 200);
        }
      },
    );

    it('gets errors too, and may put another body in place of the envelope', async () => {
      const reshape = (body: any) => ({ ok: body.success, first: body.errors?.[0].code });
      const app = await using(mung.json(reshape, { mungError: true }));
      expect((await app.get('/one')).body).toEqual({ ok: true });
      expect(await app.get('/failed')).toMatchObject({
        status: 409,
        text: '{"ok":false,"first":"state_conflict"}',
      });
    });

    it('may mend a circular value', async () => {
      const child: any = { id: 1 };
      child.parent = { child };
      const app = await using(
        mung.json((body: any) => ({ ...body, data: { id: body.data.id } })),
        { controllers: [routes({ child: () => child })] },
      );
      expect(await app.data('/child')).toEqual({ id: 1 });
    });

    it('gets a new ETag for what it adds, and a 304 for the same', async () => {
      let plan = 'free';
      const app = await using(mung.json((body: any) => ({ ...body, plan })));
      const headers = { 'if-none-match': (await app.get('/cached')).headers.etag };
      expect(await app.get('/cached', headers)).toMatchObject({ status: 304, text: '' });
      plan = 'paid';
      expect(await app.get('/cached', headers)).toMatchObject({ status: 200, body: { plan } });
    });

    it('ends in the error contract if it throws', async () => {
      const app = await using((_: unknown, response: any, next: () => void) => {
        response.json = throwing(() => new Error('broken'));
        next();
      });
      expect(await app.get('/one')).toMatchObject({ status: 500, body: { success: false } });
      expect(logs.errors[0]).toContain('broken');
    });

    describe.runIf(platform === 'express')('for all responses', () => {
      const replaceOn = (prototype: any) => {
        const { json } = prototype;
        prototype.json = function (body: unknown) {
          return json.call(this, stripHashes(body));
        };
        onTestFinished(() => void (prototype.json = json));
      };
      const expected = { total: String(2n ** 70n), user: { id: 1, name: new User().name } };

      it('works on app.response, beside a json replacer', async () => {
        const app = await using(null, {
          setup(nest) {
            replaceOn(nest.getHttpAdapter().getInstance().response);
            nest.set('json replacer', (key: string, value: unknown) =>
              key === 'id' ? undefined : value,
            );
          },
        });
        expect(await app.data('/big')).toEqual({ ...expected, user: { name: expected.user.name } });
      });

      it("works on Express's own prototype", async () => {
        replaceOn(express.response);
        expect(await (await start(platform, { controllers })).data('/big')).toEqual(expected);
      });
    });
  },
);

onPlatforms('a middleware that ends the response and calls next()', (platform) => {
  it.each(['standard', 'none'] as const)(
    'leaves no error in the log or with the reporter, under %s',
    async (name) => {
      const reported: unknown[] = [];
      class Reporter {
        report = (error: unknown) => void reported.push(error);
      }
      const table = {
        data: () => ({ id: 1 }),
        header: [Header('X-Own', 'yes'), () => 1],
        file: () => new StreamableFile(Buffer.from('a')),
        rows: [Formats('csv'), () => streamOf([{ id: 1 }])],
        refused: throwing(() => new ConflictException()),
      };
      const app = await start(platform, {
        options: { envelope: envelopes[name], errors: { reporter: Reporter } },
        controllers: [routes({ ...table, broken: throwing(() => new Error('a real fault')) })],
        setup(nest) {
          nest.enableCors();
          nest.use(
            (_: unknown, response: any, next: () => void) => (response.end('early'), next()),
          );
        },
      });
      for (const path of [...Object.keys(table), 'nowhere'])
        expect((await app.get(`/${path}`)).text).toBe('early');
      await sleep(50);
      expect([logs.errors, reported]).toEqual([[], []]);
      await app.get('/broken');
      await sleep(50);
      // Fastify runs no route once the response has ended.
      expect(reported).toHaveLength(platform === 'fastify' ? 0 : 1);
    },
  );
});

onPlatforms("the package's parameters beside a validated query", (platform) => {
  class Search {
    @IsOptional() term?: string;
  }
  const Include = createParamDecorator(
    (_: unknown, context) => context.switchToHttp().getRequest().query.include,
  );
  const WholeQuery = createParamDecorator(
    (_: unknown, context) => context.switchToHttp().getRequest().query,
  );
  const seen: any = {};
  const camelCasing = {
    intercept(context: any, next: any) {
      const request = context.switchToHttp().getRequest();
      const { per_page: perPage, ...rest } = (seen.interceptor = { ...request.query });
      Object.defineProperty(request, 'query', { value: { ...rest, perPage }, configurable: true });
      return next.handle();
    },
  };
  class Things {
    relations = { parent: { transformer: () => Things } };
    transform = (row: any) => row;
  }
  @Controller()
  @UseTransformer(Things)
  class SearchController {
    @Get('one') one(
      @Query() search: Search,
      @Include() include: string,
      @WholeQuery() whole: any,
      @Req() request: any,
    ) {
      return { search, include, whole, request: request.query };
    }
    @Get('list') @List({ sort: ['term'] }) @UseInterceptors(camelCasing) list(
      @Query() search: Search,
    ) {
      return [{ id: 1, term: search.term }];
    }
  }

  const STRICT = { whitelist: true, forbidNonWhitelisted: true };
  @Injectable({ scope: Scope.REQUEST })
  class ScopedPipe extends ValidationPipe {
    constructor() {
      super(STRICT);
    }
  }

  it.each([
    ['one pipe', { useValue: new ValidationPipe(STRICT) }],
    ['a pipe for each request', { useClass: ScopedPipe }],
  ])('are hidden from pipes alone, with %s', async (_name, provider) => {
    const app = await start(platform, {
      controllers: [SearchController],
      providers: [{ provide: APP_PIPE, ...provider }],
    });
    const query = { term: 'a', include: 'parent' };
    expect(await app.data('/one?term=a&include=parent')).toEqual({
      search: { term: 'a' },
      include: 'parent',
      whole: query,
      request: query,
      parent: null,
    });
    expect(await app.data('/list?term=a&per_page=5')).toEqual([{ id: 1, term: 'a' }]);
    expect(seen.interceptor).toEqual({ term: 'a', per_page: '5' });
    expect((await app.get('/one?other=1')).status).toBe(422);
  });
});

onPlatforms('a stream over HTTP/1.0', (platform) => {
  async function* endless() {
    for (;;) yield await sleep(5, { id: 1 });
  }
  const controllers = [
    routes({
      rows: [Formats('ndjson'), endless],
      file: () => new StreamableFile(Readable.from(endless()).map(() => 'a')),
      whole: [Formats('ndjson'), () => streamOf([{ id: 1 }])],
    }),
  ];
  const request = (port: number, path: string) =>
    connect(port, '127.0.0.1').on('connect', function (this: any) {
      this.write(`GET ${path} HTTP/1.0\r\n\r\n`);
    });

  it.each(['/rows', '/file'])('is reset by a forced shutdown: %s', async (path) => {
    const app = await start(platform, {
      controllers,
      adapterOptions: platform === 'fastify' ? { forceCloseConnections: true } : undefined,
    });
    const socket = request(app.port, path);
    await once(socket, 'readable');
    const reading = text(socket).catch((error) => error.code);
    await app.nest.close();
    expect(await reading).toBe('ECONNRESET');
  });

  it('is reset when the process exits', async () => {
    const app = await start(platform, { controllers });
    const others = process.listeners('exit');
    const socket = request(app.port, '/rows');
    await once(socket, 'readable');
    const reading = text(socket).catch((error) => error.code);
    for (const listener of process.listeners('exit')) if (!others.includes(listener)) listener(0);
    expect(await reading).toBe('ECONNRESET');
  });

  it('ends cleanly if it is whole, and leaves no listener', async () => {
    const app = await start(platform, { controllers });
    const listeners = process.listenerCount('exit');
    expect(await text(request(app.port, '/whole'))).toMatch(/\r\n\r\n{"id":1}\n$/);
    expect(process.listenerCount('exit')).toBe(listeners);
  });
});
