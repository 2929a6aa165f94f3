import 'reflect-metadata';

import { PrismaPg } from '@prisma/adapter-pg';
import { drizzle } from 'drizzle-orm/node-postgres';
import { integer, pgTable, uuid } from 'drizzle-orm/pg-core';
import { fromDrizzle } from 'nest-api-response/drizzle';
import { fromPrisma } from 'nest-api-response/prisma';
import { fromSql } from 'nest-api-response/sql';
import { fromTypeOrm } from 'nest-api-response/typeorm';
import { EntitySchema } from 'typeorm';
import { describe, expect, it } from 'vitest';
import { cursorOf, idsOf, listApp, range } from '../lists/edges/list-app';
import { openPrisma, openTypeOrm } from '../lists/stores';
import { startSqlServer } from './support/databases';
import { openDrizzle } from './support/sql-libraries';

/* How many rows the database reads for a request, by its own counters. */

const id = { type: 'int', primary: true } as const;
const int = { type: 'int' } as const;
const schemasOf = (...schemas: object[]) =>
  schemas.map((each) => new EntitySchema<any>(each as any));

describe('on PostgreSQL', async () => {
  const { url } = (await (await startSqlServer('postgres'))('costs')).options;
  const EXPORTS = [3000, 5000, 20_000, 100_000].flatMap((count) =>
    ['int', 'uuid'].map((type) => ({ name: `${type}_${count}`, type, count })),
  );
  const toOwner = {
    owner: { type: 'many-to-one', target: 'orders', joinColumn: { name: 'order_id' } },
  };
  const entities = schemasOf(
    {
      name: 'orders',
      columns: { id, status: { type: 'text' }, total: int },
      relations: { items: { type: 'one-to-many', target: 'lines', inverseSide: 'owner' } },
    },
    { name: 'lines', columns: { id }, relations: toOwner },
    ...EXPORTS.map(({ name, type }) => ({
      name,
      columns: { id: { ...id, type }, no: int, total: int },
    })),
  );
  // One connection each, which can be told to hand in its counters.
  const database = await openTypeOrm({ type: 'postgres', url, entities, poolSize: 1 });
  const prisma = await openPrisma(
    'postgresql',
    `model orders {\n id Int @id\n status String\n total Int\n items lines[]\n}
     model lines {\n id Int @id\n order_id Int\n owner orders @relation(fields: [order_id], references: [id])\n}
     ${EXPORTS.map(({ name, type }) => `model ${name} {\n id ${type === 'int' ? 'Int' : 'String @db.Uuid'} @id\n no Int\n total Int\n}`).join('\n')}`,
    new PrismaPg({ connectionString: url, max: 1 }),
  );
  await database.query(`
    CREATE TABLE orders AS SELECT id, (ARRAY['held', 'open', 'paid'])[1 + id % 3] AS status, id % 977 AS total FROM generate_series(1, 90000) id;
    CREATE TABLE lines AS SELECT id, (id + 2) / 3 AS order_id FROM generate_series(1, 90000) id;
    ALTER TABLE orders ADD PRIMARY KEY (id); CREATE INDEX ON orders (status, id); CREATE INDEX ON orders (status, total DESC, id DESC);
    ALTER TABLE lines ADD PRIMARY KEY (id); CREATE INDEX ON lines (order_id);
    ${EXPORTS.map(
      ({ name, type, count }) => `
        CREATE TABLE ${name} AS SELECT ${type === 'int' ? 'no' : 'md5(no::text)::uuid'} AS id, no, no * 7919 % 1009 AS total FROM generate_series(1, ${count}) no;
        ALTER TABLE ${name} ADD PRIMARY KEY (id);`,
    ).join('')}
    ANALYZE`);

  async function rowsRead(table: string, work: () => Promise<unknown>) {
    const counter = async () => {
      const flush = 'SELECT pg_stat_force_next_flush()::text';
      await Promise.all([prisma.$queryRawUnsafe(flush), database.query(flush)]);
      await prisma.$queryRawUnsafe('SELECT 1');
      const [{ read }] = await database.query(
        `SELECT seq_tup_read + (SELECT sum(idx_tup_read) FROM pg_stat_user_indexes WHERE relname = $1) AS read FROM pg_stat_user_tables WHERE relname = $1`,
        [table],
      );
      return Number(read);
    };
    const before = await counter();
    await work();
    return (await counter()) - before;
  }

  describe.each([
    ['TypeORM', (table: string) => fromTypeOrm(database.getRepository(table))],
    ['Prisma', (table: string) => fromPrisma(prisma[table])],
  ])('with %s', (_, sourceOf) => {
    it.each([
      ['status', ['open', 67_000], "status = 'open' AND id > 67000 ORDER BY id"],
      [
        'status,-total',
        ['open', 100, 50_000],
        "status = 'open' AND (total, id) < (100, 50000) ORDER BY total DESC, id DESC",
      ],
    ])('a cursor deep among the ties of %s reads about a page', async (sort, position, sql) => {
      const app = await listApp({ sort: ['status', 'total'] }, () => sourceOf('orders'));
      const expected = idsOf(await database.query(`SELECT id FROM orders WHERE ${sql} LIMIT 20`));
      const read = await rowsRead('orders', async () =>
        expect(
          idsOf(await app.data(`/cursor?sort=${sort}&cursor=${cursorOf(sort, '>', ...position)}`)),
        ).toEqual(expected),
      );
      expect([read >= 20, read < 100], String(read)).toEqual([true, true]);
    });

    it('a to-many include reads only the rows of its parents', async () => {
      const app = await listApp({ total: false }, () => sourceOf('orders'));
      const read = await rowsRead('lines', async () =>
        expect(
          (await app.data('/page?include=items')).flatMap(({ items }: any) => items),
        ).toHaveLength(60),
      );
      expect([read >= 60, read < 150], String(read)).toEqual([true, true]);
    });

    it.each(EXPORTS)(
      'an export of $name reads each row at most five times',
      async ({ name, count }) => {
        const app = await listApp({ sort: ['total'] }, () => sourceOf(name));
        for (const [query, order] of [
          ['sort=-total', 'total DESC, id DESC'],
          ['', 'id'],
        ]) {
          const expected = idsOf(
            await database.query(
              `SELECT no AS id FROM (SELECT * FROM ${name} ORDER BY ${order}) sorted`,
            ),
          );
          const read = await rowsRead(name, async () =>
            expect(idsOf(await app.exported(query)).join()).toBe(expected.join()),
          );
          expect([read >= count, read <= 5 * count], `${query} ${read}`).toEqual([true, true]);
        }
      },
    );
  });

  // These two run their SQL on TypeORM's connection, whose counters are handed in.
  const run = (sql: string, values: unknown[]) => database.query(sql, values);
  const bySql = (columns: string) => (table: string) =>
    fromSql({ sql: `SELECT ${columns} FROM ${table}` }, { dialect: 'postgres', key: 'id', run });
  const db = drizzle((database.driver as any).master);
  const byDrizzle = (table: string) => {
    const id = (table.startsWith('int') ? integer() : uuid()).primaryKey();
    return fromDrizzle(db.select().from(pgTable(table, { id, no: integer(), total: integer() })));
  };
  describe.each([
    ['fromSql()', bySql('*')],
    ['a window function', bySql('*, rank() OVER (ORDER BY total)')],
    ['Drizzle', byDrizzle],
  ])('with %s', (_, sourceOf) => {
    it.each(EXPORTS.filter(({ count }) => count > 5000))(
      'an export of $name reads each row at most five times',
      async ({ name, count }) => {
        const app = await listApp({ sort: ['total'] }, () => sourceOf(name));
        const sorted = `SELECT * FROM ${name} ORDER BY total DESC, id DESC`;
        const expected = idsOf(await database.query(`SELECT no AS id FROM (${sorted}) sorted`));
        const read = await rowsRead(name, async () =>
          expect(idsOf(await app.exported('sort=-total')).join()).toBe(expected.join()),
        );
        expect([read >= count, read <= 5 * count], String(read)).toEqual([true, true]);
      },
    );
  });

  it('Prisma exports more rows than one window of keys, with one that is moved meanwhile', async () => {
    await database.query(
      'INSERT INTO int_100000 SELECT no, no, no % 1009 FROM generate_series(100001, 230000) no',
    );
    const [moved, ...rest] = idsOf(
      await database.query('SELECT id FROM int_100000 ORDER BY total DESC, id DESC'),
    );
    let update: Promise<unknown> | undefined;
    const transformer = async ({ id }: any) => (
      await (update ??= database.query(`UPDATE int_100000 SET total = -1 WHERE id = ${moved}`)),
      { id }
    );
    const app = await listApp({ sort: ['total'] }, () => fromPrisma(prisma.int_100000), {
      transformer,
    });
    expect(idsOf(await app.exported('sort=total')).join()).toBe([...rest.reverse(), moved].join());
  });
});

