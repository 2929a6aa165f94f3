import { AsyncLocalStorage } from 'node:async_hooks';
import { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import {
  ConflictException,
  NotFoundException,
  StreamableFile,
  UseInterceptors,
} from '@nestjs/common';
import {
  byFormat,
  Formats,
  inTransaction,
  List,
  RawResponse,
  Reply,
  UseTransformer,
} from 'nest-api-response';
import { lastValueFrom, of } from 'rxjs';
import { beforeEach, expect, it, vi } from 'vitest';
import { logs, onPlatforms, serve } from '../support/app';
import { readCsv } from '../support/readers';
import { routes } from '../support/routes';

const storage = new AsyncLocalStorage<{ isOpen: boolean }>();
const isOpen = () => storage.getStore()?.isOpen;
let events: string[] = [];
beforeEach(() => void (events = []));

/** What an ORM's `transaction()` does. */
async function transaction(work: () => Promise<unknown>, commit = () => undefined as unknown) {
  const state = { isOpen: true };
  try {
    await storage.run(state, work);
    await commit();
    events.push('commit');
  } catch (error) {
    events.push('rollback');
    throw error;
  } finally {
    state.isOpen = false;
  }
}
const within = (result: () => unknown, commit?: () => unknown) => () =>
  inTransaction((read) => transaction(() => read(result()), commit));
const refuse = () => sleep(20).then(() => Promise.reject(new ConflictException()));

async function* rows(count: number, failure?: Error) {
  try {
    for (let id = 1; id <= count; id++) {
      if (id % 500 === 0) await sleep(1);
      yield { id, wasOpen: isOpen() };
    }
    if (failure) throw failure;
  } finally {
    events.push(`closed ${isOpen()}`);
  }
}
const file = () =>
  new StreamableFile(
    Readable.from(rows(3)).map(({ wasOpen }) => `${wasOpen} `),
    { length: 15 },
  );

class Rows {
  relations = {
    note: {
      transformer: () => (was: unknown) => String(was),
      load: async (parents: any[]) => (await sleep(5), parents.map(isOpen)),
    },
  };
  transform = (row: object) => row;
}

onPlatforms('inTransaction()', (platform) => {
  const waits = {
    intercept: async (_: unknown, next: any) => of(await lastValueFrom(next.handle())),
  };
  const app = serve(platform, {
    controllers: [
      routes(
        {
          list: [List({}), UseTransformer(Rows), within(() => [{ id: 1 }])],
          nested: () =>
            Reply.accepted(
              byFormat({ default: within(() => Reply.ok({ id: 1 }).withMeta({ a: 1 })) }),
            ),
          rows: within(() => rows(3000)),
          intercepted: [UseInterceptors(waits), within(() => rows(3000))],
          endless: within(() => rows(Infinity)),
          slow: [UseTransformer(() => sleep(300)), within(() => ({}))],
          file: within(file),
          'failing/early': within(() => rows(0, new NotFoundException())),
          'failing/late': within(() => rows(12_000, new Error('Lost'))),
          'refused/data': within(() => ({}), refuse),
          'refused/rows': within(() => rows(12_000), refuse),
          'refused/file': within(file, refuse),
          swallowed: () =>
            inTransaction((read) => read(rows(0, new NotFoundException())).catch(() => undefined)),
          'twice/data': () =>
            inTransaction((read) => read({}).then(() => read({}).catch(() => undefined))),
          'twice/rows': () => inTransaction((read) => read(rows(12_000)).then(() => read(rows(1)))),
          unread: () => inTransaction(async () => undefined),
          unawaited: () => inTransaction(async (read) => void read(rows(3000))),
          impatient: () =>
            inTransaction((read) => Promise.race([read(rows(Infinity)), sleep(200)])),
          raw: [RawResponse(), within(() => ({}))],
        },
        Formats('json', 'csv'),
      ),
    ],
  });

  it('reads a page and its includes before the commit, within any carrier', async () => {
    expect(await app.data('/list?include=note')).toEqual([{ id: 1, note: 'true' }]);
    expect(await app.get('/nested')).toMatchObject({
      status: 202,
      body: { data: { id: 1 }, meta: { a: 1 } },
    });
    expect(events).toEqual(['commit', 'commit']);
  });

  it.each(['rows', 'intercepted'])(
    'reads every row of /%s in the context of read()',
    async (path) => {
      const read = readCsv((await app.get(`/${path}.csv`)).bytes, { columns: true });
      expect(read.filter(({ wasOpen }: any) => wasOpen === 'true')).toHaveLength(3000);
      expect(events).toEqual(['closed true', 'commit']);
    },
  );

  it('reads a file before the commit', async () => {
    expect([(await app.get('/file')).text, events]).toEqual([
      'true true true ',
      ['closed true', 'commit'],
    ]);
  });

  it('closes the source and then rolls back if the client leaves', async () => {
    (await app.open('/endless.csv')).destroy();
    await vi.waitFor(() => expect(events).toEqual(['closed true', 'rollback']), 5000);
    await fetch(`${app.url}/slow`, { signal: AbortSignal.timeout(100) }).catch(() => undefined);
    await vi.waitFor(() => expect(events.slice(2)).toEqual(['rollback']), 5000);
    expect(logs.errors).toEqual([]);
  });

  it.each([
    ['failing/early', 404],
    ['refused/data', 409],
  ])('rolls back /%s, and answers %d', async (path, status) => {
    expect([(await app.get(`/${path}`)).status, events.at(-1)]).toEqual([status, 'rollback']);
  });

  it('fails although the callback swallows the failure', async () => {
    expect((await app.get('/swallowed')).status).toBe(404);
  });

  it.each([
    ['failing/late', 'Lost'],
    ['refused/rows', 'Conflict'],
    ['twice/rows', 'called twice'],
    ['impatient', 'ended before its result was read'],
  ])('cuts /%s', async (path, reason) => {
    await expect(app.get(`/${path}.csv`)).rejects.toThrow('aborted');
    expect(logs.errors).toEqual([expect.stringContaining(reason)]);
  });

  it('never sends a whole file whose commit fails', async () => {
    const answer = await app.get('/refused/file').catch(() => undefined);
    expect([answer?.status ?? 409, events.at(-1)]).toEqual([409, 'rollback']);
  });

  it.each([
    ['twice/data', 'called twice'],
    ['unread', 'ended before its result was read'],
    ['unawaited', 'ended before its result was read'],
    ['raw', 'not raw or excluded'],
  ])('fails /%s with the reason', async (path, reason) => {
    expect((await app.get(`/${path}`)).status).toBe(500);
    expect(logs.errors).toEqual([expect.stringContaining(reason)]);
  });
});
