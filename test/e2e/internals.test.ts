import Module from 'node:module';
import { CacheInterceptor } from '@nestjs/cache-manager';
import {
  ClassSerializerInterceptor,
  Controller,
  Get,
  ParseArrayPipe,
  SerializeOptions,
  StreamableFile,
  UseInterceptors,
  ValidationPipe,
} from '@nestjs/common';
import { AbstractHttpAdapter, ApplicationConfig } from '@nestjs/core';
import { ExpressAdapter } from '@nestjs/platform-express';
import { FastifyAdapter, RouteConstraints } from '@nestjs/platform-fastify';
import PDFDocument from 'pdfkit';
import { Observable, timer } from 'rxjs';
import { describe, expect, it, vi } from 'vitest';
import { internals } from '../../lib/nest/internals/internals';
import { start } from '../support/app';
import { adapterFor, IS_NEST_12, PLATFORMS } from '../support/platforms';
import { routes } from '../support/routes';

/* One test for each row of the table of internals in docs/contributing.md. */

const TESTED = 'It is tested with Nest 11.2 to 12.9';

describe('Nest', () => {
  it('hands out its live lists of global enhancers', () => {
    const config = new ApplicationConfig();
    for (const list of ['getGlobalFilters', 'getGlobalGuards', 'getGlobalInterceptors'] as const) {
      expect(config[list]()).toBeInstanceOf(Array);
      expect(config[list]()).toBe(config[list]());
    }
  });

  it('keeps its metadata keys where they are read', () => {
    const { PATH_METADATA, RouteParamtypes } = internals();
    const Things = routes({ a: [RouteConstraints({ host: 'a.test' }), () => 1] });
    const { a } = Things.prototype as any;
    expect([
      Reflect.getMetadata(PATH_METADATA, a),
      Reflect.getMetadata('__fastify_route_constraints__', a),
      RouteParamtypes[RouteParamtypes.BODY],
    ]).toEqual(['a', { host: 'a.test' }, 'BODY']);
  });

  it('builds and converts paths in classes of their own', () => {
    const { RoutePathFactory, LegacyRouteConverter } = internals();
    const parts = { globalPrefix: 'api', ctrlPath: 'a', methodPath: 'b' };
    expect(new RoutePathFactory(new ApplicationConfig()).create(parts)).toEqual(['/api/a/b']);
    expect(LegacyRouteConverter.tryConvert('/*')).toBe('/{*path}');
  });

  it.each(PLATFORMS)('gives the %s adapter its 404 and error handlers', async (platform) => {
    const prototype = Object.getPrototypeOf(await adapterFor(platform)) as AbstractHttpAdapter;
    using notFound = vi.spyOn(prototype, 'setNotFoundHandler');
    using error = vi.spyOn(prototype, 'setErrorHandler');
    await start(platform, { options: false });
    expect([notFound.mock.calls[0][0], error.mock.calls[0][0]]).toEqual([
      expect.any(Function),
      expect.any(Function),
    ]);
  });

  it("keeps a pipe's exceptionFactory and validate as members", () => {
    const pipe: any = new ValidationPipe({ disableErrorMessages: true });
    expect(pipe).toMatchObject({
      isDetailedOutputDisabled: true,
      errorHttpStatusCode: 400,
      validate: expect.any(Function),
    });
    expect((new ParseArrayPipe() as any).validationPipe).toBeInstanceOf(ValidationPipe);
    using asked = vi.spyOn(pipe, 'isDetailedOutputDisabled', 'get');
    pipe.exceptionFactory([]);
    expect(asked).toHaveBeenCalled();
  });

  it("keeps the serializer's options in defaultOptions and in class_serializer:options", () => {
    @SerializeOptions({ groups: ['a'] })
    class Decorated {}
    expect(Reflect.getMetadata('class_serializer:options', Decorated)).toEqual({ groups: ['a'] });
    expect((new ClassSerializerInterceptor({}, { version: 1 }) as any).defaultOptions).toEqual({
      version: 1,
    });
  });

  it('has a cache with trackBy and isRequestCacheable, which never stores a file', () => {
    expect(Object.getOwnPropertyNames(CacheInterceptor.prototype)).toEqual(
      expect.arrayContaining(['intercept', 'trackBy', 'isRequestCacheable']),
    );
    expect(String(CacheInterceptor)).toContain('instanceof StreamableFile');
  });

  it.runIf(IS_NEST_12)(
    "subscribes to a handler's observable with the interceptor's own subscriber",
    async () => {
      const added = vi.fn();
      const spy = {
        intercept: (_: unknown, next: any) =>
          new Observable((subscriber) => {
            next.handle().subscribe(subscriber).add = added;
          }),
      };
      @Controller()
      @UseInterceptors(spy)
      class SpiedController {
        @Get('promise') promise() {
          return Promise.resolve(1);
        }
        @Get('observable') observable() {
          return timer(1);
        }
      }
      const app = await start('express', { options: false, controllers: [SpiedController] });
      const addsTeardown = async (path: string) => {
        added.mockClear();
        await app.get(path);
        return added.mock.calls.some(([teardown]) => teardown !== undefined);
      };
      expect([await addsTeardown('/promise'), await addsTeardown('/observable')]).toEqual([
        false,
        true,
      ]);
    },
  );

  it("sets a file's error handler through its prototype", () => {
    const file = new StreamableFile(new Uint8Array());
    expect(Object.hasOwn(file, 'setErrorHandler')).toBe(false);
    expect(file.setErrorHandler(Date).errorHandler).toBe(Date);
  });
});

