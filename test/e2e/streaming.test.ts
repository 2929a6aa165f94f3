import { ConflictException } from '@nestjs/common';
import compression from 'compression';
import { defineEnvelope, Formats, Reply, slot, UseEnvelope } from 'nest-api-response';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { connect } from 'node:net';
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { createGunzip } from 'node:zlib';
import { beforeEach, expect, it, vi } from 'vitest';
import { logs, onPlatforms, selectCases, serve } from '../support/app';
import { readCsv, readXlsx, readXml } from '../support/readers';
import { routes, streamOf } from '../support/routes';

const STREAMING = ['json', 'ndjson', 'csv', 'xml', 'xlsx'];
const counted = defineEnvelope({
  success: { count: slot.from(({ data }: any) => data.length), data: slot.data },
  failure: slot.errors,
});

let source: { read: number; closed: boolean; release: () => void };
beforeEach(() => {
  source = { read: 0, closed: false, release: () => undefined };
});

async function* rows(count: number, failure?: Error, width = 0) {
  const own = source;
  try {
    // Random text, so that compression does not hide how much is written.
    for (; own.read < count; own.read++)
      yield { id: own.read, name: `row ${width ? randomBytes(width).toString('hex') : ''}` };
    if (failure) throw failure;
  } finally {
    own.closed = true;
  }
}

async function* slowly() {
  yield { id: 'first' };
  await new Promise<void>((resolve) => (source.release = resolve));
  yield { id: 'second' };
}

const Things = routes(
  {
    'rows/:count': (context) => rows(Number(context.request.params.count)),
    endless: () => rows(1e6, undefined, 500),
    early: () => rows(3, new ConflictException()),
    late: () => rows(100_000, new Error('source gone')),
    readable: () => Reply.accepted(Readable.from([{ id: 1n }])).withMeta({ own: true }),
    stalled: () =>
      new Readable({
        objectMode: true,
        read() {},
        destroy: (_error, done) => ((source.closed = true), done()),
      }),
    slow: [Formats('json', 'ndjson', 'xml', { format: 'csv', columns: ['id'] }), slowly],
    growing: () =>
      streamOf([...Array.from({ length: 10_000 }, () => ({ a: 1 })), { a: 2, b: 1 }, { c: 1 }]),
    counted: [UseEnvelope(counted), () => rows(3)],
  },
  Formats(...STREAMING, 'yaml'),
);

const COUNTERS: Record<string, (bytes: Buffer) => number | Promise<number>> = {
  json: (bytes) => JSON.parse(String(bytes)).data.length,
  ndjson: (bytes) =>
    String(bytes)
      .split('\n')
      .filter(Boolean)
      .map((line) => JSON.parse(line)).length,
  csv: (bytes) => Math.max(0, readCsv(bytes).length - 1),
  xml: (bytes) =>
    readXml(String(bytes)).children.find(({ key }) => key === 'data')!.children.length,
  xlsx: async (bytes) => Math.max(0, (await readXlsx(bytes))[0].rowCount - 1),
};

