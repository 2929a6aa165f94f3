import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import * as http2 from 'node:http2';
import { connect } from 'node:net';
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import serverlessExpress from '@codegenie/serverless-express';
import awsLambdaFastify from '@fastify/aws-lambda';
import { StreamableFile } from '@nestjs/common';
import { Formats, Reply, UseTransformer } from 'nest-api-response';
import { beforeEach, describe, expect, it, onTestFinished, vi } from 'vitest';
import { logs, onPlatforms, serve, start } from '../support/app';
import { readCsv, readXlsx, valuesOf } from '../support/readers';
import { routes, streamOf } from '../support/routes';

let source: { closed: boolean; loads: number[] };
beforeEach(() => {
  source = { closed: false, loads: [] };
});
const closes = () => vi.waitFor(() => expect(source.closed).toBe(true), 10_000);
const range = (length: number) => Array.from({ length }, (_, id) => ({ id }));

async function* rows(count: number, { fails = false, pause = 0, width = 0 } = {}) {
  const own = source;
  try {
    for (let id = 0; id < count; id++) {
      if (pause && id > 0) await sleep(pause);
      yield { id, text: randomBytes(width).toString('hex') };
    }
    if (fails) throw new Error('source gone');
  } finally {
    own.closed = true;
  }
}

class Kids {
  relations = {
    kids: {
      transformer: () => Kids,
      load: (parents: any[]) => {
        source.loads.push(parents.length);
        return parents.map(({ kids = 200 }) => range(kids));
      },
    },
  };
  transform = ({ id }: any) => ({ id });
}

async function* families(pausesAt: number) {
  for (const { id } of range(600)) {
    if (id === pausesAt) await sleep(50);
    yield { id, kids: 101 };
  }
}

const Things = routes(
  {
    whole: () => rows(3000),
    late: () => rows(12_000, { fails: true }),
    lateFile: () =>
      new StreamableFile(
        Readable.from(
          (async function* () {
            yield 'start';
            await sleep(20);
            throw new Error('source gone');
          })(),
        ),
      ),
    destroyed: () => {
      const stream = new Readable({ objectMode: true, read() {} });
      queueMicrotask(() => stream.destroy(new Error('source gone')));
      return stream;
    },
    unstarted: () => sleep(200).then(() => rows(3)),
    unstartedReply: () => Reply.ok(sleep(200).then(() => rows(3))),
    empty: () => Reply.ok(rows(1e9)).withStatus(204),
    unchanged: () => Reply.ok(rows(1e9)).withETag('1'),
    web: () =>
      new ReadableStream({
        start: (controller) => controller.enqueue({ id: 1 }),
        cancel: () => void (source.closed = true),
      }),
    cursor: () => ({
      async *[Symbol.asyncIterator]() {
        yield { id: 1 };
        await new Promise(() => undefined);
      },
      close: () => (source.closed = true),
    }),
    endless: () => rows(1e9, { width: 500 }),
    quiet: () => rows(2, { pause: 1600 }),
    *sync() {
      yield* range(1200);
    },
    family: [UseTransformer(Kids), () => range(100)],
    small: [UseTransformer(Kids), () => [{ id: 1, kids: 2500 }]],
    'families/:pause': [
      UseTransformer(Kids),
      ({ request }: any) => families(+request.params.pause),
    ],
    wide: [
      UseTransformer(Kids),
      () => streamOf(range(20).map(() => ({ kids: 0, text: 'x'.repeat(200_000) }))),
    ],
    changing: () => streamOf([...range(10_000).map(() => ({ a: { b: 1 } })), { a: 'text' }]),
    votes: () => range(5000).map(({ id }) => ({ votes: { [`u${id}`]: 1 } })),
    bytes: () => [{ raw: new Uint8Array(20_000).fill(1), buffer: Buffer.from('hi') }],
    dotted: () => [{ 'a.b': 1, a: { b: 2 } }],
  },
  Formats('json', 'csv', 'ndjson', 'xlsx', 'html', 'text'),
);
const Plain = routes({ values: () => new Map([['a', { id: 1 }]]).values() });
const spec = { controllers: [Things, Plain], options: { limits: { stalledSeconds: 1 } } };

