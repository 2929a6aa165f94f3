import { createReadStream } from 'node:fs';
import { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import {
  BadRequestException,
  Body,
  Catch,
  Controller,
  ForbiddenException,
  Get,
  Header,
  HttpException,
  Module,
  NotFoundException,
  Param,
  ParseIntPipe,
  Post,
  Res,
  StreamableFile,
  UnauthorizedException,
  UseGuards,
} from '@nestjs/common';
import { APP_FILTER } from '@nestjs/core';
import { EnvelopeService, RawResponse } from 'nest-api-response';
import { expect, it, vi } from 'vitest';
import { logs, onPlatforms, serve, start } from '../support/app';
import { routes, throwing } from '../support/routes';

class MyError extends Error {}

@Controller()
class FailingController {
  @Post('echo') echo(@Body() body: unknown) {
    return body;
  }
  @Post('raw') @RawResponse() raw() {}
  @Get('id/:id') byId(@Param('id', ParseIntPipe) id: number) {
    return id;
  }
  @Get('status/:status') status(@Param('status') status: string) {
    throw new HttpException('Own text', Number(status));
  }
  @Get('late') async late(@Res() response: any) {
    (response.raw ?? response).write('part');
    await sleep(10);
    throw new Error('too late');
  }
}

const Things = routes({
  crash: throwing(() => new Error('SELECT secret FROM /srv/app')),
  upstream: throwing(() =>
    Object.assign(new Error('secret'), { status: 401, statusCode: 401, expose: true }),
  ),
  plain: throwing(() => ({ statusCode: 401, message: 'secret' })),
  wrapped: throwing(
    () => new BadRequestException(Object.assign(new Error('secret'), { sql: 'secret' })),
  ),
  caused: throwing(() => new BadRequestException('Bad', { cause: new Error('secret') })),
  many: throwing(() => new BadRequestException(['a', 'b'])),
  more: throwing(
    () => new ForbiddenException({ message: 'No', error: 'x', statusCode: 1, plan: 'free' }),
  ),
  coded: throwing(() => Object.assign(new NotFoundException('Gone'), { errorCode: 'city_gone' })),
  mine: throwing(() => new MyError()),
  guarded: [UseGuards({ canActivate: () => false }), () => 1],
  csv: [
    Header('Content-Type', 'text/csv'),
    Header('Content-Disposition', 'attachment'),
    throwing(() => new NotFoundException()),
  ],
  'no-file': () => new StreamableFile(createReadStream('/secret/missing')),
  'half-file': () =>
    new StreamableFile(
      Readable.from(
        (async function* () {
          yield 'part';
          await sleep(10);
          throw new Error('disk gone');
        })(),
        { objectMode: false },
      ),
    ),
});

const refuse = throwing(() => new UnauthorizedException('No token'));

onPlatforms('failures', (platform) => {
  const app = serve(platform, {
    controllers: [Things, FailingController],
    middleware: (consumer) => consumer.apply(refuse).forRoutes('locked'),
    setup: async (nest) => {
      nest.setGlobalPrefix('api');
      nest.use('/outside', refuse);
      if (platform === 'fastify')
        await nest.register(
          async (plugin: any) =>
            void plugin.get(
              '/plugin',
              throwing(() => new Error('secret')),
            ),
        );
      else
        nest.getHttpAdapter().get(
          '/plugin',
          throwing(() => new Error('secret')),
        );
    },
  });
  const contract = (status: number, code: string, message: unknown = expect.any(String)) => ({
    status,
    body: {
      success: false,
      message,
      errors: [{ code, message }],
      meta: { trace_id: expect.any(String) },
    },
  });
  const answer = async (pending: Promise<any>) => {
    const { status, body, headers } = await pending;
    expect(headers['x-request-id']).toBe(body.meta.trace_id);
    return { status, body };
  };

  it.each([
    ['/api/nope', 404, 'not_found'],
    ['/nope', 404, 'not_found'],
    ['/api/locked', 401, 'unauthenticated'],
    ['/outside', 401, 'unauthenticated'],
    ['/api/guarded', 403, 'forbidden'],
    ['/api/id/x', 400, 'bad_request'],
    // Fastify 5.2 answers this itself.
    ['/api/id/%E0%A4%A', 400, 'bad_request'],
    ['/api/status/409', 409, 'state_conflict'],
    ['/api/status/418', 418, 'im_a_teapot'],
    ['/api/status/499', 499, 'bad_request'],
    ['/api/status/503', 503, 'service_unavailable'],
    ['/api/status/42', 500, 'server_error'],
    ['/api/coded', 404, 'city_gone'],
  ])('answers %s with %i %s', async (path, status, code) => {
    expect(await answer(app.get(path))).toEqual(contract(status, code));
  });

  it.each(['/api/crash', '/api/upstream', '/api/plain', '/plugin', '/api/no-file'])(
    'hides %s behind a 500, logged once',
    async (path) => {
      const { status, body } = await answer(app.get(`${path}?token=t0p`));
      expect({ status, body }).toEqual(contract(500, 'server_error', 'Internal server error'));
      expect(logs.errors).toEqual([
        expect.stringMatching(
          new RegExp(`^500 on GET ${path} \\[${body.meta.trace_id}\\] .*secret`),
        ),
      ]);
    },
  );

  it('logs the stack, and nothing for a 4xx', async () => {
    await app.get('/api/nope');
    await app.get('/api/crash');
    expect(logs.stacks).toEqual([expect.stringContaining('failures.test.ts')]);
  });

  it('shows nothing of an Error or a cause that an exception was given', async () => {
    expect(await answer(app.get('/api/wrapped'))).toEqual(
      contract(400, 'bad_request', 'Bad Request'),
    );
    expect(await answer(app.get('/api/caused'))).toEqual(contract(400, 'bad_request', 'Bad'));
  });

  it('gives each message an entry, and further keys to details', async () => {
    expect((await app.get('/api/many')).body.errors).toEqual([
      { code: 'bad_request', message: 'a' },
      { code: 'bad_request', message: 'b' },
    ]);
    expect((await app.get('/api/more')).body.errors).toEqual([
      { code: 'forbidden', message: 'No', details: { error: 'x', plan: 'free' } },
    ]);
  });

  it("keeps the body parser's 4xx, and does not quote the body", async () => {
    const bad = await answer(app.post('/api/echo', '{"password": hunter2'));
    expect(bad).toEqual(contract(400, 'bad_request', expect.not.stringContaining('hunter2')));
    expect(await answer(app.post('/api/echo', '{"a":'))).toEqual(contract(400, 'bad_request'));
    const type = platform !== 'fastify' ? 'application/json; charset=nope' : 'application/nope';
    expect(await answer(app.post('/api/echo', '{}', { 'content-type': type }))).toEqual(
      contract(415, 'unsupported_media_type'),
    );
  });

  it('refuses a 2 MB body', async () => {
    // Fastify answers from the length and hangs up, which a client that is still writing would miss.
    const body = platform !== 'fastify' ? `"${'x'.repeat(2e6 - 2)}"` : '';
    expect(await answer(app.post('/api/echo', body, { 'content-length': 2e6 }))).toEqual(
      contract(413, 'payload_too_large'),
    );
  });

  it.runIf(platform !== 'express')("brings in the router's overlong parameter", async () => {
    expect(await answer(app.get(`/api/id/${'1'.repeat(200)}`))).toEqual(
      contract(414, 'uri_too_long'),
    );
  });

  it("leaves a raw route's parser errors to Nest", async () => {
    expect((await app.post('/api/raw', '{')).body).toMatchObject({ statusCode: 400 });
  });

  it('drops download headers', async () => {
    const { status, headers } = await app.get('/api/csv');
    expect(status).toBe(404);
    expect([headers['content-type'], headers['content-disposition']]).toEqual([
      'application/json; charset=utf-8',
      undefined,
    ]);
  });

  it.each(['late', 'half-file'])(
    'cuts the connection when /%s fails after the headers',
    async (path) => {
      await expect(app.get(`/api/${path}`)).rejects.toThrow('aborted');
      await vi.waitFor(() =>
        expect(logs.errors).toEqual([expect.stringContaining('A response was cut')]),
      );
    },
  );
});

onPlatforms("the app's own filters", (platform) => {
  @Catch(MyError, NotFoundException)
  class MyFilter {
    catch(_error: unknown, host: any) {
      host.switchToHttp().getResponse().status(418).send({ mine: true });
    }
  }
  const provider = { provide: APP_FILTER, useClass: MyFilter };
  @Module({ providers: [provider] })
  class FilterModule {}

  it.each([
    ['the root module', { providers: [provider] }],
    ['an imported module', { imports: [FilterModule] }],
    ['main.ts', { setup: (nest: any) => nest.useGlobalFilters(new MyFilter()) }],
  ])('win when bound in %s', async (_name, spec: any) => {
    const setup = (nest: any) => (spec.setup?.(nest), nest.setGlobalPrefix('api'), undefined);
    const app = await start(platform, { controllers: [Things], ...spec, setup });
    expect((await app.get('/api/mine')).body).toEqual({ mine: true });
    expect((await app.get('/outside-the-prefix')).body).toEqual({ mine: true });
    expect((await app.get('/api/crash')).body.success).toBe(false);
    expect(logs.warnings).toEqual([]);
  });

  it('get one warning for a catch-all, which can use EnvelopeService', async () => {
    @Catch()
    class Everything {
      constructor(private readonly envelopes: EnvelopeService) {}
      catch(error: unknown, host: any) {
        const http = host.switchToHttp();
        http.getResponse().status(400).send(this.envelopes.wrapError(error, http.getRequest()));
      }
    }
    const app = await start(platform, {
      controllers: [Things],
      providers: [{ provide: APP_FILTER, useClass: Everything }],
    });
    expect(logs.warnings).toEqual([expect.stringContaining('Everything catches everything')]);
    expect((await app.get('/coded', { 'x-request-id': 't' })).body).toEqual({
      success: false,
      message: 'Gone',
      errors: [{ code: 'city_gone', message: 'Gone' }],
      meta: { trace_id: 't' },
    });
  });
});
