import { once } from 'node:events';
import { Agent, get, type IncomingMessage } from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it, vi } from 'vitest';
import { PLATFORMS } from '../support/platforms';
import { DEPTH } from '../support/properties';
import { fixture, scratch, type Service, startService } from './support/processes';

const CONNECTIONS = 200;
const SECONDS = 12 * DEPTH;
const MAX_REQUESTS = 1_000_000;
const MAX_HEAP_GROWTH = 10e6;
const STALLED_CLIENTS = 8;
const MAX_HEAP_OF_STALLED_EXPORT = 5e6;
const CUT = /A stream of .* was cut .* read nothing/g;

interface Kind {
  path: string;
  headers?: object;
  status: number;
  /** What the body must hold. */
  holds: string[];
}

/** The nth request. Its headers and query values are new each time, to fill any cache that has no bound. */
function kindOf(n: number): Kind {
  const id = (n % 1000) + 1;
  const trace = `soak-${n}`;
  const kinds: Kind[] = [
    {
      path: `/cities/${id}?x${n}=${n}`,
      status: 200,
      holds: [`"id":${id},`, `"trace_id":"${trace}"}`],
    },
    {
      path: `/cities/${id}`,
      headers: { accept: `x/y${n}, text/csv` },
      status: 200,
      holds: [`\r\n${id},`],
    },
    {
      path: `/cities/${id}.xml?include=region.country`,
      status: 200,
      holds: [`<id>${id}</id>`, `<trace_id>${trace}</trace_id></meta>`],
    },
    {
      path: `/cities/${id}.yaml?fields=id,f${n}`,
      status: 200,
      holds: [`id: ${id}\nmeta:`, `${trace}\n`],
    },
    {
      path: '/cities/0',
      headers: { 'accept-language': `x-${n}, de` },
      status: 404,
      holds: ['Nicht gefunden', `"${trace}"}`],
    },
    {
      path: `/nope${n}`,
      headers: { 'accept-language': `x-${n}` },
      status: 404,
      holds: [`/nope${n}"`, `"${trace}"}`],
    },
    { path: `/cities?sort=s${n}`, status: 422, holds: ['"field":"sort"', `"${trace}"}`] },
    {
      path: '/account',
      headers: { 'x-api-key': `demo-u${n}` },
      status: 200,
      holds: [`"meta":{"trace_id":"${trace}","user":"u${n}"}`],
    },
    {
      path: `/cities/feed?per_page=${(n % 9) + 1}&q=${n}`,
      status: 200,
      holds: [`q=${n}&cursor=`, `"${trace}"`],
    },
    { path: '/cities.csv?filter[country]=AD', status: 200, holds: ['\r\n1,Vila,AD'] },
    {
      path: `/cities.ndjson?filter[country]=AD&filter[lat][lt]=${100 + n}&sort=-name`,
      status: 200,
      holds: ['{"id":1,"name":"Vila"'],
    },
  ];
  if (n % 97 === 0) {
    return {
      path: `/cities/report.pdf?filter[country]=AD&filter[lat][lt]=${100 + n}`,
      headers: { 'accept-language': ['en', 'de'][n % 2] },
      status: 200,
      holds: ['%PDF-', '%%EOF'],
    };
  }
  return kinds[n % kinds.length];
}

async function soak(app: Service, seconds: number, counter: { n: number }) {
  const agent = new Agent({ keepAlive: true, maxSockets: CONNECTIONS + STALLED_CLIENTS });
  const end = Date.now() + seconds * 1000;
  const open = (path: string, headers: object) =>
    new Promise<any>((resolve, reject) =>
      get(app.url + path, { agent, headers: { ...headers } }, resolve).on('error', reject),
    );
  const stalled: IncomingMessage[] = [];
  const connection = async () => {
    while (Date.now() < end && counter.n < MAX_REQUESTS) {
      const n = counter.n++;
      if (n % 101 === 0) {
        const path = ['.csv', '.xlsx', '.ndjson', '/report.pdf'][n % 4];
        const response = await open(`/cities${path}`, {});
        // The oldest of the clients that read nothing leaves, and this one takes its place.
        if (n % 3 > 0) response.destroy();
        else if (stalled.push(response.on('error', () => {})) > STALLED_CLIENTS / 2)
          stalled.shift()!.destroy();
        continue;
      }
      const { path, headers, status, holds } = kindOf(n);
      const response = await open(path, { ...headers, 'x-request-id': `soak-${n}` });
      const body = await text(response);
      expect(
        [
          response.statusCode,
          response.headers['x-request-id'],
          holds.filter((part) => !body.includes(part)),
        ],
        `${path}: ${body}`,
      ).toEqual([status, `soak-${n}`, []]);
    }
  };
  await Promise.all(Array.from({ length: CONNECTIONS }, connection));
  agent.destroy();
  await sleep(500);
  return app.ask('heap') as Promise<number>;
}

/** What the app has logged, but for the clients that it has cut. */
const complaints = ({ output }: Service) =>
  output.split('\n').filter((line) => /error|warn|unhandled/i.test(line) && !line.match(CUT));

describe.each(DEPTH > 1 ? PLATFORMS : ['express'])('under load on %s', (platform) => {
  let app: Service;

  it('gives every request its own right answer, with a flat heap', async () => {
    const args = ['--expose-gc', '--require', fixture('heap-probe.cjs')];
    app = await startService(process.execPath, () => [...args, fixture('impatient-sample.cjs')], {
      env: { PLATFORM: platform, DATABASE_FILE: join(scratch, 'cities.sqlite'), DATABASE_URL: '' },
    });
    const counter = { n: 0 };
    const warm = await soak(app, SECONDS / 4, counter);
    const after = await soak(app, (SECONDS * 3) / 4, counter);
    console.log(
      `${platform}: ${counter.n} requests; heap ${(warm / 1e6).toFixed(1)} MB, then ${(after / 1e6).toFixed(1)} MB`,
    );
    expect(after - warm).toBeLessThan(MAX_HEAP_GROWTH);
    expect([app.child.exitCode, complaints(app)]).toEqual([null, []]);
  });

  it('holds little for clients that stop reading, cuts them, and lets go of it', async () => {
    const before = await app.ask('heap');
    app.output = '';
    const responses = await Promise.all(
      Array.from({ length: STALLED_CLIENTS }, () => app.open('/cities.ndjson')),
    );
    const ends = responses.map((response) => once(response, 'error'));
    let peak = before;
    await vi.waitFor(
      async () => {
        peak = Math.max(peak, await app.ask('heap'));
        expect(app.output.match(CUT)).toHaveLength(STALLED_CLIENTS);
      },
      { timeout: 120_000, interval: 1000 },
    );
    expect(peak - before).toBeLessThan(STALLED_CLIENTS * MAX_HEAP_OF_STALLED_EXPORT);
    for (const response of responses) response.resume();
    await Promise.all(ends);
    expect(responses.filter(({ complete }) => complete)).toEqual([]);
    expect((await app.ask('heap')) - before).toBeLessThan(MAX_HEAP_GROWTH / 5);
    expect([(await app.get('/cities/1')).status, complaints(app)]).toEqual([200, []]);
  });

  it.each(['csv', 'xlsx'])('answers small requests during a large %s export', async (format) => {
    const response = await app.open(`/cities.${format}`);
    response.resume();
    let answered = 0;
    for (; !response.complete && answered < 100_000; answered++)
      expect((await app.get('/cities/1')).status).toBe(200);
    expect(answered).toBeGreaterThan(20);
  });
});
