import { count, desc, eq, max, sql, sum } from 'drizzle-orm';
import { BetterSQLiteSession } from 'drizzle-orm/better-sqlite3/session';
import { Cache } from 'drizzle-orm/cache/core';
import Sqlite from 'better-sqlite3';
import { fromDrizzle } from 'nest-api-response/drizzle';
import { describe, expect, it } from 'vitest';
import { failureOf, idsOf, listApp, range } from '../../lists/edges/list-app';
import { DIALECTS, type Engine, openTypeOrm } from '../../lists/stores';
import { drizzleTypes } from './drizzle-types';
import { openDrizzle } from './sql-libraries';

const asItIs = { transformer: (row: unknown) => row };
const asJson = (value: unknown) => JSON.parse(JSON.stringify(value));

/** `fromDrizzle()` against Drizzle's own results. `options` are TypeORM's, for an empty database. */
export async function drizzleEdges(engine: Engine, options: object) {
  const t = drizzleTypes(engine);
  const [timeType, time] = {
    sqlite: ['int', () => t.integer({ mode: 'timestamp' })],
    postgres: ['timestamp', t.timestamp],
    mysql: ['datetime', t.datetime],
  }[DIALECTS[engine]];
  const database = await openTypeOrm(options);
  await database.query(
    `CREATE TABLE people (id int PRIMARY KEY, boss_id int, role varchar(20) NOT NULL, pay int NOT NULL, hired_at ${timeType} NOT NULL, is_away boolean)`,
  );
  const people = t.table('people', {
    id: t.int().primaryKey(),
    bossId: t.int(),
    role: (DIALECTS[engine] === 'mysql' ? t.varchar : t.text)({
      enum: ['cook'],
      length: 20,
    }).notNull(),
    pay: t.int().notNull(),
    hiredAt: time().notNull(),
    isAway: t.boolean(),
  });
  const db = await openDrizzle(engine, options, { casing: 'snake_case' });
  await db.insert(people).values(
    range(150).map((id) => ({
      id,
      bossId: id % 10 || null,
      role: id % 4 ? 'cook' : 'clerk',
      pay: (id * 37) % 50,
      hiredAt: new Date(Date.UTC(2026, 2, 1, 150 - id)),
      isAway: id % 3 === 0,
    })),
  );
  const bosses = t.alias(people, 'bosses');
  const withBosses = () => db.select().from(people).leftJoin(bosses, eq(bosses.id, people.bossId));

  describe(`fromDrizzle() on ${engine}`, () => {
    it("gives Drizzle's own rows for a join of two tables with the same columns", async () => {
      const app = await listApp({ sort: ['bosses.pay'] }, () => fromDrizzle(withBosses()), asItIs);
      const expected = await withBosses().orderBy(
        sql`(${bosses.pay} is null)`,
        bosses.pay,
        people.id,
      );
      expect(expected.at(-1).bosses).toBeNull();
      expect(await app.rows('sort=bosses.pay')).toEqual(asJson(expected));
      expect(await fromDrizzle(withBosses().orderBy(desc(people.id))).one()).toEqual(
        expected.find((row: any) => row.people.id === 150),
      );
    });

    it('compares times in UTC, as Drizzle stores them, and with their fractions', async () => {
      const source = () => fromDrizzle(db.select().from(people));
      const summary = { first: { min: 'hiredAt' } };
      const app = await listApp(
        { sort: ['hiredAt'], filter: { hiredAt: 'datetime' }, summary },
        source,
      );
      expect(await app.ids('sort=hiredAt')).toEqual(range(150).reverse());
      expect(await app.ids('filter[hiredAt][lte]=2026-03-01T01:00Z')).toEqual([149, 150]);
      const search =
        'filter[hiredAt][gte]=2026-03-01T00:00:00.5Z&filter[hiredAt][lt]=2026-03-01T02:00Z';
      expect(await app.ids(search)).toEqual([149]);
      expect(await app.summary()).toEqual({ first: '2026-03-01T00:00:00.000Z' });
      const byDay = await listApp({ filter: { hiredAt: 'date' } }, source);
      expect(await byDay.ids('filter[hiredAt]=2026-03-01')).toEqual(range(150).slice(-24));
    });

    it('filters and sorts groups by their aggregates, and needs their key', async () => {
      const fields = {
        bossId: people.bossId,
        staff: count(),
        pay: sum(people.pay),
        last: max(people.hiredAt),
      };
      const teams = () => db.select(fields).from(people).groupBy(people.bossId);
      const declaration = {
        sort: ['pay', 'last'],
        filter: { pay: 'integer', last: 'datetime' },
      } as const;
      const app = await listApp(declaration, () => fromDrizzle(teams(), { key: 'bossId' }), asItIs);
      const expected = await teams()
        .having(sql`sum(${people.pay}) > 350`)
        .orderBy(max(people.hiredAt));
      expect(expected.length).toBeGreaterThan(3);
      expect(await app.rows('filter[pay][gt]=350&sort=last')).toEqual(asJson(expected));
      expect(await app.rows('filter[last][gte]=2026-03-07T04:00Z')).toHaveLength(2);
      const keyless = await listApp(declaration, () => fromDrizzle(teams()));
      expect(await failureOf(keyless.get('/page'))).toContain('Name a `key`');
    });

    it('reads a key that the selection leaves out, and does not send it', async () => {
      const select = () => db.select({ id: people.pay }).from(people);
      const app = await listApp({ sort: ['id'] }, () => fromDrizzle(select()), asItIs);
      expect(await app.rows('sort=id')).toEqual(await select().orderBy(people.pay, people.id));
    });

    it('fails for a join that repeats the key, until the key has the joined row too', async () => {
      const select = () =>
        db
          .select({ id: bosses.id, staff: people.id })
          .from(bosses)
          .innerJoin(people, eq(bosses.id, people.bossId));
      const app = await listApp({}, () => fromDrizzle(select()));
      for (const url of ['/page', '/cursor', '/page.ndjson'])
        expect(await failureOf(app.get(url))).toContain('two rows share');
      const keyed = await listApp(
        {},
        () => fromDrizzle(select(), { key: ['id', 'staff'] }),
        asItIs,
      );
      expect(await keyed.rows()).toEqual(await select().orderBy(bosses.id, people.id));
    });

    it('does not believe an enum that only TypeScript knows', async () => {
      const app = await listApp({ sort: ['role'], filter: { role: 'text' } }, () =>
        fromDrizzle(db.select().from(people)),
      );
      expect(await app.ids('filter[role]=clerk&sort=role')).toEqual(
        range(150).filter((id) => id % 4 === 0),
      );
    });

    it('leaves the select as it is, and sees no later change to it', async () => {
      const select = db
        .select({ id: people.id })
        .from(people)
        .where(eq(people.bossId, 1))
        .$dynamic();
      const before = select.toSQL();
      const source = fromDrizzle(select);
      const app = await listApp({ sort: ['id'] }, () => source);
      await app.rows('sort=-id');
      expect(select.toSQL()).toEqual(before);
      select.where(undefined);
      expect([(await app.ids()).length, (await source.take(99)).length]).toEqual([15, 15]);
    });

    it("keeps its statements out of Drizzle's cache, where they would share a tag", async () => {
      const entries = new Map<string, any>();
      class InMemory extends Cache {
        strategy = () => 'all' as const;
        get = async (key: string) => entries.get(key);
        put = async (key: string, rows: any) => void entries.set(key, rows);
        onMutate = async () => {};
      }
      const cached = await openDrizzle(engine, options, {
        casing: 'snake_case',
        cache: new InMemory(),
      });
      const app = await listApp({}, () =>
        fromDrizzle(cached.select().from(people).$withCache({ tag: 'all' })),
      );
      expect([await app.ids(), entries.size]).toEqual([range(150), 0]);
    });

    it('says what it cannot take', async () => {
      for (const wrong of [people, await db.select().from(people), db.delete(people)])
        expect(() => fromDrizzle(wrong)).toThrow('Use a select on a database');
      const app = await listApp({ sort: ['pay'] }, () =>
        fromDrizzle(db.select({ id: people.id }).from(people)),
      );
      expect(await failureOf(app.get('/page'))).toContain('not a field of its source');
    });

    it.runIf(engine === 'sqlite')('refuses a number that is stored as a blob', async () => {
      const odd = t.table('photos', {
        id: t.int().primaryKey(),
        photo: t.blob({ mode: 'bigint' }),
      });
      const app = await listApp({ sort: ['photo'] }, () => fromDrizzle(db.select().from(odd)));
      expect(await failureOf(app.get('/page'))).toContain('as a blob');
    });

    it.runIf(engine === 'sqlite')(
      "reads through better-sqlite3's synchronous session",
      async () => {
        const dialect = new t.SQLiteSyncDialect({ casing: 'snake_case' });
        const session = new BetterSQLiteSession(
          new Sqlite((options as any).database) as any,
          dialect,
          undefined,
        );
        const sync = new t.BaseSQLiteDatabase('sync', dialect, session, undefined);
        const app = await listApp(
          { sort: ['pay'] },
          () => fromDrizzle(sync.select().from(people)),
          asItIs,
        );
        expect(await app.rows('sort=pay')).toEqual(
          asJson(await db.select().from(people).orderBy(people.pay, people.id)),
        );
        const late = await listApp({}, () =>
          sync.transaction((tx: any) => fromDrizzle(tx.select().from(people))),
        );
        expect(await failureOf(late.get('/page'))).toContain('inTransaction()');
      },
    );

    it('loads a relation with its own `load`', async () => {
      class People {
        relations = {
          boss: {
            transformer:
              () =>
              ({ id }: any) =>
                id,
            load: (rows: any[]) => rows.map(({ bossId }) => ({ id: bossId })),
          },
        };
        transform = ({ id }: any) => ({ id });
      }
      const app = await listApp({}, () => fromDrizzle(db.select().from(people)), {
        transformer: People,
      });
      const rows = await app.rows('include=boss');
      expect([idsOf(rows), rows[12].boss]).toEqual([range(150), 3]);
    });
  });
}