onPlatforms('streamed rows', (platform) => {
  const app = serve(platform, {
    controllers: [Things],
    options: { limits: { collectedRows: 50 } },
    setup: (nest) => nest.use(compression({ threshold: 0, filter: () => true })) && undefined,
  });

  it.each(STREAMING.flatMap((format) => [0, 1, 1234].map((count) => [format, count] as const)))(
    'writes %s of %i rows',
    async (format, count) => {
      const { status, bytes } = await app.get(`/rows/${count}.${format}`);
      expect(status).toBe(200);
      expect(await COUNTERS[format](bytes)).toBe(count);
    },
  );

  it('takes an object-mode stream in a Reply', async () => {
    expect(await app.get('/readable')).toMatchObject({
      status: 202,
      body: { success: true, data: [{ id: '1' }], meta: { own: true } },
    });
  });

  it.each(STREAMING)('answers an early failure of %s with the normal error', async (format) => {
    const { status, headers } = await app.get(`/early.${format}`);
    expect([status, headers['content-disposition']]).toEqual([409, undefined]);
  });

  it.each(selectCases(platform, STREAMING))(
    'cuts %s that fails after 100,000 rows, and reports it once',
    async (format) => {
      await expect(app.get(`/late.${format}`)).rejects.toThrow('aborted');
      expect(logs.errors).toEqual([
        expect.stringMatching(/^A stream was cut on GET \/late .*source gone/),
      ]);
    },
  );

  it('resets an HTTP/1.0 connection, where a close would look like the end', async () => {
    const socket = connect(app.port, '127.0.0.1');
    socket.write('GET /late.csv HTTP/1.0\r\n\r\n');
    await expect(text(socket)).rejects.toThrow('ECONNRESET');
  });

  it.each(selectCases(platform, STREAMING))(
    'stops reading %s for a client that does not, and closes the source when it leaves',
    async (format) => {
      const response = await app.open(`/endless.${format}`);
      for (let seen = -1; seen !== source.read && source.read < 100_000; await sleep(300))
        seen = source.read;
      expect(source.read).toBeLessThan(100_000);
      expect([response.statusCode, source.read > 0, source.closed]).toEqual([200, true, false]);
      response.destroy();
      await vi.waitFor(() => expect(source.closed).toBe(true), 10_000);
      expect(logs.errors).toEqual([]);
    },
  );

  it('closes a source that has given nothing yet', async () => {
    const socket = connect(app.port, '127.0.0.1');
    socket.write('GET /stalled.csv HTTP/1.1\r\nHost: a\r\n\r\n');
    await sleep(200);
    socket.destroy();
    await vi.waitFor(() => expect(source.closed).toBe(true), 10_000);
    await sleep(20);
    expect(logs.errors).toEqual([]);
  });

  it.each(STREAMING)('answers HEAD for %s without reading all', async (format) => {
    const { status, headers, text: body } = await app.send('HEAD', `/endless.${format}`);
    expect([status, body, headers['content-type']]).toEqual([
      200,
      '',
      (await app.get(`/readable.${format}`)).headers['content-type'],
    ]);
    await vi.waitFor(() => expect(source.closed).toBe(true), 10_000);
    expect(source.read).toBeLessThan(10_000);
  });

  it.each(
    ['json', 'ndjson', 'xml', 'csv'].flatMap((format) =>
      ['identity', 'gzip'].map((encoding) => [format, encoding]),
    ),
  )("sends a slow source's first row of %s at once, in %s encoding", async (format, encoding) => {
    const response = await app.open(`/slow.${format}`, { 'accept-encoding': encoding });
    const body = encoding === 'gzip' ? response.pipe(createGunzip()) : response;
    let received = '';
    body.on('data', (chunk) => (received += chunk));
    await vi.waitFor(() => expect(received).toContain('first'), 10_000);
    source.release();
    await once(body, 'end');
    expect(received).toContain('second');
  });

  it('takes the header from the first 10,000 rows, and logs a later key once', async () => {
    expect(readCsv((await app.get('/growing.csv')).bytes).slice(-3)).toEqual([['1'], ['2'], ['']]);
    expect(logs.warnings).toEqual([expect.stringContaining('leaves out the key "b"')]);
  });

  it('collects rows up to the limit for other formats', async () => {
    expect((await app.get('/rows/50.yaml')).text).toContain('id: 49');
    source.read = 0;
    expect(await app.get('/endless.yaml')).toMatchObject({
      status: 406,
      text: expect.stringContaining('more than 50 rows'),
    });
    expect((await app.get('/endless.yaml')).text).toContain(
      'a format that streams: json, ndjson, csv',
    );
    expect(source.read).toBeLessThan(2000);
  });

  it('collects rows for an envelope that looks into them', async () => {
    expect((await app.get('/counted')).body.count).toBe(3);
  });
});
