import { AsyncLocalStorage } from 'node:async_hooks';
import { setTimeout as sleep } from 'node:timers/promises';
import { Catch, UseFilters, UseInterceptors } from '@nestjs/common';
import { Formats, inTransaction } from 'nest-api-response';
import * as rx from 'rxjs';
import { beforeEach, describe, expect, it, vi } from 'vitest';
import { logs, onOnePlatform, serve, start } from '../support/app';
import { readCsv } from '../support/readers';
import { routes, streamOf } from '../support/routes';

let events: string[];
beforeEach(() => {
  events = [];
});

const range = (length: number) => Array.from({ length }, (_, id) => ({ id }));
async function* rows(count: number, each: (id: number) => unknown = () => undefined) {
  const own = events;
  try {
    for (let id = 0; id < count; id++) yield { id, ...((await each(id)) as object) };
  } finally {
    own.push('closed');
  }
}
const counted = (context: any) => rows(Number(context.request.query.count));
const piping = (...operators: any[]) => ({
  intercept: (_: unknown, next: any) => next.handle().pipe(...operators),
});
const copy = (row: any) => ({ ...row });
const transaction = (name = '') =>
  piping(
    rx.tap({
      complete: () => events.push(`commit${name}`),
      error: () => events.push(`rollback${name}`),
    }),
  );
const settled = (...expected: string[]) =>
  vi.waitFor(() => expect(events).toEqual(expected), 10_000);

onOnePlatform('a failure on our side of an interceptor', (platform) => {
  const failsAt = (at: number) => [
    { key: 'id', value: ({ id }: any) => (id === at ? JSON.parse('{') : id) },
  ];
  @Catch()
  class OwnFilter {
    catch(_: unknown, host: any) {
      host.switchToHttp().getResponse().status(502).send('');
    }
  }
  const circular = (at: number) => () =>
    rows(1200, (id) => {
      const row: any = {};
      return id === at ? Object.assign(row, { row }) : undefined;
    });
  const FAILURES: Record<string, any[]> = {
    'firstCell.csv': [Formats({ format: 'csv', columns: failsAt(0) }), () => rows(1200)],
    'laterCell.csv': [Formats({ format: 'csv', columns: failsAt(700) }), () => rows(1200)],
    'lastCell.xlsx': [Formats({ format: 'xlsx', columns: failsAt(1199) }), () => rows(1200)],
    'onlyBatch.xlsx': [Formats({ format: 'xlsx', columns: failsAt(2) }), () => rows(3)],
    'longCell.xlsx': [() => rows(1200, (id) => ({ text: 'x'.repeat(id === 1100 ? 40_000 : 1) }))],
    'firstRow.json': [circular(0)],
    'lastRow.json': [circular(1199)],
    'ownFilter.json': [UseFilters(new OwnFilter()), circular(0)],
  };
  const table = Object.fromEntries(
    Object.entries(FAILURES).map(([path, entry]) => [
      path.split('.')[0],
      [
        UseInterceptors(
          transaction(' outer'),
          piping(rx.map((list: any[]) => [...list])),
          transaction(),
        ),
        ...entry,
      ],
    ]),
  );
  const reshaping = piping(rx.map((list) => ({ list })));
  const throwing = piping(rx.tap(() => JSON.parse('{')));
  const spec = {
    options: { limits: { stalledSeconds: 1 } },
    controllers: [
      routes(
        {
          ...table,
          refused: [UseInterceptors(reshaping, transaction()), () => rows(1200)],
          thrown: [UseInterceptors(throwing, transaction()), () => rows(1200)],
          endless: [UseInterceptors(transaction()), () => rows(1e9)],
          whole: [UseInterceptors(transaction(' outer'), transaction()), () => rows(1200)],
        },
        Formats('json', 'csv', 'xlsx'),
      ),
    ],
  };
  const app = serve(platform, spec);
  const statusOf = (path: string) =>
    app.exchange('GET', path).then(
      ({ status }) => status,
      () => 'cut',
    );

  it.each(Object.keys(FAILURES))('rolls every transaction back on /%s', async (path) => {
    expect(await statusOf(`/${path}`)).not.toBe(200);
    await settled('closed', 'rollback', 'rollback outer');
  });

  it.each(['refused', 'thrown'])('rolls back if an outer interceptor is %s', async (path) => {
    expect(await statusOf(`/${path}`)).toBe(500);
    await settled('closed', 'rollback');
  });

  it.each(['json', 'csv', 'xlsx'])('commits before the end of a whole %s', async (format) => {
    expect(await statusOf(`/whole.${format}`)).toBe(200);
    expect(events).toEqual(['closed', 'commit', 'commit outer']);
  });

  it('rolls back when it cuts a stalled client', async () => {
    const response = await app.open('/endless');
    await settled('closed', 'rollback');
    response.destroy();
  });

  it('rolls back when a shutdown cuts the stream', async () => {
    const own = await start(platform, {
      controllers: spec.controllers,
      adapterOptions: platform === 'fastify' ? { forceCloseConnections: true } : undefined,
    });
    (await own.open('/endless')).on('error', () => undefined).resume();
    await own.nest.close();
    await settled('closed', 'rollback');
  });

  it("ends the input in the interceptor's async context", async () => {
    const storage = new AsyncLocalStorage<string>();
    const opening = {
      intercept: (_: unknown, next: any) =>
        new rx.Observable((subscriber) =>
          storage.run('acme', () => next.handle().subscribe(subscriber)),
        ),
    };
    const own = await start(platform, {
      controllers: [
        routes({
          rows: [
            Formats('json'),
            UseInterceptors(
              opening,
              piping(rx.finalize(() => events.push(`${storage.getStore()}`))),
            ),
            () => rows(30_000),
          ],
        }),
      ],
    });
    await own.get('/rows');
    expect(events).toEqual(['closed', 'acme']);
  });
});

