import { Controller, Delete, Get, Next, Post, Version, VersioningType } from '@nestjs/common';
import { envelopes, Formats, RawResponse, UseEnvelope } from 'nest-api-response';
import { expect, it } from 'vitest';
import { onPlatforms, serve, start } from '../support/app';

@Controller()
class Things {
  @Get('cities') @Formats('json', 'csv') list() {}
  @Post('cities') add() {}
  @Get('cities/new') form() {}
  @Delete('cities/:id') remove() {}
  @Post('hook') @RawResponse() hook() {}
  @Get('problem') @UseEnvelope(envelopes.problemDetails) problem() {}
  @Get('passing') pass(@Next() next: () => void) {
    next();
  }
}

const options = { errors: { methodNotAllowed: true } };

onPlatforms('errors.methodNotAllowed', (platform) => {
  const app = serve(platform, {
    controllers: [Things],
    options,
    setup: (nest) => void (nest.setGlobalPrefix('api'), nest.enableCors()),
  });

  it.each([
    ['PUT', '/cities', 'GET, HEAD, POST'],
    ['DELETE', '/cities?x=1', 'GET, HEAD, POST'],
    ['GET', '/cities/7', 'DELETE'],
    ['POST', '/cities/new', 'DELETE, GET, HEAD'],
    ['DELETE', '/cities.csv', 'GET, HEAD'],
  ])('answers %s %s with 405 and Allow: %s', async (method, path, allow) => {
    expect(await app.send(method, `/api${path}`)).toMatchObject({
      status: 405,
      headers: { allow },
      body: { message: 'Method Not Allowed', errors: [{ code: 'method_not_allowed' }] },
    });
  });

  it.each(['/api/nope', '/cities', '/api/cities.xml', '/api/cities/7/8'])(
    'leaves %s a 404',
    async (path) => {
      const { status, headers } = await app.send('PUT', path);
      expect([status, headers.allow]).toEqual([404, undefined]);
    },
  );

  it("answers in the way of the path's route", async () => {
    expect((await app.post('/api/problem')).body).toMatchObject({
      type: 'about:blank',
      status: 405,
    });
    expect((await app.get('/api/hook')).body).toEqual({
      statusCode: 405,
      message: 'Method Not Allowed',
    });
  });

  it("leaves a browser's preflight to CORS", async () => {
    const headers = { origin: 'http://a.test', 'access-control-request-method': 'POST' };
    expect((await app.send('OPTIONS', '/api/cities', headers)).status).toBe(204);
  });

  it.runIf(platform !== 'fastify')(
    'leaves a 404 where the route passes the request on',
    async () => {
      expect((await app.get('/api/passing')).status).toBe(404);
    },
  );

  it('takes a trailing slash as the router does', async () => {
    const isKnown = (await app.get('/api/cities/')).status === 200;
    expect((await app.send('PUT', '/api/cities/')).status).toBe(isKnown ? 405 : 404);
  });

  it('counts only the version asked for', async () => {
    @Controller()
    class Versioned {
      @Get() @Version('1') read() {}
      @Post() @Version('2') write() {}
    }
    const own = await start(platform, {
      controllers: [Versioned],
      options,
      setup: (nest) => void nest.enableVersioning({ type: VersioningType.HEADER, header: 'V' }),
    });
    expect((await own.get('/', { v: '2' })).headers.allow).toBe('POST');
    expect((await own.get('/', { v: '3' })).status).toBe(404);
  });

  it('is off unless asked for', async () => {
    expect(
      (await (await start(platform, { controllers: [Things] })).send('PUT', '/cities')).status,
    ).toBe(404);
  });
});
