import { Catch } from '@nestjs/common';
import { parse } from 'csv-parse/sync';
import { envelopes, Formats, HttpCache, Reply, UseEnvelope } from 'nest-api-response';
import { expect, it, vi } from 'vitest';
import { onPlatforms, serve, start } from '../support/app';
import { routes } from '../support/routes';

/* A large text is encoded once and goes past Nest. Nobody may be able to tell. */

const rows = Array.from({ length: 200 }, (_, id) => ({ id: String(id), name: 'Łódź, 東京 😀' }));
const own = (data: unknown) => () =>
  Reply.ok(data).withHeader('content-type', 'application/x+json');
const controllers = [
  routes({
    large: [Formats('json', 'csv'), HttpCache({ maxAge: 1 }), () => rows],
    other: [HttpCache({ maxAge: 1 }), () => [...rows, 1]],
    bare: [UseEnvelope(envelopes.bare), HttpCache({ maxAge: 1 }), () => rows],
    ownLarge: own(rows),
    ownSmall: own(1),
  }),
];

onPlatforms('a large body', (platform) => {
  const app = serve(platform, { controllers });

  it('arrives whole, with its length in bytes', async () => {
    const [json, csv] = [await app.get('/large'), await app.get('/large.csv')];
    expect([json.body.data, parse(csv.bytes, { bom: true, columns: true })]).toEqual([rows, rows]);
    for (const { headers, bytes } of [json, csv])
      expect(headers['content-length']).toBe(String(bytes.length));
    expect((await app.get('/bare')).body).toEqual(rows);
  });

  it('has the type that a small one has', async () => {
    const [large, small] = [await app.get('/ownLarge'), await app.get('/ownSmall')];
    expect(large.headers['content-type']).toBe(small.headers['content-type']);
    expect(large.headers['content-type']).toContain('application/x+json');
    expect(large.body.data).toEqual(rows);
  });

  it.each(['/large', '/large.csv', '/bare'])('answers HEAD and a 304 on %s', async (path) => {
    const { headers } = await app.get(path);
    const head = await app.send('HEAD', path);
    expect([head.text, head.headers.etag, head.headers['content-length']]).toEqual([
      '',
      headers.etag,
      headers['content-length'],
    ]);
    expect(await app.get(path, { 'if-none-match': headers.etag })).toMatchObject({
      status: 304,
      text: '',
    });
    expect((await app.get('/other', { 'if-none-match': headers.etag })).status).toBe(200);
  });

  it("is text for the app's wrapped send() or onSend hook, and has the same tag", async () => {
    const seen: unknown[] = [];
    const watched = await start(platform, {
      controllers,
      setup: (nest) => {
        if (platform === 'fastify') {
          const fastify = nest.getHttpAdapter().getInstance();
          return fastify.addHook('onSend', async (_: unknown, __: unknown, body: unknown) => {
            seen.push(body);
            return body;
          });
        }
        nest.use((_: unknown, response: any, next: () => void) => {
          const { send } = response;
          response.send = (body: unknown) => (seen.push(body), send.call(response, body));
          next();
        });
      },
    });
    const { text, headers } = await watched.get('/large');
    expect([seen, headers.etag]).toEqual([[text], (await app.get('/large')).headers.etag]);
  });

  it('is given to an adapter that overrides reply()', async () => {
    const signing = await start(platform, {
      controllers,
      setup: (nest) => {
        const adapter = nest.getHttpAdapter();
        const reply = adapter.reply.bind(adapter);
        adapter.reply = (response: unknown, body: string) => reply(response, `{"signed":${body}}`);
      },
    });
    expect((await signing.get('/large')).body.signed.data).toEqual(rows);
  });

  it("is given to a wrapper of the adapter's reply() that comes after the boot, or on its class", async () => {
    const late = await start(platform, { controllers });
    const adapter = late.nest.getHttpAdapter();
    using onInstance = vi.spyOn(adapter, 'reply');
    const { text } = await late.get('/ownSmall');
    expect(onInstance.mock.calls[0][1]).toBe(text);

    using onClass = vi.spyOn(Object.getPrototypeOf(adapter), 'reply');
    const answer = await (await start(platform, { controllers })).get('/large');
    expect(onClass.mock.calls[0][1]).toBe(answer.text);
  });

  it.runIf(platform === 'fastify')("leaves the app's filter its say if a hook fails", async () => {
    @Catch()
    class OwnFilter {
      catch(_: unknown, host: any) {
        host.switchToHttp().getResponse().status(502).send({ own: true });
      }
    }
    const failing = await start(platform, {
      controllers,
      setup: (nest) => {
        nest.useGlobalFilters(new OwnFilter());
        const fastify = nest.getHttpAdapter().getInstance();
        fastify.addHook('onSend', async (_: unknown, reply: any, body: unknown) => {
          if (reply.statusCode === 200) throw new Error('Cannot sign');
          return body;
        });
      },
    });
    expect(await failing.get('/large')).toMatchObject({ status: 502, body: { own: true } });
  });
});
