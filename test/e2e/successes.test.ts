import {
  Body,
  Controller,
  Get,
  HttpCode,
  Injectable,
  Module,
  Post,
  RequestMethod,
  Res,
  Scope,
  Version,
  VersioningType,
} from '@nestjs/common';
import { Test } from '@nestjs/testing';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import {
  ApiResponseModule,
  EnvelopeService,
  RawResponse,
  ResponseMessage,
} from 'nest-api-response';
import { of } from 'rxjs';
import { expect, it } from 'vitest';
import { logs, onPlatforms, serve, start } from '../support/app';
import { routes } from '../support/routes';

const UUID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/;
const circular: any = {};
circular.self = circular;

const values = {
  zero: [0, 0],
  no: [false, false],
  blank: ['', ''],
  list: [[], []],
  nothing: [undefined, null],
  symbol: [Symbol('s'), null],
  big: [{ id: 9007199254740993n }, { id: '9007199254740993' }],
  date: [new Date(0), '1970-01-01T00:00:00.000Z'],
  own: [{ toJSON: () => ({ n: 1n }) }, { n: '1' }],
  observable: [of(1, 2), 2],
};

@Controller()
class EchoController {
  @Post('echo') echo(@Body() body: unknown) {
    return body;
  }
  @Get('teapot') teapot(@Res({ passthrough: true }) response: any) {
    response.status(409);
    return { message: 'Busy', queue: 3 };
  }
}

const Things = routes({
  ...Object.fromEntries(Object.entries(values).map(([path, [value]]) => [path, () => value])),
  one: () => ({ id: 1 }),
  circular: () => circular,
  named: [ResponseMessage('Found {it}'), () => 1],
  ...Object.fromEntries(
    [204, 205, 304].map((status) => [`s${status}`, [HttpCode(status), () => 'x']]),
  ),
});

onPlatforms('successes', (platform) => {
  const app = serve(platform, {
    controllers: [Things, EchoController],
    options: { version: 'v1' },
  });

  it('sends the standard envelope, byte for byte', async () => {
    const { text, headers } = await app.get('/one', { 'x-request-id': 'abc' });
    expect(text).toBe(
      '{"success":true,"message":"OK","data":{"id":1},"meta":{"trace_id":"abc","version":"v1"}}',
    );
    expect(headers).toMatchObject({
      'x-request-id': 'abc',
      'content-type': 'application/json; charset=utf-8',
    });
    expect(headers.vary).toBeUndefined();
  });

  it.each(Object.entries(values))('keeps the value %s', async (path, [, sent]) => {
    expect(await app.data(`/${path}`)).toEqual(sent);
  });

  it('keeps data that looks like an envelope or a page', async () => {
    const posted = {
      success: false,
      data: 1,
      items: [],
      paging: { kind: 'page' },
      extras: { status: 202 },
    };
    const { status, body } = await app.post('/echo', posted);
    expect([status, body.success, body.message, body.data]).toEqual([201, true, 'Created', posted]);
  });

  it('answers a circular value with a clean 500', async () => {
    const { status, body } = await app.get('/circular');
    expect([status, body.errors[0].code]).toEqual([500, 'server_error']);
    expect(logs.errors).toEqual([expect.stringContaining('circular')]);
  });

  it('takes the message from @ResponseMessage', async () => {
    expect((await app.get('/named')).body.message).toBe('Found {it}');
  });

  it.each([204, 205, 304])('sends no body with %i', async (status) => {
    expect(await app.get(`/s${status}`)).toMatchObject({ status, text: '' });
  });

  it('never says success with an error status', async () => {
    const { status, body } = await app.get('/teapot');
    expect([status, body.errors]).toEqual([
      409,
      [{ code: 'state_conflict', message: 'Busy', details: { queue: 3 } }],
    ]);
  });

  it('gives HEAD the headers of GET', async () => {
    const [get, head] = await Promise.all(
      ['GET', 'HEAD'].map((method) => app.send(method, '/one', { 'x-request-id': 'a' })),
    );
    expect({ ...head.headers, date: 0 }).toEqual({ ...get.headers, date: 0 });
    expect(head.text).toBe('');
    expect([get.status, head.status, get.body.data]).toEqual([200, 200, { id: 1 }]);
  });

  const trace = '4bf92f3577b34da6a3ce929d0e0e4736';
  it.each([
    [
      { 'x-request-id': 'a.b:c=d+e/f@g-h', traceparent: `00-${trace}-00f067aa0ba902b7-01` },
      'a.b:c=d+e/f@g-h',
    ],
    [{ 'x-request-id': '<script>', traceparent: `00-${trace}-00f067aa0ba902b7-01` }, trace],
    [{ traceparent: `01-${trace}-00f067aa0ba902b7-01-more` }, trace],
    [{ traceparent: `00-${trace}-00f067aa0ba902b7-01-more` }, UUID],
    [{ traceparent: `ff-${trace}-00f067aa0ba902b7-01` }, UUID],
    [{ traceparent: `00-${'0'.repeat(32)}-00f067aa0ba902b7-01` }, UUID],
    [{ 'x-request-id': 'x'.repeat(129) }, UUID],
    [{}, UUID],
  ])('finds the trace id in %j', async (sent, expected) => {
    const { body, headers } = await app.get('/one', sent);
    expect(body.meta.trace_id).toMatch(expected);
    // toMatch() is content with a text that only contains the expected one.
    if (typeof expected === 'string') expect(body.meta.trace_id).toBe(expected);
    expect(headers['x-request-id']).toBe(body.meta.trace_id);
  });
});

