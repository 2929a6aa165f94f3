import { deepStrictEqual, strictEqual } from 'node:assert';
import { join } from 'node:path';
import { download, load, run } from './clients';
import type { PlatformName } from './platform';
import { type AppKind, RunningServer } from './running-server';
import type { VariantName } from './variants';

// Three servers share one core, and their rates settle after 10 to 12 s.
const WARM_UP_SECONDS = 12;
const MEASURED_SECONDS = 5;
const EXPORT_ROWS = 200_000;
const MEMORY_ROWS = 2_000_000;

/** One round's figures, by their row and column in the report. */
export type Figures = Record<string, Record<string, number>>;

async function answerOf(url: string): Promise<unknown[]> {
  const response = await fetch(url, { headers: { 'x-request-id': 'bench' } });
  return [response.status, response.headers.get('x-request-id'), await response.text()];
}

/** All variants are loaded at the same time, so that whatever disturbs one disturbs all. */
async function throughput(
  platform: PlatformName,
  kind: AppKind,
  paths: string[],
  variants: VariantName[] = ['ours', 'hand-written', 'hand-written'],
): Promise<Figures> {
  return RunningServer.with(variants, platform, kind, async (servers) => {
    const figures: Figures = {};
    for (const path of paths)
      await Promise.all(servers.map(({ url }) => load(`${url}/${path}`, WARM_UP_SECONDS)));
    for (const path of paths) {
      const rates = await Promise.all(
        servers.map((server) =>
          server.perCpuSecond(() => load(`${server.url}/${path}`, MEASURED_SECONDS)),
        ),
      );
      const [ours, hand] = await Promise.all(servers.map(({ url }) => answerOf(`${url}/${path}`)));
      deepStrictEqual(ours, hand);
      figures[`${kind} app, ${path}`] = ratiosOf(variants, rates);
    }
    return figures;
  });
}

/** The second variant is what the others are compared with. Named again, it shows the noise. */
function ratiosOf(variants: VariantName[], rates: number[]): Record<string, number> {
  const base = rates[1] ?? NaN;
  const columns = variants.map((name, at) =>
    at === 1
      ? [`${name} per CPU-second`, base]
      : [name === variants[1] ? 'noise' : name, (rates[at] ?? NaN) / base],
  );
  return Object.fromEntries(columns) as Record<string, number>;
}

function exportRate(
  platform: PlatformName,
  format: string,
  variants: VariantName[],
  times: number,
): Promise<Figures> {
  return RunningServer.with(variants, platform, 'plain', async (servers) => {
    const path = `export?format=${format}&rows=`;
    await Promise.all(servers.map(({ url }) => download(`${url}/${path}${EXPORT_ROWS / 2}`)));
    const hashes: string[] = [];
    const rates = await Promise.all(
      servers.map((server, at) =>
        server.perCpuSecond(async () => {
          for (let count = 0; count < times; count++)
            hashes[at] = await download(`${server.url}/${path}${EXPORT_ROWS}`);
          return times * EXPORT_ROWS;
        }),
      ),
    );
    if (format === 'csv')
      strictEqual(hashes[0], hashes[1], 'The variants must send the same bytes.');
    const [untyped = NaN, , typed] = rates;
    return {
      [`${format} rows`]: ratiosOf(variants.slice(0, 2), rates),
      ...(typed && { [`${format} rows, typed`]: { 'against untyped': typed / untyped } }),
    };
  });
}

async function memory(platform: PlatformName): Promise<Figures> {
  const figures: Figures = {};
  for (const format of ['csv', 'ndjson', 'xlsx']) {
    const peak = (rows: number): Promise<number> =>
      RunningServer.with(['ours'], platform, 'plain', async ([server]) => {
        await download(`${server?.url}/export.${format}?rows=${rows}`);
        return ((await server?.usage())?.maxRSS ?? NaN) / 1024;
      });
    const [whole, tenth] = await Promise.all([peak(MEMORY_ROWS), peak(MEMORY_ROWS / 10)]);
    figures[`peak memory, ${format}`] = { ours: whole / tenth, 'MB at a tenth': tenth };
  }
  return figures;
}

async function boot(platform: PlatformName): Promise<Figures> {
  const time = async (
    variant: VariantName,
    routes: number,
  ): Promise<{ boot: number; lookUp: number }> =>
    JSON.parse(
      (await run(process.execPath, [join(__dirname, 'boot.js'), variant, platform, String(routes)]))
        .stdout,
    ) as { boot: number; lookUp: number };
  const [ours, bare, again, few] = [
    await time('ours', 1000),
    await time('bare', 1000),
    await time('bare', 1000),
    await time('ours', 10),
  ];
  return {
    'boot time': {
      ours: ours.boot / bare.boot,
      noise: again.boot / bare.boot,
      'ms bare': bare.boot,
    },
    'suffix look-up time': { ours: ours.lookUp / few.lookUp, 'µs among 10': few.lookUp * 1000 },
  };
}

export const ON_SERVERS: Record<string, (platform: PlatformName) => Promise<Figures>> = {
  requests: (platform) => throughput(platform, 'typical', ['one', 'rows', 'missing']),
  plain: (platform) => throughput(platform, 'plain', ['one', 'entities']),
  others: (platform) =>
    throughput(platform, 'typical', ['one'], ['ours', 'hand-written', 'bare', 'packages']),
  csv: (platform) => exportRate(platform, 'csv', ['ours', 'hand-written', 'typed'], 3),
  xlsx: (platform) => exportRate(platform, 'xlsx', ['ours', 'hand-written'], 1),
  memory,
  boot,
};
