import { Controller, Get, Header, Redirect, Res, Sse, StreamableFile } from '@nestjs/common';
import { HealthCheckService, TerminusModule } from '@nestjs/terminus';
import { Formats, RawResponse } from 'nest-api-response';
import { Readable } from 'node:stream';
import { of } from 'rxjs';
import { expect, it } from 'vitest';
import { onPlatforms, serve } from '../support/app';
import { streamOf } from '../support/routes';

@Controller()
class OpaqueController {
  constructor(private readonly health: HealthCheckService) {}

  @Get('file') file() {
    return new StreamableFile(Buffer.from('bytes'), { type: 'image/png' });
  }
  @Get('buffer') buffer() {
    return Buffer.from('ab');
  }
  @Get('bytes') bytes() {
    return Readable.from(['a', 'b'], { objectMode: false });
  }
  @Get('web') web() {
    return new Response('web', { status: 202 });
  }
  @Get('iterable') iterable() {
    return streamOf(['a', 'b']);
  }
  @Get('text') @Header('Content-Type', 'text/plain') text() {
    return 'up 1\n';
  }
  @Sse('events') events() {
    return of({ data: { n: 1 } });
  }
  @Get('redirect') @Redirect() redirect() {
    return { url: '/b', statusCode: 301 };
  }
  @Get('own') own(@Res() response: any) {
    response.send({ own: true });
  }
  @Get('raw') @RawResponse() raw() {
    return { raw: true };
  }
  @Get('health') @RawResponse() check() {
    return this.health.check([() => ({ db: { status: 'down' } })]);
  }
  @Get('offered') @Formats('json', 'csv') offered() {
    return new Blob(['bytes']).stream();
  }
}

onPlatforms('what is not data', (platform) => {
  const spec = { controllers: [OpaqueController], imports: [TerminusModule] };
  const app = serve(platform, spec);
  const nestAlone = serve(platform, { ...spec, options: false });

  it.each([
    'file',
    'buffer',
    'bytes',
    'web',
    'iterable',
    'text',
    'events',
    'redirect',
    'own',
    'raw',
    'health',
  ])('leaves /%s exactly as Nest sends it', async (path) => {
    const [ours, nests] = await Promise.all([app.get(`/${path}`), nestAlone.get(`/${path}`)]);
    expect([ours.status, ours.text]).toEqual([nests.status, nests.text]);
    expect({ ...ours.headers, date: 0 }).toEqual({
      ...nests.headers,
      date: 0,
      'x-request-id': expect.any(String),
    });
  });

  it('gives the reported cases their right values', async () => {
    expect((await app.get('/file')).text).toBe('bytes');
    expect((await app.get('/text')).text).toBe('up 1\n');
    expect((await app.get('/events')).text).toContain('data: {"n":1}');
    expect(await app.get('/redirect')).toMatchObject({ status: 301, headers: { location: '/b' } });
    expect(await app.get('/health')).toMatchObject({
      status: 503,
      body: { status: 'error', error: { db: { status: 'down' } } },
    });
  });

  it('does not take a web stream of bytes for rows', async () => {
    expect((await app.get('/offered.csv')).text).toBe('bytes');
  });
});
