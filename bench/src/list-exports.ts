import { strictEqual } from 'node:assert';
import { createHash } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { CITY_COUNT, copyName, type KeyType, seed } from './database';
import type { Figures } from './measurements';
import type { PlatformName } from './platform';
import { generatePrismaClient, hasPrisma } from './prisma-client';
import { RunningServer } from './running-server';

const SMALL_RUNS = 3;
const PAUSE_MS = 100;

/** Exports that are sorted by an unindexed field, by the clock, on servers with a heap of 256 MB. */
export async function listExports(platform: PlatformName): Promise<Figures> {
  if (!(await seed())) return {};
  if (!hasPrisma()) {
    console.log('Skipped: the exports need Prisma, which `npm ci --prefix test/system` installs.');
    return {};
  }
  generatePrismaClient();
  const figures: Figures = {};
  for (const orm of ['TypeORM', 'Prisma'])
    for (const key of ['integer', 'uuid'] as const)
      figures[`${orm}, ${key} keys`] = await RunningServer.with(
        ['ours', 'bare'],
        platform,
        'exports',
        (servers) => measure(orm, key, servers as [RunningServer, RunningServer]),
      );
  return figures;
}

async function measure(
  orm: string,
  key: KeyType,
  [ours, theirs]: [RunningServer, RunningServer],
): Promise<Figures[string]> {
  const figures = await measureExport(ours, orm, key);
  if (orm !== 'TypeORM') return figures;

  const timed = (server: RunningServer, rows: number): ReturnType<typeof timedExport> =>
    timedExport(urlOf(server, orm, key, rows), rows);
  await timed(theirs, CITY_COUNT / 10);
  const [own, other] = [await timed(ours, CITY_COUNT), await timed(theirs, CITY_COUNT)];
  strictEqual(own.hash, other.hash, 'The variants must send the same bytes.');
  return { ...figures, 'against stream()': other.ms / own.ms };
}

function urlOf({ url }: RunningServer, source: string, key: KeyType, rows: number): string {
  return `${url}/${source}/${copyName(key, rows)}/rows`;
}

/** Times a source's large export against its small one, while a client asks `pagedSource` for a page again and again. */
export async function measureExport(
  ours: RunningServer,
  source: string,
  key: KeyType,
  pagedSource = source,
): Promise<Figures[string]> {
  const besidePages = async (
    rows: number,
  ): Promise<Awaited<ReturnType<typeof timedExport>> & { waits: number[] }> => {
    const running = timedExport(urlOf(ours, source, key, rows), rows);
    const waits = await waitsDuring(running, urlOf(ours, pagedSource, key, rows));
    return { ...(await running), waits };
  };

  const smallMs = async (): Promise<number> => {
    let ms = 0;
    for (let run = 0; run < SMALL_RUNS; run++) ms += (await besidePages(CITY_COUNT / 10)).ms;
    return ms / SMALL_RUNS;
  };

  await besidePages(CITY_COUNT / 10);
  // Before and after, since the machine's speed drifts.
  const [before, large, after] = [await smallMs(), await besidePages(CITY_COUNT), await smallMs()];
  const waits = large.waits.toSorted((a, b) => a - b);
  return {
    'against a tenth of the rows': large.ms / ((before + after) / 2),
    seconds: large.ms / 1000,
    'median page ms': waits[waits.length >> 1] ?? NaN,
    'slowest page ms': waits.at(-1) ?? NaN,
    'peak MB': (await ours.usage()).maxRSS / 1024,
  };
}

async function timedExport(url: string, rows: number): Promise<{ ms: number; hash: string }> {
  const start = performance.now();
  const hash = createHash('sha1');
  let lines = 0;
  for await (const chunk of (await fetch(`${url}.csv?sort=lat`)).body ?? []) {
    const bytes = chunk as Uint8Array;
    hash.update(bytes);
    for (let at = bytes.indexOf(10); at >= 0; at = bytes.indexOf(10, at + 1)) lines++;
  }
  strictEqual(lines, rows + 1, url);
  return { ms: performance.now() - start, hash: hash.digest('hex') };
}

/** How long each request to `url` took while `work` ran, in milliseconds. */
async function waitsDuring(work: Promise<unknown>, url: string): Promise<number[]> {
  const ended = Promise.allSettled([work]);
  const waits: number[] = [];
  do {
    const start = performance.now();
    const response = await fetch(url);
    strictEqual(response.status, 200, await response.text());
    waits.push(performance.now() - start);
  } while (!(await Promise.race([ended, sleep(PAUSE_MS)])));
  return waits;
}