onPlatforms('the module', (platform) => {
  it('works bare, with forRootAsync, and bare beside forRoot', async () => {
    @Module({ providers: [{ provide: 'V', useValue: 'v9' }], exports: ['V'] })
    class ConfigModule {}
    @Module({ imports: [ApiResponseModule] })
    class FeatureModule {}
    const configured = ApiResponseModule.forRootAsync({
      imports: [ConfigModule],
      inject: ['V'],
      useFactory: async (version: string) => ({ version }),
    });
    const bare = await start(platform, { controllers: [Things] });
    const both = await start(platform, {
      controllers: [Things],
      options: false,
      imports: [FeatureModule, configured],
    });
    expect(Object.keys((await bare.get('/one')).body.meta)).toEqual(['trace_id']);
    expect((await both.get('/one')).body).toMatchObject({
      data: { id: 1 },
      meta: { version: 'v9' },
    });
  });

  it('takes its own trace header and generator, and survives a bad one', async () => {
    const generate = (request: any) => request.headers.want.trim();
    const app = await start(platform, {
      controllers: [Things],
      options: { traceId: { header: 'X-Trace', generate } },
    });
    expect((await app.get('/one', { want: 'mine' })).headers['x-trace']).toBe('mine');
    expect((await app.get('/one', { 'x-trace': 'given' })).body.meta.trace_id).toBe('given');
    expect((await app.get('/one')).body.meta.trace_id).toMatch(UUID);
  });

  it('excludes paths, with their errors, under a global prefix', async () => {
    const exclude = ['one', 'gone/*path', { path: 'echo', method: RequestMethod.GET }];
    const app = await start(platform, {
      controllers: [Things, EchoController],
      options: { exclude },
      setup: (nest) => nest.setGlobalPrefix('api'),
    });
    expect((await app.get('/api/one?x=1')).body).toEqual({ id: 1 });
    expect((await app.get('/api/gone/a/b')).body).toMatchObject({ statusCode: 404 });
    expect((await app.post('/api/echo', { a: 1 })).body.data).toEqual({ a: 1 });
  });

  it("lets a method's decorator win over its controller's", async () => {
    const Mixed = routes(
      { a: () => ({ n: 1 }), b: [RawResponse(false), ResponseMessage('Own'), () => 1] },
      RawResponse(),
      ResponseMessage('Shared'),
    );
    const app = await start(platform, { controllers: [Mixed] });
    expect((await app.get('/a')).body).toEqual({ n: 1 });
    expect((await app.get('/b')).body.message).toBe('Own');
  });

  it('plans an inherited method for each controller, request-scoped ones too', async () => {
    class Base {
      @Get() find() {
        return { n: 1 };
      }
    }
    @Controller('a')
    @RawResponse()
    class A extends Base {}
    @Controller({ path: 'b', scope: Scope.REQUEST })
    class B extends Base {}
    const app = await start(platform, { controllers: [A, B] });
    expect([(await app.get('/a')).body, await app.data('/b')]).toEqual([{ n: 1 }, { n: 1 }]);
  });

  it.each([
    [{ type: VersioningType.URI }, '/v3/many', {}],
    [{ type: VersioningType.HEADER, header: 'V' }, '/many', { v: '3' }],
  ])("shows the route's version under %j", async (versioning, path, headers) => {
    const Versioned = routes({ many: [Version(['2', '3']), () => 1], plain: () => 1 });
    const app = await start(platform, {
      controllers: [Versioned],
      options: { version: 'v1' },
      setup: (nest) => nest.enableVersioning(versioning),
    });
    expect((await app.get(path, headers)).body.meta.version).toBe('v3');
    expect((await app.get('/plain')).body.meta.version).toBe('v1');
  });
});

it('works in a testing module, and without HTTP at all', async () => {
  @Injectable()
  class Hooks {
    constructor(readonly envelopes: EnvelopeService) {}
  }
  const module = await Test.createTestingModule({
    imports: [ApiResponseModule],
    controllers: [Things],
    providers: [Hooks],
  }).compile();
  expect(module.get(Hooks).envelopes.wrap(1)).toMatchObject({ success: true, data: 1 });
  const app: any = await module.createNestApplication(new FastifyAdapter()).init();
  expect((await app.inject({ url: '/one' })).json().data).toEqual({ id: 1 });
  await app.close();
});
