import { CacheInterceptor, CacheModule } from '@nestjs/cache-manager';
import {
  BadRequestException,
  Body,
  ClassSerializerInterceptor,
  Controller,
  Get,
  Module,
  Param,
  Post,
  Scope,
  StreamableFile,
  UnprocessableEntityException,
  UseInterceptors,
  ValidationPipe,
} from '@nestjs/common';
import { ApplicationConfig, Reflector } from '@nestjs/core';
import { RouteConstraints } from '@nestjs/platform-fastify';
import { Test } from '@nestjs/testing';
import { Exclude } from 'class-transformer';
import { IsEmail } from 'class-validator';
import * as fc from 'fast-check';
import {
  ApiException,
  ApiResponseModule,
  Formats,
  Page,
  PageQuery,
  Reply,
  UseTransformer,
} from 'nest-api-response';
import { createReadStream } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it, onTestFinished } from 'vitest';
import { logs, onPlatforms, start, TestApp } from '../support/app';
import { adapterFor, instrument, IS_NEST_12 } from '../support/platforms';
import { assertProperty } from '../support/properties';
import { routes } from '../support/routes';

const user = () => ({ id: 1, hash: 'secret' });
const shown = ({ id }: any) => ({ id });
const passing = { intercept: (_: unknown, next: any) => next.handle() };
const serializing = (nest: any) =>
  void nest.useGlobalInterceptors(new ClassSerializerInterceptor(new Reflector()));

/** As most home-made decorators do, it drops the name and all metadata. */
const Wrapped = (): MethodDecorator => (_target, _key, descriptor: any) => {
  const method = descriptor.value;
  descriptor.value = function (...args: unknown[]) {
    return method.apply(this, args);
  };
};

const COPIES: Record<string, (method: Function, self: object) => Function> = {
  bound: (method, self) => method.bind(self),
  wrapped: (method, self) => [(...args: unknown[]) => method.apply(self, args)][0],
  proxied: (method) => new Proxy(method, {}),
};

