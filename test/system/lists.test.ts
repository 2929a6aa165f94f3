import 'reflect-metadata';

import { join } from 'node:path';
import { PrismaPg } from '@prisma/adapter-pg';
import { Formats, List } from 'nest-api-response';
import { fromPrisma } from 'nest-api-response/prisma';
import { fromTypeOrm } from 'nest-api-response/typeorm';
import { EntitySchema } from 'typeorm';
import { beforeAll, describe, expect, it, vi } from 'vitest';
import { expectAnswer, openInvoices, requestsOf } from '../docs/invoices';
import { idsOf } from '../lists/edges/list-app';
import { openPrisma, openTypeOrm, SQLITE } from '../lists/stores';
import { start } from '../support/app';
import { readCsv } from '../support/readers';
import { routes } from '../support/routes';
import { startPostgres } from './support/databases';
import { scratch, type Service, startSample } from './support/processes';

// A server east of UTC shows a time that is passed without its zone.
process.env.TZ = 'Asia/Kolkata';
const postgres = await startPostgres();

/** In any other session zone, Prisma itself shifts every time that it reads or writes. */
const pgAdapter = async (name: string) =>
  new PrismaPg({ connectionString: await postgres(name), options: '-c TimeZone=UTC' });

describe('on PostgreSQL', () => {
  it("the manual's full-text search ignores accents and ranks", async () => {
    const invoices = await openInvoices({ type: 'postgres', url: await postgres('full_text') });
    const section = requestsOf('own-filters').find(({ sql }) => sql)!;
    await invoices.query(section.sql);
    const app = await expectAnswer('fastify', invoices, section);
    const found = async (text: string) =>
      idsOf(await app.data(`/invoices?q=${encodeURIComponent(text)}`));
    expect(await found('CAFÉ -chair')).toEqual([2]);
    expect(await found("tea'); DROP TABLE invoices; & ! (")).toEqual([]);
    expect(await found('')).toEqual([3, 2, 1]);
  });

  it.each(['at', '-at', 'maybe', '-maybe'])(
    "a cursor's 5,000th page by %s reads no more than its first",
    async (sort) => {
      const at = { type: 'timestamptz' } as const;
      const columns = {
        id: { type: 'int', primary: true },
        at,
        maybe: { ...at, nullable: true },
      } as const;
      const database = await openTypeOrm({
        type: 'postgres',
        url: await postgres(`plan_${sort.replace('-', 'down_')}`),
        entities: [new EntitySchema<any>({ name: 'events', columns })],
      });
      await database.query(`CREATE TABLE events AS SELECT id, at, CASE WHEN id % 1000 > 0 THEN at END AS maybe
      FROM generate_series(1, 120000) id, LATERAL (SELECT now() + id / 3 * interval '1.000001 s' AS at) times;
      ALTER TABLE events ADD PRIMARY KEY (id);
      CREATE INDEX ON events (at, id); CREATE INDEX ON events (maybe, id); ANALYZE events`);
      const list = [
        List({ sort: ['at', 'maybe'], paging: 'cursor' }),
        () => fromTypeOrm(database.getRepository('events')),
      ];
      const app = await start('fastify', {
        controllers: [routes({ list })],
        options: { pagination: { maxPerPage: 1e5 } },
      });
      const { next_cursor } = (await app.get(`/list?sort=${sort}&per_page=99980`)).body.meta
        .pagination;

      const log = vi.spyOn(database.logger, 'logQuery');
      const planOf = async (cursor: string) => {
        log.mockClear();
        expect(await app.data(`/list?sort=${sort}&cursor=${cursor}`)).toHaveLength(20);
        expect(log).toHaveBeenCalledOnce();
        const [sql, parameters] = log.mock.calls[0];
        const [
          {
            'QUERY PLAN': [{ Plan }],
          },
        ] = await database.query(`EXPLAIN (ANALYZE, BUFFERS, FORMAT JSON) ${sql}`, parameters);
        return Plan.Plans[0];
      };
      for (const plan of [await planOf(''), await planOf(next_cursor)]) {
        expect(plan).toMatchObject({ 'Node Type': 'Index Scan', 'Actual Rows': 21 });
        expect(plan['Rows Removed by Filter'] ?? 0).toBeLessThan(4);
        expect(plan['Shared Hit Blocks'] + plan['Shared Read Blocks']).toBeLessThan(25);
      }
    },
  );

  it("Prisma refuses a cursor over microseconds, and follows the database's order of an enum", async () => {
    const models = `enum Size {\n S\n M @map("medium")\n L\n @@map("sizes")\n}
      model Event {\n id Int @id\n at DateTime @db.Timestamptz(6)\n size Size\n}`;
    const prisma = await openPrisma('postgresql', models, await pgAdapter('fine'));
    await prisma.$executeRawUnsafe(`CREATE TYPE sizes AS ENUM ('S', 'L', 'medium')`);
    await prisma.$executeRawUnsafe(`CREATE TABLE "Event" AS SELECT id, (enum_range(NULL::sizes))[1 + id % 3] AS size,
      timestamptz '2026-01-01Z' + id * interval '1 microsecond' AS at FROM generate_series(1, 150) id`);
    const events = [
      Formats('json', 'csv'),
      List({ sort: ['at', 'size'], filter: { at: 'datetime' } }),
      () => fromPrisma(prisma.event),
    ];
    const feed = [List({ sort: ['at'], paging: 'cursor' }), () => fromPrisma(prisma.event)];
    const app = await start('express', { controllers: [routes({ events, feed })] });
    expect((await app.get('/events?sort=at')).status).toBe(200);
    for (const path of ['/feed?sort=at', '/events?filter[at][gt]=2026-01-01T00:00:00.000005Z'])
      expect(await app.get(path)).toMatchObject({
        status: 422,
        text: expect.stringMatching(/microseconds|millisecond/),
      });
    const byTime = readCsv((await app.get('/events.csv?sort=-at')).bytes, { columns: true });
    expect(byTime.map(({ id }: any) => +id)).toEqual(
      Array.from({ length: 150 }, (_, at) => 150 - at),
    );
    const sizes = readCsv((await app.get('/events.csv?sort=size')).bytes, { columns: true }).map(
      ({ size }: any) => size,
    );
    expect(sizes.join('')).toBe(['S', 'L', 'M'].map((size) => size.repeat(50)).join(''));
  });

  let url: string;
  let apps: Service[];
  beforeAll(async () => {
    url = await postgres('cities');
    apps = [await startSample(), await startSample('express', [], url)];
  });

  it('the sample app agrees with plain SQL, on SQLite too', async () => {
    const databases = [
      await openTypeOrm({ ...SQLITE, database: join(scratch, 'cities.sqlite') }),
      await openTypeOrm({ type: 'postgres', url }),
    ];
    for (const [at, app] of apps.entries()) {
      const idsBy = async (sql: string) =>
        idsOf(await databases[at].query(`SELECT c.id FROM city c ${sql}`));
      const { data, meta } = (
        await app.get('/cities?filter[country]=DE&filter[lat][gte]=52&sort=-lat&page=3')
      ).body;
      const matching = await idsBy("WHERE country = 'DE' AND lat >= 52 ORDER BY lat DESC, id DESC");
      expect([idsOf(data), meta.pagination.total]).toEqual([
        matching.slice(40, 60),
        matching.length,
      ]);

      const walked: number[] = [];
      for (let next = '/cities/feed?per_page=100'; walked.length < 3000;) {
        const { body } = await app.get(next);
        walked.push(...idsOf(body.data));
        next = body.meta.pagination.links.next;
      }
      expect(walked).toEqual(await idsBy('ORDER BY id LIMIT 3000'));

      const exported = readCsv((await app.get('/cities.csv?sort=-country,name')).bytes, {
        columns: true,
      });
      expect(idsOf(exported).join()).toBe((await idsBy('ORDER BY country DESC, name, id')).join());
    }
  });

  it('the sample app answers as on SQLite', async () => {
    const [embedded, real] = apps;
    for (const path of [
      '/cities?q=K%C3%96LN&include=region.country',
      '/cities.csv?filter[country][in]=PL,NO&filter[lat][gte]=50.5&sort=-country,name',
      '/cities/feed?cursor=1.MjA',
      '/cities/1?include=region.cities',
      '/cities/99999999999',
      '/census?filter[cities][gte]=100&q=LAND&sort=-northmost',
      '/census.csv',
    ]) {
      const [a, b] = await Promise.all(
        [embedded, real].map((app) => app.get(path, { 'x-request-id': 'a' })),
      );
      expect(a.status, path).toBeLessThan(500);
      expect([b.status, b.text], path).toEqual([a.status, a.text]);
    }
    const city = { name: 'Nybyen', country: 'NO', location: { lat: 78.2, lng: 15.6 } };
    expect([
      (await real.post('/cities', city)).status,
      (await real.post('/cities', city)).status,
    ]).toEqual([201, 409]);
  });
});