onOnePlatform('an interceptor that ends before the rows', (platform) => {
  let isOpen = false;
  async function withTransaction<T>(work: () => Promise<T>) {
    await sleep(1);
    isOpen = true;
    return work().finally(() => (isOpen = false));
  }
  class Deferring {
    intercept(_: unknown, next: any) {
      return rx.from(withTransaction(() => rx.lastValueFrom(next.handle())));
    }
  }
  class Awaiting {
    async intercept(_: unknown, next: any) {
      return rx.of(await withTransaction(() => rx.lastValueFrom(next.handle())));
    }
  }
  class Taking {
    intercept(_: unknown, next: any) {
      return next.handle().pipe(rx.take(1));
    }
  }
  const secured = (context: any) => rows(Number(context.request.query.count), () => ({ isOpen }));
  const appWith = (interceptor: any, handler: any = secured) =>
    start(platform, {
      controllers: [routes({ rows: [Formats('json'), UseInterceptors(interceptor), handler] })],
    });

  it.each([Deferring, Awaiting, Taking])('is named once in the log: %o', async (Type) => {
    const app = await appWith(Type);
    for (let run = 0; run < 2; run++) {
      expect(await app.data('/rows?count=2000')).toHaveLength(2000);
      expect(logs.warnings).toEqual([
        expect.stringMatching(`^ThingsController.rows .* ${Type.name} .*inTransaction\\(\\)`),
      ]);
    }
  });

  it.each([Deferring, Awaiting])('has the rows that fit read while it waits: %o', async (Type) => {
    const app = await appWith(Type);
    expect(await app.data('/rows?count=2000')).toEqual(
      range(2000).map((row) => ({ ...row, isOpen: true })),
    );
  });

  it('fails the response if it fails after its value', async () => {
    const refusedCommit = piping(
      rx.delay(50),
      rx.concatWith(rx.throwError(() => new Error('no commit'))),
    );
    const app = await appWith(refusedCommit);
    await expect(app.get('/rows?count=3')).rejects.toThrow(/aborted|hang up/);
    expect(logs.errors).toEqual([expect.stringContaining('no commit')]);
  });

  it('is not named for one batch, nor beside inTransaction()', async () => {
    expect(await (await appWith(Deferring)).data('/rows?count=3')).toHaveLength(3);
    const own = await appWith(Deferring, () => inTransaction((read) => read(rows(2000))));
    expect(await own.data('/rows')).toHaveLength(2000);
    expect(logs.warnings).toEqual([]);
  });

  it('is not taken for one because it was slow in an earlier request', async () => {
    const pauses = [1200];
    const slowOnce = piping(
      rx.concatMap(async (list) => (await sleep(pauses.pop() ?? 5), list)),
      rx.finalize(() => events.push('release')),
    );
    const app = await appWith(slowOnce, counted);
    await app.get('/rows?count=30000');
    events = [];
    expect(await app.data('/rows?count=30000')).toHaveLength(30_000);
    expect(events).toEqual(['closed', 'release']);
  });
});

