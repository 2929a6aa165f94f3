import { ConflictException, Header } from '@nestjs/common';
import { Formats, HttpCache } from 'nest-api-response';
import { expect, it } from 'vitest';
import { logs, onPlatforms, serve } from '../support/app';
import { routes, streamOf, throwing } from '../support/routes';

onPlatforms('a response with a Trailer header', (platform) => {
  const decorators = [
    Header('Trailer', 'Server-Timing'),
    Formats('json', 'csv', 'xlsx', 'msgpack'),
  ];
  const table = {
    small: [...decorators, () => [{ id: 1 }]],
    large: [...decorators, () => [{ id: 1, text: 'x'.repeat(5000) }]],
    stream: [...decorators, () => streamOf(Array.from({ length: 3000 }, (_, id) => ({ id })))],
    cached: [...decorators, HttpCache({ maxAge: 60 }), () => [{ id: 1 }]],
    failure: [...decorators, throwing(() => new ConflictException())],
  };
  const app = serve(platform, { controllers: [routes(table)] });

  it.each(['GET', 'HEAD'])('is complete for %s', async (method) => {
    for (const path of Object.keys(table)) {
      for (const format of ['json', 'csv', 'xlsx', 'msgpack']) {
        const { status, bytes } = await app.exchange(method, `/${path}.${format}`);
        expect([status, bytes.length > 0], `${path}.${format}`).toEqual([
          path === 'failure' ? 409 : 200,
          method === 'GET',
        ]);
      }
    }
    expect(logs.errors).toEqual([]);
  });

  it('keeps the header on a chunked stream', async () => {
    expect((await app.get('/stream.csv')).headers.trailer).toBe('Server-Timing');
  });

  it('may be a 304', async () => {
    const { etag } = (await app.get('/cached')).headers;
    expect((await app.get('/cached', { 'if-none-match': etag })).status).toBe(304);
  });
});
