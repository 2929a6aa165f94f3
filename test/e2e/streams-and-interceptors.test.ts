import { setTimeout as sleep } from 'node:timers/promises';
import * as nest from '@nestjs/common';
import { ConflictException, Injectable, Scope, UseInterceptors } from '@nestjs/common';
import { APP_INTERCEPTOR } from '@nestjs/core';
import { Formats, Reply, UseTransformer } from 'nest-api-response';
import { ClsModule, ClsServiceManager } from 'nestjs-cls';
import { createZodDto, ZodSerializerDto, ZodSerializerInterceptor } from 'nestjs-zod';
import * as rx from 'rxjs';
import { beforeEach, expect, it, vi } from 'vitest';
import { z } from 'zod';
import { logs, onOnePlatform, serve, start } from '../support/app';
import { IS_NEST_12 } from '../support/platforms';
import { readCsv } from '../support/readers';
import { routes } from '../support/routes';

const COUNT = 1200;
let events: unknown[];
beforeEach(() => {
  events = [];
});

async function* rows(count = COUNT, each: (id: number) => unknown = () => undefined) {
  const own = events;
  try {
    for (let id = 0; id < count; id++)
      yield { id, hash: 'secret', ...((await each(id)) as object) };
  } finally {
    own.push('closed');
  }
}
const stream = (context: any) => rows(Number(context.request.query.count ?? COUNT));
const expected = (count = COUNT) => Array.from({ length: count }, (_, id) => ({ id }));

const interceptor = (work: (results: rx.Observable<any>) => unknown) => ({
  intercept: (_: unknown, next: any): any => work(next.handle()),
});
const piping = (...operators: any[]) =>
  interceptor((results) => (results as any).pipe(...operators));
const redact = (list: any[]) => list.map(({ id }) => ({ id }));
const redactor = () => piping(rx.map(redact));
const transaction = () =>
  piping(
    rx.tap({ complete: () => events.push('commit'), error: () => events.push('rollback') }),
    rx.finalize(() => events.push('release')),
  );
const Row = z.object({ id: z.number() });

const REDACTING: Record<string, any[]> = {
  mapping: [redactor()],
  deleting: [piping(rx.tap((list: any[]) => list.forEach((row) => delete row.hash)))],
  copying: [redactor(), piping(rx.map((list) => structuredClone(list)))],
  awaiting: [piping(rx.concatMap(async (list: any[]) => (await sleep(30), redact(list))))],
  replying: [piping(rx.map((list: any[]) => Reply.accepted(redact(list))))],
  aroundWaiting: [
    redactor(),
    interceptor(async (results) => rx.of(await rx.lastValueFrom(results))),
  ],
  aroundLateWaiting: [
    redactor(),
    interceptor((results) => rx.from(sleep(1).then(() => rx.lastValueFrom(results)))),
  ],
  insideTaking: [piping(rx.take(1)), redactor()],
};

const REFUSED: Record<string, [interceptor: any, reason: string]> = {
  wrapping: [piping(rx.map((list) => ({ list }))), 'turns the list into something else'],
  spreading: [piping(rx.map((list: any) => ({ ...list }))), 'turns the list into something else'],
  taking: [piping(rx.map(redact), rx.take(1)), 'takes only one value'],
  waiting: [
    interceptor(async (results) => rx.of(redact(await rx.lastValueFrom(results)))),
    'takes only one value',
  ],
  sorting: [
    piping(rx.map((list: any[]) => [...list].sort((a, b) => b.id - a.id))),
    'sorts the list',
  ],
  slicing: [piping(rx.map((list: any[]) => redact(list.slice(0, 2)))), 'cuts it short'],
};