onOnePlatform('an interceptor that reads the rows', (platform) => {
  const descending = (one: any, other: any) => other.id - one.id;
  const inChunks = (list: any[]) => {
    const all = [];
    for (let at = 0; at < list.length; at += 150) all.push(...list.slice(at, at + 150));
    return all;
  };
  /** These need the whole list. */
  const WHOLE: Record<string, (list: any[]) => any[]> = {
    capped: (list) => list.slice(0, 1000),
    cappedAtBatch: (list) => list.slice(0, 500),
    cappedCopy: (list) => list.map(copy).slice(0, 1000),
    cappedFilter: (list) => list.filter(({ id }) => id % 2).slice(0, 1000),
    cappedSpread: (list) => Array.from(list.slice(0, 1000)),
    tail: (list) => list.slice(-1000),
    spliced: (list) => (list.splice(1000), list),
    sortedCopy: (list) => list.map(copy).sort(descending),
    sortedAcross: (list) =>
      list.sort((one, other) => Math.floor(other.id / 500) - Math.floor(one.id / 500)),
  };
  /** These give the same in batches. */
  const BY_ROW: Record<string, (list: any[]) => any[]> = {
    copied: (list) => list.slice(),
    copiedFromStart: (list) => list.slice(0),
    copiedToLength: (list) => list.slice(0, list.length),
    roomy: (list) => list.slice(0, 5000),
    copiedAndFiltered: (list) => list.slice().filter(({ id }) => id % 3),
    sampled: (list) => (list.slice(0, 1000), list.slice(0, 3), list.map(copy)),
    chunked: inChunks,
    sortedAlready: (list) => list.sort((one, other) => one.id - other.id),
  };
  const timing = {
    intercept: (context: any, next: any) =>
      next
        .handle()
        .pipe(
          rx.tap({ complete: () => context.switchToHttp().getResponse().header('X-Time', '1') }),
        ),
  };
  const setsHeaders = {
    intercept: (context: any, next: any) =>
      next.handle().pipe(
        rx.tap((list: any[]) => {
          const response = context.switchToHttp().getResponse();
          response.header('X-Kind', typeof list[0].id);
          response.removeHeader('X-Other');
        }),
      ),
  };
  const app = serve(platform, {
    controllers: [
      routes(
        {
          ...Object.fromEntries(
            Object.entries({ ...WHOLE, ...BY_ROW }).map(([path, work]) => [
              path,
              [
                UseInterceptors(piping(rx.map(work))),
                (context: any) => streamOf(range(Number(context.request.query.count))),
              ],
            ]),
          ),
          timed: [UseInterceptors(timing), counted],
          header: [UseInterceptors(setsHeaders), () => rows(30_000)],
        },
        Formats('json', 'csv'),
      ),
    ],
  });

  describe.each(Object.entries(WHOLE))('/%s', (path, work) => {
    it('fails where the batches would give other rows than one array', async () => {
      const answer = await app.get(`/${path}?count=5000`).catch(() => undefined);
      expect(answer?.status).not.toBe(200);
      expect(logs.errors).toEqual([expect.stringContaining('sorts the list or cuts it short')]);
    });

    it('works on one batch', async () => {
      expect(await app.data(`/${path}?count=400`)).toEqual(work(range(400)));
    });
  });

  it('lets a cap pass that the rows do not reach', async () => {
    expect(await app.data('/capped?count=1000')).toEqual(range(1000));
  });

  it.each(Object.entries(BY_ROW))('gives /%s what one array would', async (path, work) => {
    expect(await app.data(`/${path}?count=4620`)).toEqual(work(range(4620)));
  });

  it('may set a header at the end, which is sent if no byte has been', async () => {
    const [short, long] = [
      await app.get('/timed.csv?count=3'),
      await app.get('/timed.csv?count=30000'),
    ];
    expect([short.headers['x-time'], readCsv(short.bytes).length]).toEqual(['1', 4]);
    expect([long.headers['x-time'], readCsv(long.bytes).length]).toEqual([undefined, 30_001]);
  });

  it('may set a header for each batch', async () => {
    const [json, csv] = [await app.get('/header'), await app.get('/header.csv')];
    expect([json.body.data.length, readCsv(csv.bytes).length]).toEqual([30_000, 30_001]);
    expect([json.headers['x-kind'], logs.errors]).toEqual(['number', []]);
  });
});
