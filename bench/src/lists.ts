import { deepStrictEqual, strictEqual } from 'node:assert';
import { download, load } from './clients';
import { CITY_COUNT, seed } from './database';
import type { Figures } from './measurements';
import type { PlatformName } from './platform';
import { RunningServer } from './running-server';

const PAGES = [
  'cities?filter[country]=C7&filter[lat][gte]=10&sort=-lat',
  'cities?filter.country=C7&filter.lat=$gte:10&sortBy=lat:DESC',
];
const PAGE_TURNS = 6;

/** Pages per second at each URL. By the clock, so that the database's work counts, and in turns of a second, since the machine's speed drifts. */
export async function pagesInTurns(urls: string[], turns: number): Promise<number[]> {
  const pages = urls.map(() => 0);
  for (let turn = 0; turn < turns; turn++)
    for (const at of turn % 2 === 0 ? urls.keys() : [...urls.keys()].reverse())
      pages[at] = (pages[at] ?? 0) + (await load(urls[at] ?? '', 1)) / turns;
  return pages;
}

function compared([own = NaN, other = NaN]: number[]): Figures[string] {
  return { ours: own / other, 'theirs per second': other };
}

async function comparePage(servers: RunningServer[], page: number): Promise<Figures> {
  const urls = servers.map(({ url }, at) => `${url}/${PAGES[at]}&page=${page}`);
  const [ours, theirs] = await Promise.all(
    urls.map(async (url) => ((await (await fetch(url)).json()) as { data: unknown[] }).data),
  );
  deepStrictEqual([ours?.length, ours], [20, theirs]);

  await Promise.all(urls.map((url) => load(url, 2)));
  const before = await Promise.all(servers.map((server) => server.cpuSeconds()));
  const pages = await pagesInTurns(urls, PAGE_TURNS);
  const perCpuSecond = await Promise.all(
    servers.map(async (server, at) => {
      const seconds = (await server.cpuSeconds()) - (before[at] ?? NaN);
      return ((pages[at] ?? NaN) * PAGE_TURNS) / seconds;
    }),
  );
  return {
    [`list page ${page} by the clock`]: compared(pages),
    [`list page ${page} by the server's CPU`]: compared(perCpuSecond),
  };
}

export async function lists(platform: PlatformName): Promise<Figures> {
  if (!(await seed())) return {};
  return RunningServer.with(['ours', 'bare'], platform, 'database', async (servers) => {
    await Promise.all(servers.map(({ url }, at) => load(`${url}/${PAGES[at]}&page=2`, 15)));
    return { ...(await comparePage(servers, 2)), ...(await comparePage(servers, 1)) };
  });
}

export async function listCsv(platform: PlatformName): Promise<Figures> {
  if (!(await seed())) return {};
  return RunningServer.with(['ours', 'bare'], platform, 'database', async (servers) => {
    const hashes = new Set<string>();
    const rows: number[] = [];
    for (const { url } of servers) {
      const start = performance.now();
      hashes.add(await download(`${url}/cities.csv`));
      rows.push((CITY_COUNT * 1000) / (performance.now() - start));
    }
    strictEqual(hashes.size, 1, 'The variants must send the same bytes.');
    return { 'list csv rows': compared(rows) };
  });
}
