import { setTimeout as sleep } from 'node:timers/promises';
import { Header, HttpException, UseInterceptors } from '@nestjs/common';
import apicache from 'apicache';
import {
  ApiException,
  byFormat,
  Columns,
  defineEnvelope,
  Formats,
  HttpCache,
  List,
  Reply,
  slot,
  UseEnvelope,
  UseTransformer,
} from 'nest-api-response';
import * as rx from 'rxjs';
import { describe, expect, it } from 'vitest';
import { logs, onPlatforms, serve, start } from '../support/app';
import { PLATFORMS } from '../support/platforms';
import { readCsv } from '../support/readers';
import { routes, streamOf, throwing } from '../support/routes';

const range = (length: number) => Array.from({ length }, (_, id) => ({ id }));
const CSV = { accept: 'text/csv' };

onPlatforms('a hand-written cache', (platform) => {
  const byUrl = (request: any) => request.url;
  const cacheIn = (store: Map<string, string>, keyOf = byUrl) => ({
    intercept(context: any, next: any) {
      const key = keyOf(context.switchToHttp().getRequest());
      const hit = store.get(key);
      if (hit) return rx.of(JSON.parse(hit));
      return next.handle().pipe(rx.tap((value) => store.set(key, JSON.stringify(value))));
    },
  });
  class Orders {
    relations = {
      customer: {
        transformer: () => Orders,
        load: (parents: any[]) => parents.map(() => ({ id: 7 })),
      },
    };
    transform = ({ id }: any) => ({ id });
  }
  const appWith = (interceptor: any) =>
    start(platform, {
      controllers: [
        routes(
          {
            list: [List({ sort: ['id'] }), () => range(50)],
            split: () =>
              byFormat({ csv: () => [{ kind: 'csv' }], default: () => [{ kind: 'json' }] }),
            branch: (context) => ({ format: context.format }),
            columns: [Columns(['id', 'customer.id']), UseTransformer(Orders), () => range(2)],
            long: () => streamOf(range(1200)),
            short: () => streamOf(range(3)),
            array: () => range(3),
          },
          Formats('json', 'csv'),
          UseInterceptors(interceptor),
        ),
      ],
    });
  const DIFFERING = ['list', 'split', 'branch', 'columns'];

  it.each([...DIFFERING, 'long'])('cannot answer /%s with the other format', async (path) => {
    for (const formats of [
      ['json', 'csv'],
      ['csv', 'json'],
    ]) {
      const app = await appWith(cacheIn(new Map()));
      const [first, second] = formats.map((format) => `/${path}.${format}`);
      expect([(await app.get(first)).status, (await app.get(second)).status]).toEqual([200, 500]);
      expect(logs.errors.splice(0)).toEqual([expect.stringContaining('Extend CacheInterceptor')]);
    }
  });

  it.each(DIFFERING)('serves /%s if its key has the format', async (path) => {
    const store = new Map();
    const app = await appWith(cacheIn(store, ({ url, headers }) => url + headers.accept));
    const answers = async () => [await app.data(`/${path}`), (await app.get(`/${path}`, CSV)).text];
    const fresh = await answers();
    expect(fresh).toEqual([expect.any(Object), expect.stringMatching(/^\uFEFF[\w,.]+\r\n\w/)]);
    expect([await answers(), store.size, logs.errors]).toEqual([fresh, 2, []]);
  });

  it.each(['short', 'array'])('serves the whole of /%s to every format', async (path) => {
    const app = await appWith(cacheIn(new Map()));
    await app.get(`/${path}.csv`);
    expect(await app.data(`/${path}`)).toEqual(range(3));
  });

  it('cannot replay a batch under a key without the query', async () => {
    const app = await appWith(cacheIn(new Map(), () => 'rows'));
    await app.get('/long?format=csv');
    expect((await app.get('/long')).status).toBe(500);
  });

  it('cannot pass a page that another process has stored off as the export', async () => {
    const store = new Map();
    const [one, other] = [await appWith(cacheIn(store)), await appWith(cacheIn(store))];
    await one.get('/list');
    expect((await other.get('/list.csv')).status).toBe(500);
  });

  it('is named in the log if its hit loses the pagination', async () => {
    const app = await appWith(cacheIn(new Map()));
    for (let run = 0; run < 3; run++) await app.get('/list');
    expect(logs.warnings).toEqual([expect.stringContaining('sent without pagination')]);
  });

  it("is not suspected in an interceptor's other answers, nor in another app", async () => {
    let own: unknown;
    const shared = { intercept: (_: unknown, next: any) => (own ? rx.of(own) : next.handle()) };
    const [one, other] = [await appWith(shared), await appWith(shared)];
    await one.get('/long');
    own = [{ notice: 'closed' }];
    expect(await one.data('/long')).toEqual(own);
    own = range(500);
    expect([(await one.get('/long')).status, await other.data('/long')]).toEqual([500, own]);
    own = Reply.ok(range(500));
    expect((await one.get('/long')).status).toBe(500);
    own = Reply.ok(range(500).reverse());
    expect(await one.data('/long')).toHaveLength(500);
  });
});