it('Express runs every request through app.handle, and keeps its routes and ETag function in reach', () => {
  const app = new ExpressAdapter().getInstance<any>();
  app.get('/a', () => undefined);
  expect([String(app), app.router.stack.at(-1).route.path, typeof app.settings['etag fn']]).toEqual(
    [expect.stringContaining('app.handle('), '/a', 'function'],
  );
});

it('Express has a json that shows the body to the replacer of res.app, and then calls res.send', () => {
  const { json } = new ExpressAdapter().getInstance<any>().response;
  const [body, send, replacer] = [{ a: 1 }, vi.fn(), vi.fn(() => 'replaced')];
  const app = { get: (setting: string) => (setting === 'json replacer' ? replacer : undefined) };
  json.call({ app, send, get: () => 'application/json' }, body);
  expect([replacer.mock.calls, send.mock.calls]).toEqual([[['', body]], [['"replaced"']]]);
  expect(String(json)).toContain('json replacer');
});

it("Express's send and its adapter's reply have the texts by which they are known", () => {
  expect(String(new ExpressAdapter().getInstance<any>().response.send)).toContain('etag fn');
  expect(String(Reflect.get(ExpressAdapter.prototype, 'reply'))).toContain('getStream');
});

it.runIf(IS_NEST_12)(
  'node:http runs every request through handle, and adds routes by route',
  async () => {
    const router = (await adapterFor('node')).getInstance<any>();
    const [handle, route] = [(router.handle = vi.fn()), (router.route = vi.fn())];
    router.get('/a', Date);
    router('request', 'response');
    expect([route.mock.calls, handle.mock.calls]).toEqual([
      [['GET', '/a', Date]],
      [['request', 'response', undefined]],
    ]);
  },
);

it('Fastify keeps its hooks, options and reply serializer under described symbols', () => {
  const app = new FastifyAdapter().getInstance<any>();
  const members = Object.fromEntries(
    Object.getOwnPropertySymbols(app).map((symbol) => [symbol.description, app[symbol]]),
  );
  expect(members['fastify.hooks'].onRequest).toBeInstanceOf(Array);
  expect(members['fastify.options']).toHaveProperty('logger');
  expect(members['fastify.replySerializerDefault']).toBeNull();
});

it('Fastify derives its constraints before it reads the URL', async () => {
  const app = new FastifyAdapter().getInstance<any>();
  app.addConstraintStrategy({
    name: 'rewriting',
    mustMatchWhenDerived: true,
    storage: () => ({ get: () => null, set: () => undefined }),
    deriveConstraint: (request: any) => void (request.url = '/b'),
  });
  app.get('/b', async () => 'b');
  expect((await app.inject('/a')).payload).toBe('b');
});

describe('an internal that is missing stops the boot, and the error names', () => {
  it('the lists', async () => {
    using _copied = vi
      .spyOn(ApplicationConfig.prototype, 'getGlobalInterceptors')
      .mockImplementation(() => []);
    await expect(start('express', {})).rejects.toThrow(
      `needs Nest's live lists of global enhancers, which the installed version lacks. ${TESTED}`,
    );
  });

  it("Fastify's symbol", async () => {
    const { getOwnPropertySymbols } = Object;
    using _renamed = vi
      .spyOn(Object, 'getOwnPropertySymbols')
      .mockImplementation((target) =>
        getOwnPropertySymbols(target).filter((key) => key.description !== 'fastify.hooks'),
      );
    await expect(start('fastify', {})).rejects.toThrow(
      /symbol "fastify.hooks".* tested with Nest 11.2/,
    );
  });

  it("Nest's files", async () => {
    const resolve = (Module as any)._resolveFilename;
    using _moved = vi
      .spyOn(Module as any, '_resolveFilename')
      .mockImplementation((id, ...rest) =>
        resolve(String(id).includes('route-path-factory') ? 'moved' : id, ...rest),
      );
    // Node answers a second require() from its cache, without resolving the name.
    for (const path of Object.keys(require.cache))
      if (path.includes('route-path-factory')) delete require.cache[path];
    vi.resetModules();
    expect((await import('../../lib/nest/internals/internals')).internals).toThrow(TESTED);
  });
});

it("pdfkit's current font can be asked for a character and its code", () => {
  const current = (new PDFDocument() as any)._font;
  const { font } = current;
  expect([current.id, current.encode('A', [])]).toMatchObject([
    'F1',
    [['41'], [{ advanceWidth: 667 }]],
  ]);
  expect([font.characterToGlyph(0xe9), font.characterToGlyph(0x141)]).toEqual([
    'eacute',
    '.notdef',
  ]);
});
