import { deepStrictEqual } from 'node:assert';
import { seedMongoDb } from './borrowed';
import { load } from './clients';
import { seed } from './database';
import { measureExport } from './list-exports';
import { pagesInTurns } from './lists';
import type { Figures } from './measurements';
import type { PlatformName } from './platform';
import { RunningServer } from './running-server';

/** Each query as this package takes it, and as the app without it does. */
const FILTERED = [
  'filter[country]=C7&filter[lat][gte]=10&sort=-lat&page=2',
  'country=C7&lat=10&page=2',
];
/** No filter rules out nulls in the sort field, which MongoDB would put at the wrong end. */
const NULLS_POSSIBLE = ['filter[country]=C7&sort=-lat&page=2', 'country=C7&page=2'];

/** V8 optimizes code by how often it has run, and a page's cost goes on falling for about this many requests. */
const WARM_UP_REQUESTS = 10_000;
const TURNS = 12;

const VARIANTS = ['ours', 'own-query', 'hand-written'] as const;

async function listLibraries(...onPostgres: string[]): Promise<string[]> {
  const onMongoDb = (await seedMongoDb()) ? ['Mongoose', 'Mongoose-lean'] : [];
  return [...((await seed()) ? onPostgres : []), ...onMongoDb];
}

/** A page on each source, against a handler that runs the same page and count through the same library. */
export async function sourcePages(platform: PlatformName): Promise<Figures> {
  const figures: Figures = {};
  for (const library of await listLibraries('SQL', 'Drizzle'))
    await RunningServer.with(VARIANTS, platform, 'sources', async (servers) => {
      const urlsFor = ([ours, plain]: string[]): string[] =>
        servers.map(({ url }, at) => `${url}/${library}/cities?${at < 2 ? ours : plain}`);
      await warmUp(urlsFor(FILTERED));
      figures[library] = await comparePages(urlsFor(FILTERED));
      if (library.startsWith('Mongoose'))
        figures[`${library}, nulls possible`] = await comparePages(urlsFor(NULLS_POSSIBLE));
    });
  return figures;
}

/** In turns, since a server that has been idle for a minute is as slow as a new one. */
async function warmUp(urls: string[]): Promise<void> {
  for (let answered = 0; answered < WARM_UP_REQUESTS;)
    for (const url of urls) answered += (await load(url, 3)) / urls.length;
}

async function comparePages(urls: string[]): Promise<Figures[string]> {
  const headers = { 'x-request-id': 'bench' };
  const [ours, ownQuery, plain] = await Promise.all(
    urls.map(
      async (url) =>
        (await (await fetch(url, { headers })).json()) as { data: unknown[] & { items?: unknown } },
    ),
  );
  deepStrictEqual([ours?.data.length, ours, ours?.data], [20, ownQuery, plain?.data.items]);
  const [own = NaN, byHand = NaN, without = NaN] = await pagesInTurns(urls, TURNS);
  return {
    'against a hand-written handler': own / byHand,
    'against one without this package': own / without,
    'hand-written per second': byHand,
  };
}

export async function sourceExports(platform: PlatformName): Promise<Figures> {
  const figures: Figures = {};
  for (const library of await listLibraries('SQL', 'SQL-window', 'Drizzle'))
    figures[library] = await RunningServer.with(['ours'], platform, 'source-exports', ([server]) =>
      // A page of the window function would run the whole statement too.
      measureExport(server as RunningServer, library, 'integer', library.replace('-window', '')),
    );
  return figures;
}