onPlatforms('a handler that is not the method itself', (platform) => {
  const tracers = IS_NEST_12 ? ['no tracer', '@nestjs/observe'] : ['no tracer'];
  describe.each(tracers)('under %s', (tracer) => {
    const traced = async () => (tracer === 'no tracer' ? {} : { instrument: await instrument() });
    const cases = Object.keys(COPIES).flatMap((copy) =>
      (['DEFAULT', 'REQUEST'] as const).flatMap((scope) =>
        [false, true].map((isSerialized) => [copy, scope, isSerialized] as const),
      ),
    );

    it.each(cases)(
      'keeps its route when %s, in scope %s, serialized: %s',
      async (copy, scope, isSerialized) => {
        @Controller({ path: 'users', scope: Scope[scope] })
        class Users {
          constructor() {
            for (const name of ['one', 'page', 'reply', 'plain'])
              Reflect.set(this, name, COPIES[copy](Reflect.get(this, name), this));
          }
          @Get('page') @UseTransformer(shown) page() {
            return Page.of([user()], { page: 1, perPage: 1, total: 2 });
          }
          @Get('reply/*rest') reply() {
            return Reply.accepted(user()).withTransformer(shown);
          }
          @Get('plain') plain() {
            return { open: true };
          }
          @Get(':id') @Formats('json', 'csv') @UseTransformer(shown) one() {
            return user();
          }
        }
        if (platform === 'fastify')
          Get('reply/*')(Users.prototype, 'reply', { value: Users.prototype['reply'] });
        const app = await start(platform, {
          controllers: [Users],
          nestOptions: await traced(),
          setup: (nest) => isSerialized && serializing(nest),
        });
        expect(await app.data('/users/1')).toEqual({ id: 1 });
        expect((await app.get('/users/1.csv')).text).toBe('\uFEFFid\r\n1\r\n');
        const page = await app.get('/users/page');
        expect([page.body.data, page.body.meta.pagination.total]).toEqual([[{ id: 1 }], 2]);
        const reply = await app.get('/users/reply/a/b');
        expect([reply.status, reply.body.data]).toEqual([202, { id: 1 }]);
        expect(await app.data('/users/plain')).toEqual({ open: true });
      },
    );

    it('keeps the decorators on both sides of one that replaces the function', async () => {
      @Controller()
      class Users {
        @Get('above')
        @UseInterceptors(passing)
        @Formats('json', 'csv')
        @UseTransformer(shown)
        @Wrapped()
        above() {
          return user();
        }
        @Get('below')
        @UseInterceptors(passing)
        @Wrapped()
        @Formats('json', 'csv')
        @UseTransformer(shown)
        below() {
          return user();
        }
      }
      const app = await start(platform, { controllers: [Users], nestOptions: await traced() });
      for (const path of ['/above', '/below']) {
        expect(await app.data(path)).toEqual({ id: 1 });
        expect((await app.get(`${path}.csv`)).text).toBe('\uFEFFid\r\n1\r\n');
      }
    });

    it("gives a validation pipe's fields", async () => {
      const app = await start(platform, {
        controllers: [Contacts],
        nestOptions: await traced(),
        setup: (nest) => void nest.useGlobalPipes(new ValidationPipe()),
      });
      expect(await app.post('/', { email: 'x' })).toMatchObject({
        status: 422,
        body: { errors: [{ field: 'email', rule: 'isEmail' }] },
      });
    });
  });

  it.runIf(platform !== 'fastify')('is not run if nothing tells its route', async () => {
    let runs = 0;
    @Controller({ scope: Scope.REQUEST })
    class Twins {
      constructor() {
        this.first = this.first.bind(this);
      }
      @Get() @UseTransformer(shown) first() {
        runs++;
        return user();
      }
      @Get() second() {}
    }
    const { status, text } = await (await start(platform, { controllers: [Twins] })).get('/');
    expect([status, text.includes('secret'), runs]).toEqual([500, false, 0]);
    expect(logs.errors).toEqual([expect.stringContaining('Twins.bound first cannot be told')]);
  });

  it("gets exactly Nest's arguments, and shows Nest's own handler", async () => {
    const seen: unknown[] = [];
    @Controller()
    class Things {
      @Get('none') none(...args: unknown[]) {
        return args.length;
      }
      @Get(':id') one(@Param('id') _id: string, @PageQuery() _page: unknown, ...rest: unknown[]) {
        return rest.length;
      }
    }
    const guard = { canActivate: (context: any) => seen.push(context.getHandler()) > 0 };
    const app = await start(platform, {
      controllers: [Things],
      setup: (nest) => void nest.useGlobalGuards(guard),
    });
    expect([await app.data('/none'), await app.data('/1')]).toEqual([0, 0]);
    expect(seen[0]).toBe(app.nest.get(Things)['none']);
  });

  it("does not give an overriding method its base class's decorators", async () => {
    class Base {
      @Get() @UseTransformer(shown) find(): unknown {
        return user();
      }
    }
    @Controller('kept')
    class Kept extends Base {}
    @Controller('own')
    class Own extends Base {
      @Get() override find() {
        return { own: true };
      }
    }
    const app = await start(platform, { controllers: [Kept, Own] });
    expect([await app.data('/kept'), await app.data('/own')]).toEqual([{ id: 1 }, { own: true }]);
  });
});

class Contact {
  @IsEmail() email!: string;
}

@Controller()
class Contacts {
  @Post() add(@Body() _contact: Contact) {}
}