describe.each(PLATFORMS.filter((name) => name !== 'fastify'))(
  'apicache on %s, as the manual sets it up',
  (platform) => {
    it('keeps the formats apart', async () => {
      let calls = 0;
      const cache = apicache.newInstance({ appendKey: (request: any) => request.headers.accept });
      const app = await start(platform, {
        options: { negotiation: { suffix: false } },
        controllers: [routes({ rows: [Formats('json', 'csv'), () => (calls++, range(1))] })],
        setup: (nest) => nest.use(cache.middleware('1 minute')),
      });
      for (let run = 0; run < 2; run++) {
        for (const csv of [await app.get('/rows', CSV), await app.get('/rows?format=csv')])
          expect(readCsv(csv.bytes)).toEqual([['id'], ['0']]);
        expect(await app.data('/rows')).toEqual(range(1));
      }
      expect([calls, (await app.get('/rows.csv')).status]).toEqual([3, 404]);
      cache.clear();
    });
  },
);

onPlatforms('an ETag', (platform) => {
  let [rate, title] = [1, 'First'];
  const FORMATS = ['csv', 'xlsx', 'pdf', 'html', 'text'];
  const columns = [{ key: 'price', value: ({ id }: any) => (id + 1) * rate }];
  const own = { format: 'rate', mediaTypes: ['text/x-rate'], render: () => `${rate}` };
  const stamped = defineEnvelope({
    success: { data: slot.data, at: slot.timestamp, id: slot.traceId },
    failure: slot.errors,
  });
  class RateRenderer {
    format = own.format;
    mediaTypes = own.mediaTypes;
    render = own.render;
  }
  const app = serve(platform, {
    controllers: [
      routes(
        {
          prices: [Formats(...FORMATS, RateRenderer), Columns(columns), () => range(2)],
          titled: [Formats({ format: 'pdf', title: () => title }), () => range(2)],
          stamped: [
            Formats('xml', 'yaml', 'msgpack', 'html'),
            UseEnvelope(stamped),
            () => range(2),
          ],
        },
        HttpCache({ maxAge: 60 }),
      ),
    ],
  });
  const tagOf = async (path: string) => (await app.get(path)).headers.etag;
  const statusOf = async (path: string, tag: string) =>
    (await app.get(path, { 'if-none-match': tag })).status;

  it.each([...FORMATS, 'rate'])('changes with what %s computes', async (format) => {
    const path = `/prices.${format}`;
    const tag = await tagOf(path);
    expect(await statusOf(path, tag)).toBe(304);
    rate++;
    expect(await statusOf(path, tag)).toBe(200);
  });

  it("changes with a PDF's title, and not with its time", async () => {
    const tag = await tagOf('/titled');
    await sleep(1100);
    expect(await statusOf('/titled', tag)).toBe(304);
    title += '!';
    expect(await statusOf('/titled', tag)).toBe(200);
  });

  it.each(['xml', 'yaml', 'msgpack', 'html'])(
    'ignores the id and the time in %s',
    async (format) => {
      const tag = await tagOf(`/stamped.${format}`);
      await sleep(5);
      expect(await statusOf(`/stamped.${format}`, tag)).toBe(304);
    },
  );
});

onPlatforms("a route's caching headers", (platform) => {
  const HEADERS = {
    'cache-control': 'public, max-age=3600',
    'cdn-cache-control': 'max-age=60',
    'surrogate-control': 'max-age=60',
    expires: 'Fri, 01 Jan 2100 00:00:00 GMT',
  };
  const cached = Object.entries(HEADERS).map(([name, value]) => Header(name, value));
  const app = serve(platform, {
    controllers: [
      routes({
        'status/:status': [
          ...cached,
          ({ request }: any) => Promise.reject(new HttpException('No', +request.params.status)),
        ],
        never: [Header('Cache-Control', 'no-store'), throwing(() => new Error())],
        own: [
          ...cached,
          throwing(
            () => new ApiException({ status: 503, headers: { 'Cache-Control': 'max-age=5' } }),
          ),
        ],
      }),
    ],
  });

  it.each([500, 503, 429])('are dropped from a %i', async (status) => {
    const { status: sent, headers } = await app.get(`/status/${status}`);
    expect(sent).toBe(status);
    expect(Object.keys(headers).filter((name) => name in HEADERS)).toEqual([]);
  });

  it("stay on a 404, as do no-store and an error's own", async () => {
    expect((await app.get('/status/404')).headers).toMatchObject(HEADERS);
    expect((await app.get('/never')).headers['cache-control']).toBe('no-store');
    expect((await app.get('/own')).headers['cache-control']).toBe('max-age=5');
  });
});
