import {
  All,
  BadRequestException,
  Body,
  ClassSerializerInterceptor,
  ConflictException,
  Controller,
  Get,
  Header,
  HttpCode,
  HttpException,
  NotFoundException,
  Param,
  ParseIntPipe,
  Post,
  Redirect,
  Res,
  ServiceUnavailableException,
  Sse,
  StreamableFile,
  UnauthorizedException,
  UseGuards,
  UseInterceptors,
  ValidationPipe,
} from '@nestjs/common';
import { ApiOkResponse, DocumentBuilder, SwaggerModule } from '@nestjs/swagger';
import { Exclude } from 'class-transformer';
import { IsEmail } from 'class-validator';
import * as fc from 'fast-check';
import {
  ApiException,
  defineEnvelope,
  envelopes,
  EnvelopeService,
  Formats,
  HttpCache,
  Page,
  PageQuery,
  Reply,
  UseEnvelope,
  UseTransformer,
} from 'nest-api-response';
import { describeResponses } from 'nest-api-response/openapi';
import { expectApi } from 'nest-api-response/testing';
import { createReadStream } from 'node:fs';
import { EMPTY, of, throwError } from 'rxjs';
import request from 'supertest';
import { expect, it } from 'vitest';
import { logs, onPlatforms, serve, start } from '../support/app';
import { PLATFORMS } from '../support/platforms';
import { assertProperty } from '../support/properties';
import { routes, streamOf, throwing } from '../support/routes';

class Account {
  id = 1;
  @Exclude() hash = 'secret';
}
class Contact {
  @IsEmail() email!: string;
}

let make: () => unknown;
let status: number | undefined;

@Controller()
class Anything {
  @All('plain') plain(@Res({ passthrough: true }) response: any) {
    if (status) response.status(status);
    return make();
  }
  @All('later') async later() {
    return make();
  }
  @All('serialized') @UseInterceptors(ClassSerializerInterceptor) serialized() {
    return make();
  }
  @All('typed') @Header('Content-Type', 'text/csv') typed() {
    return make();
  }
  @All('coded') @HttpCode(204) coded() {
    return make();
  }
  @Post('contact') contact(@Body() contact: Contact) {
    return contact;
  }
  @Get('id/:id') id(@Param('id', ParseIntPipe) id: number) {
    return id;
  }
  @Get('guarded') @UseGuards({ canActivate: () => false }) guarded() {}
  @Get('moved') @Redirect('/plain') moved() {}
  @Sse('events') events() {
    return of({ data: 'a' });
  }
  @Get('no-file') noFile() {
    return new StreamableFile(createReadStream('/missing'));
  }
}

const anything = fc.anything({
  withBigInt: true,
  withDate: true,
  withMap: true,
  withSet: true,
  withBoxedValues: true,
  withNullPrototype: true,
  withTypedArray: true,
  withSparseArray: true,
});
const values = fc.oneof(
  anything.map((value) => () => value),
  fc.constantFrom<() => unknown>(
    () => undefined,
    () => '',
    () => '<b>text</b>',
    () => new Account(),
    () => Buffer.from('ab'),
    () => new StreamableFile(Buffer.from('ab')),
    () => ({ toJSON: () => 'own' }),
    () => ({ statusCode: 500, message: 'only data' }),
    () => streamOf(['a', 'b']),
  ),
);
const exceptions = fc.oneof(
  anything.map((value) => () => value),
  fc.tuple(anything, fc.integer({ min: 200, max: 599 })).map(
    ([body, code]) =>
      () =>
        new HttpException(body as any, code),
  ),
  anything.map((body) => () => new BadRequestException(body)),
  fc.constantFrom<() => unknown>(
    () => new Error('secret'),
    () => new NotFoundException(),
    () => new ConflictException('Taken', { description: 'Twice' }),
    () => ({ statusCode: 418, message: 'Shaped' }),
    () => Object.assign(new Error('Exposed'), { status: 402, statusCode: 402, expose: true }),
    () => new ApiException({ status: 409, code: 'own' }),
  ),
);
const behaviours = fc.oneof(
  values,
  values.map((value) => () => of(1, value())),
  fc.constant(() => EMPTY),
  exceptions.map(throwing),
  exceptions.map((exception) => () => throwError(exception)),
);

const essence = ({ status: code, headers, bytes }: any) => [
  code,
  headers['content-type'],
  bytes.toString('latin1'),
];

