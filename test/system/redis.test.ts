import { beforeAll, expect, it, vi } from 'vitest';
import { fixture, run, scratch, type Service, startService } from './support/processes';

let redis: Service, first: Service, second: Service;

beforeAll(async () => {
  redis = await startService('redis-server', (port) => [
    '--port',
    String(port),
    '--bind',
    '127.0.0.1',
    '--save',
    '',
    '--dir',
    scratch,
  ]);
  [first, second] = await Promise.all(
    ['express', 'fastify'].map((PLATFORM) =>
      startService(process.execPath, () => [fixture('cached-app.cjs')], {
        env: { PLATFORM, REDIS_URL: `redis://127.0.0.1:${redis.port}` },
      }),
    ),
  );
});

it.each(['/page', '/feed', '/reply'])(
  'answers %s from Redis as the other process did',
  async (path) => {
    const headers = { 'x-request-id': 't' };
    const miss = await first.get(path, headers);
    await vi.waitFor(
      async () =>
        expect((await run('redis-cli', ['-p', String(redis.port), 'keys', '*'])).stdout).toContain(
          path,
        ),
      10_000,
    );
    const hit = await second.get(path, headers);
    const essence = ({ status, text, headers: all }: typeof hit) => [
      status,
      text,
      all.link,
      all['x-total-count'],
      all['x-own'],
    ];
    expect([miss.headers['x-cache'], hit.headers['x-cache']]).toEqual(['MISS', 'HIT']);
    expect(essence(hit)).toEqual(essence(miss));
    expect((await second.get(`${path}.csv`)).text).toBe(
      `\uFEFFid,madeBy\r\n1,${first.child.pid}\r\n`,
    );
  },
);