onOnePlatform("streamed rows and the app's interceptors", (platform) => {
  const stored = new Map<string, string>();
  const homeMadeCache = interceptor((results) =>
    stored.has('rows')
      ? rx.of(JSON.parse(stored.get('rows')!))
      : results.pipe(rx.tap((list) => stored.set('rows', JSON.stringify(list)))),
  );
  const failing = (at: number) => () =>
    rows(COUNT * 50, (id) => id === at && Promise.reject(new Error('gone')));
  const table = {
    ...Object.fromEntries(
      Object.entries(REDACTING).map(([path, all]) => [path, [UseInterceptors(...all), stream]]),
    ),
    ...Object.fromEntries(
      Object.entries(REFUSED).map(([path, [one]]) => [path, [UseInterceptors(one), stream]]),
    ),
    filtering: [
      UseInterceptors(piping(rx.map((list: any[]) => list.filter(({ id }) => id > 1100)))),
      stream,
    ],
    zod: [UseInterceptors(ZodSerializerInterceptor), ZodSerializerDto([createZodDto(Row)]), stream],
    schema: [
      UseInterceptors(...(IS_NEST_12 ? [nest.StandardSchemaSerializerInterceptor] : [])),
      nest.SerializeOptions({ schema: Row.extend({ name: z.string() }) }),
      UseTransformer((row: any) => ({ ...row, name: 'a' })),
      stream,
    ],
    logged: [UseInterceptors(piping(rx.tap((list) => events.push(Array.isArray(list))))), stream],
    transaction: [UseInterceptors(transaction()), stream],
    readingTransaction: [UseInterceptors(redactor(), transaction(), redactor()), stream],
    rolledBack: [UseInterceptors(piping(rx.retry(1)), transaction()), failing(40_000)],
    endless: [UseInterceptors(transaction()), () => rows(1e9)],
    refusedCommit: [
      UseInterceptors(piping(rx.concatWith(rx.throwError(() => new Error('no commit'))))),
      stream,
    ],
    timed: [UseInterceptors(piping(rx.timeout(200))), () => rows(3, (id) => id && sleep(250))],
    timedOut: [
      UseInterceptors(piping(rx.timeout(20))),
      () => sleep(100).then(() => Reply.ok(rows())),
    ],
    mapped: [
      UseInterceptors(piping(rx.catchError(() => rx.throwError(() => new ConflictException())))),
      UseTransformer(() => JSON.parse('{')),
      stream,
    ],
    cached: [UseInterceptors(homeMadeCache), stream],
  };
  const app = serve(platform, { controllers: [routes(table, Formats('json', 'csv'))] });

  it.each([...Object.keys(REDACTING), 'zod', 'schema?fields=id'])(
    'gives every row what /%s gives an array',
    async (path) => {
      expect(await app.data(`/${path}`)).toEqual(expected());
      expect(readCsv((await app.get(`/${path}`, { accept: 'text/csv' })).bytes)).toEqual([
        ['id'],
        ...expected().map(({ id }) => [String(id)]),
      ]);
      expect(logs.errors).toEqual([]);
    },
  );

  it('takes the status of a Reply, and batches that are filtered empty', async () => {
    expect((await app.get('/replying')).status).toBe(202);
    expect(await app.data('/filtering')).toHaveLength(99);
  });

  it.each(Object.entries(REFUSED))(
    'fails /%s before the first byte, unless there is one batch',
    async (path, [, reason]) => {
      expect((await app.get(`/${path}.csv`)).status).toBe(500);
      expect([logs.errors, events]).toEqual([[expect.stringContaining(reason)], ['closed']]);
      expect((await app.get(`/${path}?count=3`)).status).toBe(200);
    },
  );

  it('shows a logger one value', async () => {
    expect(await app.data('/logged')).toHaveLength(COUNT);
    expect(events).toEqual([true, 'closed']);
  });

  it.each(['transaction', 'readingTransaction'])('ends /%s after the last row', async (path) => {
    expect(await app.data(`/${path}`)).toHaveLength(COUNT);
    expect(events).toEqual(['closed', 'commit', 'release']);
  });

  it('tells a transaction of a late failure, and runs no handler twice', async () => {
    await expect(app.get('/rolledBack')).rejects.toThrow('aborted');
    expect(events).toEqual(['closed', 'rollback', 'release']);
  });

  it('closes the source, and then the transaction, when the client leaves', async () => {
    (await app.open('/endless')).destroy();
    await vi.waitFor(() => expect(events).toEqual(['closed', 'commit', 'release']), 10_000);
    expect(logs.errors).toEqual([]);
  });

  it('cuts the response if an interceptor fails at the end', async () => {
    await expect(app.get('/refusedCommit')).rejects.toThrow(/aborted|hang up/);
    expect(logs.errors).toEqual([expect.stringContaining('no commit')]);
  });

  it('lets a timeout() act before the first row only, and closes what comes too late', async () => {
    expect(await app.data('/timed')).toHaveLength(3);
    events = [];
    expect((await app.get('/timedOut')).status).toBe(500);
    await vi.waitFor(() => expect(events).toEqual(['closed']), 10_000);
  });

  it('shows an early failure of the transformer to catchError', async () => {
    expect((await app.get('/mapped')).status).toBe(409);
  });

  it('lets no home-made cache pass a batch off as the whole', async () => {
    expect(await app.data('/cached')).toHaveLength(COUNT);
    expect((await app.get('/cached')).status).toBe(500);
    expect(logs.errors).toEqual([expect.stringContaining('that it has stored')]);
  });

  it('keeps the store of nestjs-cls to the last row', async () => {
    const cls = ClsServiceManager.getClsService<any>();
    const setup = () => cls.set('tenant', 'acme');
    const own = await start(platform, {
      imports: [ClsModule.forRoot({ interceptor: { mount: true, setup } })],
      controllers: [
        routes({
          rows: [
            Formats('ndjson'),
            UseInterceptors(
              piping(rx.map((list: any[]) => list.map((row) => [...row, cls.get('tenant')]))),
            ),
            UseTransformer((row: any) => [row.tenant, cls.get('tenant')]),
            () => rows(30_000, () => ({ tenant: cls.get('tenant') })),
          ],
        }),
      ],
    });
    const lines = (await own.get('/rows')).text.trim().split('\n');
    expect([lines.length, ...new Set(lines)]).toEqual([30_000, '["acme","acme","acme"]']);
  });

  @Injectable({ scope: Scope.REQUEST })
  class Scoped {
    intercept(_: unknown, next: any) {
      return next.handle().pipe(rx.map(redact));
    }
  }

  it.each([
    ['a class', { useClass: Scoped }],
    ['a factory', { useFactory: redactor, scope: Scope.REQUEST }],
  ])('reaches an interceptor that %s makes for each request', async (_name, provider) => {
    const own = await start(platform, {
      options: { limits: { collectedRows: 10 } },
      providers: [{ provide: APP_INTERCEPTOR, ...provider }],
      controllers: [routes({ rows: [Formats('json'), stream] })],
    });
    expect(await own.data('/rows')).toEqual(expected());
  });

  it('collects the rows for an interceptor that it cannot reach', async () => {
    const own = await start(platform, {
      options: { limits: { collectedRows: 1200 } },
      controllers: [
        routes({ rows: [Formats('json'), UseInterceptors(Object.freeze(redactor())), stream] }),
      ],
    });
    expect(await own.data('/rows')).toEqual(expected());
    expect((await own.get('/rows?count=1201')).status).toBe(500);
    expect(logs.errors).toEqual([expect.stringContaining('cannot be given them in batches')]);
  });
});