onPlatforms('neighbours', (platform) => {
  it('are known under any name', async () => {
    class Account {
      id = 1;
      @Exclude() hash = 'secret';
    }
    for (const type of [CacheInterceptor, ClassSerializerInterceptor]) {
      const { name } = type;
      Object.defineProperty(type, 'name', { value: 'e' });
      onTestFinished(() => void Object.defineProperty(type, 'name', { value: name }));
    }
    const page = () =>
      Reply.ok(Page.of([1], { page: 1, perPage: 1, total: 3 })).withMeta({ by: new Account() });
    const app = await start(platform, {
      imports: [CacheModule.register()],
      controllers: [
        routes({ page }, UseInterceptors(CacheInterceptor, ClassSerializerInterceptor)),
      ],
    });
    await app.get('/page');
    const { headers, body } = await app.get('/page');
    expect([headers['x-cache'], body.meta.pagination.total, body.meta.by]).toEqual([
      'HIT',
      3,
      { id: 1 },
    ]);
  });

  const addingIn = (wait: () => unknown) => {
    @Module({})
    class Late {
      constructor(readonly config: ApplicationConfig) {}
      async configure() {
        if (wait !== Object) await wait();
        this.config.addGlobalInterceptor(new ClassSerializerInterceptor(new Reflector()));
      }
    }
    const page = () => Page.of([user()], { page: 1, perPage: 1 });
    return { imports: [Late], controllers: [routes({ page: [UseTransformer(shown), page] })] };
  };

  it("include an interceptor that a module's configure() adds", async () => {
    expect(await (await start(platform, addingIn(Object))).data('/page')).toEqual([{ id: 1 }]);
  });

  it('stop the boot if one comes too late to be kept from untransformed data', async () => {
    await expect(
      start(
        platform,
        addingIn(() => sleep(5)),
      ),
    ).rejects.toThrow('too late to be fitted in');
  });

  const email = { field: 'email', rule: 'isEmail', message: 'email must be an email' };
  const messagesOf = (errors: any[]) =>
    errors.flatMap(({ constraints }) => Object.values(constraints));
  it.each<[string, (errors: any[]) => unknown, number, string, object[]]>([
    [
      'a text',
      () => new BadRequestException('Mine'),
      400,
      'Mine',
      [{ code: 'bad_request', ...email }],
    ],
    [
      'the errors',
      (errors) => new BadRequestException(errors),
      400,
      'Bad Request',
      [{ code: 'bad_request', ...email }],
    ],
    [
      "what Nest's would",
      (errors) => new BadRequestException(messagesOf(errors)),
      400,
      'Bad Request',
      [{ code: 'bad_request', ...email }],
    ],
    [
      'words of its own',
      () => new BadRequestException(['Try again']),
      400,
      'Bad Request',
      [{ code: 'bad_request', message: 'Try again' }],
    ],
    [
      'a promise',
      async () => new UnprocessableEntityException('Later'),
      422,
      'Later',
      [{ code: 'validation_failed', ...email }],
    ],
    [
      'a throw',
      () => {
        throw new ApiException({ status: 409, code: 'odd', message: 'Odd' });
      },
      409,
      'Odd',
      [{ code: 'odd', ...email }],
    ],
  ])(
    "note a pipe's fields beside a factory's %s",
    async (_name, exceptionFactory, status, message, errors) => {
      const app = await start(platform, {
        controllers: [Contacts],
        setup: (nest) => void nest.useGlobalPipes(new ValidationPipe({ exceptionFactory })),
      });
      const answer = await app.post('/', { email: 'hunter2' });
      expect([answer.status, answer.body.message, answer.body.errors]).toEqual([
        status,
        message,
        errors,
      ]);
    },
  );

  it.runIf(platform !== 'fastify')("leave a file's own error handler alone", async () => {
    const file = () =>
      new StreamableFile(createReadStream('/missing')).setErrorHandler((_error, response) => {
        response.statusCode = 410;
        response.send('gone');
      });
    const app = await start(platform, { controllers: [routes({ file })] });
    expect(await app.get('/file')).toMatchObject({ status: 410, text: 'gone' });
  });

  it('work in a testing module, which gets its adapter late', async () => {
    const module = await Test.createTestingModule({
      imports: [ApiResponseModule],
      controllers: [routes({ one: [Formats('json', 'csv'), user] })],
    }).compile();
    const app = new TestApp();
    app.nest = module.createNestApplication(await adapterFor(platform), { logger: false });
    onTestFinished(() => app.nest.close());
    await app.nest.listen(0, '127.0.0.1');
    app.port = app.nest.getHttpServer().address().port;
    expect((await app.get('/one.csv')).text).toContain('id,hash');
    expect((await app.get('/two')).body.errors[0].code).toBe('not_found');
  });
});