onPlatforms('envelopes.none, beside the same app without the module', (platform) => {
  const spec = {
    controllers: [Anything],
    middleware: (consumer: any) =>
      consumer.apply(throwing(() => new UnauthorizedException())).forRoutes('locked'),
    setup: async (nest: any) => {
      nest.setGlobalPrefix('api').useGlobalPipes(new ValidationPipe());
      if (platform === 'fastify')
        await nest.register(
          async (plugin: any) =>
            void plugin.get(
              '/plugin',
              throwing(() => new Error('own')),
            ),
        );
    },
  };
  const ours = serve(platform, { ...spec, options: { envelope: envelopes.none } });
  const nests = serve(platform, { ...spec, options: false });

  it('sends the same status, Content-Type and body for any result or exception', async () => {
    const statuses = new Set<number>();
    await assertProperty(
      fc.property(
        behaviours,
        fc.constantFrom('plain', 'plain', 'later', 'serialized', 'typed', 'coded'),
        fc.constantFrom('GET', 'POST', 'HEAD'),
        fc.constantFrom(undefined, undefined, 202, 304, 404, 503),
        fc.constantFrom('*/*', 'text/csv', 'text/html,*/*'),
        async (behaviour, path, method, code, accept) => {
          [make, status] = [behaviour, code];
          const ask = (app: typeof ours) =>
            app.exchange(method, `/api/${path}?format=csv`, { accept }).then(essence);
          const answer = await ask(ours);
          expect(answer).toEqual(await ask(nests));
          statuses.add(answer[0]);
        },
      ),
      { seed: PLATFORMS.indexOf(platform), numRuns: 170 },
    );
    expect([...statuses]).toEqual(expect.arrayContaining([200, 202, 204, 400, 500]));
  });

  it.each<[string, string, string?, string?]>([
    ['POST', '/api/contact', '{"email":"x"}'],
    ['POST', '/api/contact', '{"email":'],
    ['POST', '/api/contact', '{}', 'application/json; charset=nope'],
    ['POST', '/api/contact', '{}', 'application/nope'],
    ['PUT', '/api/contact'],
    ...[
      'id/x',
      'id/%E0%A4%A',
      `id/${'1'.repeat(200)}`,
      'guarded',
      'locked',
      'moved',
      'events',
      'no-file',
      'nope',
      'plain.csv',
    ].map((path): [string, string] => ['GET', `/api/${path}`]),
    ['GET', '/outside-the-prefix'],
    ['GET', '/plugin'],
  ])('answers %s %.30s %s alike', async (method, path, payload, type = 'application/json') => {
    const ask = (app: typeof ours) =>
      app.exchange(method, path, payload ? { 'content-type': type } : {}, payload).then(essence);
    expect(await ask(ours)).toEqual(await ask(nests));
  });
});

class DomainError extends Error {}

@Controller('paged')
class Paged {
  @Get() @ApiOkResponse({ type: [Object] }) list(@PageQuery() query: any) {
    return Page.of([{ id: 1 }], { ...query, total: 50 });
  }
  @Get('text') @ApiOkResponse({ type: String }) text() {
    return 'text';
  }
  @Get('number') @ApiOkResponse({ type: Number }) number() {
    return 1;
  }
  @Post() add(@Body() _contact: Contact) {}
}

