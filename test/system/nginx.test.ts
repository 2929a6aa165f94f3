import { chmodSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, it } from 'vitest';
import { scratch, type Service, startSample, startService } from './support/processes';

let one: Service, two: Service, nginx: Service;

beforeAll(async () => {
  one = await startSample('express');
  two = await startSample('fastify');
  // Started as root, nginx works as another user.
  chmodSync(scratch, 0o755);
  nginx = await startService('nginx', (port) => {
    const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map(
      (kind) => `${kind}_temp_path ${scratch}/${kind};`,
    );
    writeFileSync(
      join(scratch, 'nginx.conf'),
      `daemon off; pid ${scratch}/nginx.pid; events {}
      http {
        access_log off; ${temporary.join(' ')}
        proxy_cache_path ${scratch}/cache keys_zone=cities:1m;
        upstream apps { server 127.0.0.1:${one.port}; server 127.0.0.1:${two.port}; }
        server {
          listen 127.0.0.1:${port};
          location / {
            proxy_pass http://apps; proxy_cache cities;
            add_header X-Upstream $upstream_addr always; add_header X-Cached $upstream_cache_status always;
          }
        }
      }`,
    );
    return ['-c', join(scratch, 'nginx.conf'), '-e', 'stderr'];
  });
});

it.each(['/cities/feed?per_page=5', '/cities?per_page=5'])(
  'follows the links of %s from one process to the other',
  async (first) => {
    const [ids, upstreams] = [[] as number[], new Set<string>()];
    for (let next = first; ids.length < 20;) {
      const { body, headers } = await nginx.get(next);
      ids.push(...body.data.map(({ id }: any) => id));
      upstreams.add(headers['x-upstream']);
      next = body.meta.pagination.links.next;
      expect(next).toMatch(/^\/cities/);
    }
    expect([ids, upstreams.size]).toEqual([Array.from({ length: 20 }, (_, at) => at + 1), 2]);
  },
);

it.each(['/cities?page=7', '/cities.xml?page=7'])(
  "takes one process's ETag for %s on the other",
  async (path) => {
    const { etag } = (await one.get(path)).headers;
    expect((await two.get(path, { 'if-none-match': etag })).status).toBe(304);
  },
);

it("keeps formats and languages apart in nginx's cache", async () => {
  const variants = [
    ['application/json', 'en'],
    ['text/csv', 'en'],
    ['application/json', 'de'],
    ['application/vnd.api+json', 'en'],
  ];
  for (const state of ['MISS', 'HIT']) {
    for (const [accept, language] of variants) {
      const { headers } = await nginx.get('/cities?filter[country]=AD', {
        accept,
        'accept-language': language,
      });
      expect([
        headers['x-cached'],
        headers['content-type'].split(';')[0],
        headers['content-language'],
      ]).toEqual([state, accept, language]);
    }
  }
});