onPlatforms('a suffix', (platform) => {
  const csv = Formats('json', 'csv');

  it.runIf(IS_NEST_12)('reaches the route that specificity picks', async () => {
    const app = await start(platform, {
      controllers: [
        routes({ 'users/:id': () => 'one', 'users/export': [csv, () => [{ all: 1 }]] }),
      ],
      nestOptions: { routeResolutionStrategy: 'specificity' },
    });
    expect((await app.get('/users/export.csv')).text).toBe('\uFEFFall\r\n1\r\n');
    expect(await app.data('/users/john.csv')).toBe('one');
  });

  it.runIf(IS_NEST_12 && platform === 'express')(
    'prefers the longer literal prefix, as Nest does',
    async () => {
      const table = {
        'files/:from-:to': () => 'range',
        'files/report-:year': [csv, () => [{ all: 1 }]],
      };
      const app = await start(platform, {
        controllers: [routes(table)],
        nestOptions: { routeResolutionStrategy: 'specificity' },
      });
      expect((await app.get('/files/report-2026.csv')).text).toBe('\uFEFFall\r\n1\r\n');
      expect(await app.data('/files/a-b.csv')).toBe('range');
    },
  );

  it.runIf(IS_NEST_12 && platform === 'express')(
    'always reaches the route of its stem',
    async () => {
      const paths = [
        'a/b',
        'a/:x',
        ':x/b',
        ':x/:y',
        'a/*rest',
        '*all',
        'a{/:x}',
        'a/:x-:y',
        'a/report-:year',
        'a/b/{*rest}',
      ];
      const outcomes = new Set<boolean>();
      await assertProperty(
        fc.property(fc.shuffledSubarray(paths, { minLength: 3 }), async (order) => {
          // Every other route offers the format, so that taking the wrong one shows.
          const offers = (path: string) => order.indexOf(path) % 2 === 0;
          const table = order.map((path) => [
            path,
            [...(offers(path) ? [csv] : []), () => ({ path })],
          ]);
          const app = await start(platform, {
            controllers: [routes(Object.fromEntries(table))],
            nestOptions: { routeResolutionStrategy: 'specificity' },
          });
          for (const url of ['/a', '/a/b', '/a/c', '/c/b', '/a/b-c', '/a/report-2026', '/a/b/c']) {
            const { path } = (await app.data(url)) ?? {};
            const { text } = await app.get(`${url}.csv`);
            expect(text === `\uFEFFpath\r\n${path}\r\n`, `${url} ${path}`).toBe(offers(path));
            if (path) outcomes.add(offers(path));
          }
        }),
        { numRuns: 25 },
      );
      expect(outcomes).toEqual(new Set([true, false]));
    },
  );

  it('reaches the route of its host', async () => {
    const on = (host: string, ...decorators: any[]) => {
      const isFastify = platform === 'fastify';
      const entry = [
        ...decorators,
        ...(isFastify ? [RouteConstraints({ host })] : []),
        (context: any) => ({ host, id: context.request.params.id }),
      ];
      const controller = routes({ 'users/:id': entry });
      if (!isFastify) Controller({ host })(controller);
      return controller;
    };
    const app = await start(platform, { controllers: [on('a.test'), on('b.test', csv)] });
    expect((await app.get('/users/7.csv', { host: 'b.test' })).text).toBe(
      '\uFEFFhost,id\r\nb.test,7\r\n',
    );
    expect(await app.data('/users/7.csv', { host: 'a.test' })).toEqual({
      host: 'a.test',
      id: '7.csv',
    });
  });
});