describe.each(['mysql', 'mariadb'] as const)('on %s', async (engine) => {
  const { options, adapter } = await (await startSqlServer(engine))('costs');
  const status = { type: 'enum', enum: ['open', 'paid', 'held'] };
  const entities = schemasOf({
    name: 'orders',
    columns: { id, status, due: { ...int, nullable: true } },
  });
  const database = await openTypeOrm({ ...options, entities });
  const models =
    'enum Status {\n open\n paid\n held\n}\nmodel orders {\n id Int @id\n status Status\n due Int?\n}';
  const prisma = await openPrisma('mysql', models, adapter);
  await database.query(
    "CREATE TABLE orders (id int PRIMARY KEY, status enum('open', 'paid', 'held') NOT NULL, due int, KEY (status, id), KEY (due, id))",
  );
  const rows = range(30_000).map((id) => `(${id}, ${1 + (id % 3)}, ${id % 3 || null})`);
  await database.query(`INSERT INTO orders VALUES ${rows.join()}`);
  await database.query('ANALYZE TABLE orders');
  const readCounters = async () => {
    const rows: any[] = await database.query(
      "SHOW GLOBAL STATUS WHERE Variable_name LIKE 'Handler_read%' OR Variable_name = 'Handler_icp_attempts'",
    );
    return rows.reduce((sum, { Value }) => sum + Number(Value), 0);
  };
  /** The rows that the server reads during `work`, without those of reading the counters. */
  async function countRowsRead(work: () => Promise<unknown>) {
    const [first, second] = [await readCounters(), await readCounters()];
    await work();
    return (await readCounters()) - second - (second - first);
  }

  const { mysqlTable, int: integerOf, mysqlEnum } = await import('drizzle-orm/mysql-core');
  const orders = mysqlTable('orders', {
    id: integerOf().primaryKey(),
    status: mysqlEnum(['open', 'paid', 'held']).notNull(),
    due: integerOf(),
  });
  const db = await openDrizzle(engine, options);

  it('fromSql() walks a key of a declared type by its index', async () => {
    const run = (sql: string, values: unknown[]) => database.query(sql, values);
    const app = await listApp({ filter: { id: 'integer' } }, () =>
      fromSql({ sql: 'SELECT * FROM orders' }, { dialect: 'mysql', key: 'id', run }),
    );
    for (const cursor of ['', cursorOf('', '>', '15000')]) {
      const rowCount = await countRowsRead(async () =>
        expect(await app.data(`/cursor?cursor=${cursor}`)).toHaveLength(20),
      );
      expect(rowCount, cursor).toBeLessThan(300);
    }
  });

  describe.each([
    ['Drizzle', () => fromDrizzle(db.select().from(orders))],
    ['TypeORM', () => fromTypeOrm(database.getRepository('orders'))],
    ['Prisma', () => fromPrisma(prisma.orders)],
  ])('with %s', (library, source) => {
    it.each([
      ['status', 'open', 29_980],
      ['-status', 'paid', 15_000],
      ['status', 'held', 15_000],
      ['due', 1, 15_000],
      ['-due', 2, 15_000],
      ['due', 2, 29_980],
      ['due', null, 15_000],
      ['-due', null, 15_000],
    ])('a cursor by %s uses the index, at its start and past %s, %d', async (sort, ...position) => {
      const app = await listApp({ sort: ['status', 'due'] }, source);
      // Through the subquery, MySQL scans the enum's index once to find its values.
      const scansIndex = engine === 'mysql' && library === 'Drizzle' && sort.endsWith('status');
      for (const cursor of ['', cursorOf(sort, '>', ...position)]) {
        const rowCount = await countRowsRead(async () =>
          expect(await app.data(`/cursor?sort=${sort}&cursor=${cursor}`)).toHaveLength(20),
        );
        expect(rowCount, cursor).toBeLessThan(scansIndex ? 30_300 : 300);
      }
    });
  });
});