onPlatforms('the features under envelopes.none', (platform) => {
  const reported: unknown[] = [];
  class Reporter {
    report(error: unknown) {
      reported.push(error);
    }
  }
  const row = () => ({ id: 1, hash: 'secret' });
  const shown = UseTransformer(({ id }: any) => ({ id }));
  const Things = routes({
    rows: [Formats('json', 'csv', 'xml'), shown, () => [row()]],
    stream: [Formats('json', 'csv'), shown, () => streamOf([row()])],
    reply: () => Reply.created(row(), '/rows/1').withTransformer(() => 'made'),
    cached: [HttpCache({ maxAge: 5 }), () => 'kept'],
    missing: [Formats('json', 'csv', 'xml'), throwing(() => new NotFoundException())],
    mapped: throwing(() => new DomainError()),
    down: throwing(() => new RangeError('down')),
    crash: throwing(() => new Error('crash')),
    busy: throwing(
      () => new ApiException({ status: 429, retryAfter: 3, headers: { 'X-Own': 'a' } }),
    ),
    unset: throwing(
      () => new ApiException({ status: 409, headers: { 'X-Own': undefined as any } }),
    ),
    in: [UseEnvelope(envelopes.standard), row],
    'in/guarded': [UseEnvelope(envelopes.standard), UseGuards({ canActivate: () => false }), row],
  });
  const app = serve(platform, {
    controllers: [Things, Paged],
    setup: (nest) => void nest.useGlobalPipes(new ValidationPipe()),
    options: {
      envelope: envelopes.none,
      errors: {
        reporter: Reporter,
        methodNotAllowed: true,
        map: [
          { from: DomainError, to: () => new ConflictException('Taken') },
          { from: RangeError, to: () => new ServiceUnavailableException() },
        ],
      },
    },
  });

  it.each(['rows', 'stream'])('transforms /%s in every format', async (path) => {
    expect((await app.get(`/${path}`)).body).toEqual([{ id: 1 }]);
    expect((await app.get(`/${path}.csv`)).text).toBe('\uFEFFid\r\n1\r\n');
  });

  it('puts a page, a Reply and the trace id in headers', async () => {
    expect(await app.get('/paged?page=2', { 'x-request-id': 't' })).toMatchObject({
      text: '[{"id":1}]',
      headers: {
        'x-total-count': '50',
        link: expect.stringContaining('page=3'),
        'x-request-id': 't',
      },
    });
    expect(await app.get('/reply')).toMatchObject({
      status: 201,
      text: 'made',
      headers: { location: '/rows/1' },
    });
    const { headers } = await app.get('/cached');
    expect(headers['cache-control']).toBe('private, max-age=5');
    expect((await app.get('/cached', { 'if-none-match': headers.etag })).status).toBe(304);
  });

  it("keeps an exception's status, and sends an undefined header empty, as other envelopes do", async () => {
    const { status, headers } = await app.get('/unset');
    expect([status, headers['x-own']]).toEqual([409, '']);
  });

  it("sends every error in Nest's way, the package's own too", async () => {
    for (const format of ['json', 'csv', 'xml'])
      expect((await app.get(`/missing.${format}`)).body).toEqual({
        statusCode: 404,
        message: 'Not Found',
      });
    expect((await app.get('/paged?page=0')).body).toEqual({
      statusCode: 400,
      error: 'Bad Request',
      message: ['page must be a whole number of 1 or more'],
    });
    expect(await app.get('/busy')).toMatchObject({
      status: 429,
      headers: { 'retry-after': '3', 'x-own': 'a' },
    });
    expect(await app.post('/rows')).toMatchObject({
      headers: { allow: 'GET, HEAD' },
      body: { statusCode: 405 },
    });
  });

  it('maps errors, and logs and reports each 5xx once', async () => {
    expect((await app.get('/mapped')).body).toEqual({
      statusCode: 409,
      error: 'Conflict',
      message: 'Taken',
    });
    expect([(await app.get('/down')).status, (await app.get('/crash')).status]).toEqual([503, 500]);
    expect(reported).toEqual([new RangeError('down'), new Error('crash')]);
    expect(logs.errors).toEqual([
      expect.stringContaining('down'),
      expect.stringContaining('crash'),
    ]);
  });

  it('lets one route opt in, with its errors', async () => {
    expect((await app.get('/in')).body).toMatchObject({ success: true, data: { id: 1 } });
    expect((await app.get('/in/guarded')).body.errors[0].code).toBe('forbidden');
  });

  it('lets one route opt out, and mixes its halves with others', async () => {
    const mixed = defineEnvelope({
      success: envelopes.none.success,
      failure: envelopes.standard.failure,
    });
    const missing = throwing(() => new NotFoundException());
    const own = await start(platform, {
      controllers: [
        routes({
          out: [UseEnvelope(envelopes.none), missing],
          text: [UseEnvelope(mixed), () => 'text'],
          failing: [UseEnvelope(mixed), missing],
        }),
      ],
    });
    expect((await own.get('/out')).body).toEqual({ statusCode: 404, message: 'Not Found' });
    expect([(await own.get('/text')).text, (await own.get('/failing')).body.success]).toEqual([
      'text',
      false,
    ]);
  });

  it("gives Nest's bodies from EnvelopeService", () => {
    const service = app.nest.get(EnvelopeService);
    expect([
      service.wrap([1]),
      service.wrapError(new DomainError()),
      service.wrapError(new Error('secret')),
    ]).toEqual([
      [1],
      { statusCode: 409, error: 'Conflict', message: 'Taken' },
      { statusCode: 500, message: 'Internal server error' },
    ]);
  });

  it('documents what is sent', async () => {
    const document = describeResponses(
      app.nest,
      SwaggerModule.createDocument(app.nest, new DocumentBuilder().build()),
    );
    const client = request(app.url);
    const answers = [
      ...[
        '/paged',
        '/paged?page=0',
        '/paged/text',
        '/paged/number',
        '/rows.csv',
        '/rows?format=pdf',
        '/crash',
        '/in',
      ].map((path) => client.get(path)),
      client.post('/paged').send({ email: 'x' }),
    ];
    for (const answer of await Promise.all(answers)) expectApi(answer).toMatchDocument(document);
    expect((await Promise.all(answers)).map((answer) => answer.status)).toEqual([
      200, 400, 200, 200, 200, 406, 500, 200, 400,
    ]);
    expect(Object.keys(document.paths['/paged'].get!.responses)).toEqual(['200', '400', '500']);
    const envelope = envelopes.none;
    expectApi(await answers[0], { envelope })
      .toEqualData([{ id: 1 }])
      .toBePaginated({ total: 50 });
    expectApi(await client.get('/missing'), { envelope }).toFail({
      status: 404,
      message: 'Not Found',
    });
  });
});