onPlatforms('sources of rows', (platform) => {
  const app = serve(platform, spec);

  it('answers 500 for a stream that is destroyed in a microtask', async () => {
    expect((await app.get('/destroyed')).status).toBe(500);
  });

  it.each(['unstarted', 'unstartedReply', 'web', 'cursor'])(
    'closes /%s when the client leaves before it gives a row',
    async (path) => {
      const socket = connect(app.port, '127.0.0.1');
      socket.write(`GET /${path} HTTP/1.1\r\nHost: a\r\n\r\n`);
      await sleep(100);
      socket.destroy();
      await closes();
      expect(logs.errors).toEqual([]);
    },
  );

  it.each([
    ['empty', 204],
    ['unchanged', 304],
  ])('closes /%s, which sends no rows', async (path, status) => {
    expect((await app.get(`/${path}`, { 'if-none-match': '"1"' })).status).toBe(status);
    await closes();
  });

  it.each(['1.0', '1.1'])('cuts an HTTP/%s client that has stopped reading', async (version) => {
    const socket = connect(app.port, '127.0.0.1').pause();
    socket.write(`GET /endless.csv HTTP/${version}\r\nHost: a\r\n\r\n`);
    await closes();
    expect(logs).toMatchObject({ errors: [], warnings: [expect.stringContaining('read nothing')] });
    // On some systems the reset shows as an early end, but never as HTTP/1.1's last chunk.
    expect(await text(socket).catch(() => '')).not.toMatch(/\r\n0\r\n\r\n$/);
  });

  it('does not cut a quiet feed', async () => {
    expect(await app.data('/quiet')).toHaveLength(2);
  });

  it('sends the rows of a synchronous iterator', async () => {
    expect(readCsv((await app.get('/sync.csv')).bytes)).toHaveLength(1201);
    expect(await app.data('/values')).toEqual([{ id: 1 }]);
  });

  it('loads deeper relations for 1,000 parents at a time, and stops at the limit', async () => {
    expect((await app.get('/family?include=kids.kids')).status).toBe(422);
    expect(source.loads).toEqual([100, 1000]);
  });

  it.each([0, 100, 550])('includes the same in rows that pause at %i', async (pause) => {
    const data = await app.data(`/families/${pause}?include=kids`);
    expect(data.map(({ id, kids }: any) => [id, kids.length])).toEqual(
      range(600).map(({ id }) => [id, 101]),
    );
  });

  it('bounds a batch in bytes', async () => {
    await app.get('/wide?include=kids');
    expect(Math.max(...source.loads)).toBe(5);
  });

  it('fails rather than drop a value that has no column', async () => {
    await expect(app.get('/changing.csv')).rejects.toThrow('aborted');
    expect(logs.errors).toEqual([expect.stringContaining('"a" is an object in the first rows')]);
  });

  it.each(['csv', 'xlsx', 'html', 'text'])('refuses a nearly empty %s table', async (format) => {
    expect(await app.get(`/votes.${format}`)).toMatchObject({
      status: 406,
      text: expect.stringContaining('5000 columns'),
    });
  });

  it('writes bytes as base64 in one column, and leaves JSON as it is', async () => {
    const table = [
      ['raw', 'buffer'],
      [Buffer.alloc(20_000, 1).toString('base64'), 'aGk='],
    ];
    expect(readCsv((await app.get('/bytes.csv')).bytes)).toEqual(table);
    expect(valuesOf((await readXlsx((await app.get('/bytes.xlsx')).bytes))[0])).toEqual(table);
    expect((await app.get('/bytes.html')).text).toContain('<td>aGk=</td></tr>');
    expect((await app.get('/bytes.ndjson')).text).toContain('"data":[104,105]');
  });

  it('gives two columns two headers', async () => {
    expect(readCsv((await app.get('/dotted.csv')).bytes)).toEqual([
      ['["a.b"]', 'a.b'],
      ['1', '2'],
    ]);
  });
});

describe('on HTTP/2', () => {
  const app = serve('fastify', { ...spec, adapterOptions: { http2: true } });
  const request = (path: string) => {
    const session = http2.connect(app.url);
    onTestFinished(() => session.destroy());
    return session.request({ ':path': path });
  };

  it('sends a whole file', async () => {
    expect(readCsv(await text(request('/whole.csv')))).toHaveLength(3001);
  });

  it.each(['/late.csv', '/late.json', '/lateFile'])('shows the failure of %s', async (path) => {
    await expect(text(request(path))).rejects.toThrow('NGHTTP2_INTERNAL_ERROR');
    expect(logs.errors).toEqual([expect.stringContaining('source gone')]);
  });

  it.each(['/endless', '/web', '/unstarted'])('closes %s when the client leaves', async (path) => {
    const stream = request(path).on('error', () => undefined);
    await sleep(100);
    stream.close(http2.constants.NGHTTP2_CANCEL);
    await closes();
    expect(logs.errors).toEqual([]);
  });

  it('cuts a client that has stopped reading', async () => {
    const failure = once(request('/endless.csv'), 'error');
    await closes();
    expect(String(await failure)).toContain('NGHTTP2_INTERNAL_ERROR');
  });
});

describe.each([
  [
    'serverless-express',
    'express',
    (app: any) => serverlessExpress({ app, logSettings: { level: 'none' } } as any),
  ],
  [
    '@fastify/aws-lambda',
    'fastify',
    (app: any) => awsLambdaFastify(app, { decorateRequest: false }),
  ],
] as const)('under %s', (_name, platform, handlerOf) => {
  const invoke = async (path: string) => {
    const { nest } = await start(platform, spec);
    const event = {
      path,
      httpMethod: 'GET',
      headers: {},
      multiValueHeaders: {},
      requestContext: { stage: 'a', identity: {} },
    };
    const quiet = vi.spyOn(console, 'error').mockImplementation(() => undefined);
    onTestFinished(() => quiet.mockRestore());
    return (handlerOf(nest.getHttpAdapter().getInstance()) as any)(event, {});
  };

  it('sends a whole file', async () => {
    const { statusCode, body } = await invoke('/whole.csv');
    expect([statusCode, readCsv(body).length]).toEqual([200, 3001]);
  });

  it.each(['/late.csv', '/late.json', '/lateFile'])('shows the failure of %s', async (path) => {
    expect((await invoke(path)).statusCode).toBe(500);
    expect(logs.errors[0]).toContain('source gone');
  });
});
