import { setTimeout as sleep } from 'node:timers/promises';
import { fromSql } from 'nest-api-response/sql';
import { describe, expect, it } from 'vitest';
import { typeOrmRunner, writeFor } from '../sql-runners';
import { DIALECTS, type Engine, getBinaryCollation } from '../stores';
import { failureOf, listApp, range } from './list-app';

const asItIs = { transformer: (row: unknown) => row };
const SALES = 12_000;

/** Texts that a key's encoding, a placeholder or an array's literal could take for something else. */
const NAMES = [
  '\\x41',
  '\\x',
  '1234567890123456789',
  '007',
  '7',
  '1e5',
  'Infinity',
  'NULL',
  '',
  "o'k",
  '"a",b}',
  '$1',
  '$&',
  '?',
  '[1]',
  '\n',
  '😀',
  "'); DROP TABLE sales; --",
];

/** `fromSql()` against plain SQL. `options` are TypeORM's, for an empty database. */
export async function sqlStatements(engine: Engine, options: object) {
  const runner = await typeOrmRunner(engine, { ...options, supportBigNumbers: true });
  const query = async (sql: string, values: unknown[] = []): Promise<any[]> =>
    JSON.parse(JSON.stringify(await runner.run(writeFor(runner, sql), values)));
  const sourceOf =
    (sql: string, key: string | string[], parameters: unknown[] = [], run = runner.run) =>
    () =>
      fromSql({ sql: writeFor(runner, sql), parameters }, { ...runner, key, run });

  const sizes = "'small', 'medium', 'large'";
  if (engine === 'postgres') await query(`CREATE TYPE size AS ENUM (${sizes})`);
  const [size, text] = {
    sqlite: ['text', 'text'],
    postgres: ['size', 'text'],
    mysql: [`enum(${sizes})`, `varchar(40) COLLATE ${getBinaryCollation(engine)}`],
  }[DIALECTS[engine]];
  await query(
    `CREATE TABLE sales (id int PRIMARY KEY, tenant int, shop int, size ${size}, cents int)`,
  );
  const saleOf = (id: number) =>
    `(${id}, ${id % 7 ? 1 : 2}, ${id % 131 || null}, ${sizes.split(', ')[id % 3]}, ${(id * 7919) % 1009})`;
  await query(`INSERT INTO sales VALUES ${range(SALES).map(saleOf).join()}`);
  await query(`CREATE TABLE names (name ${text}, no int)`);
  for (const name of NAMES)
    await query(
      `INSERT INTO names VALUES ${range(8)
        .map((no) => `(?, ${no})`)
        .join()}`,
      range(8).fill(name as any),
    );

  describe(`fromSql() on ${engine}`, () => {
    const REPORT = `SELECT shop, size, SUM(cents) AS revenue, AVG(cents) AS mean FROM sales WHERE tenant = ? GROUP BY shop, size`;
    const groupsOf = (rows: any[]) => rows.map(({ shop, size }) => `${shop} ${size}`);

    it('filters, sorts and sums a grouped report, whose key has nulls', async () => {
      const app = await listApp(
        {
          sort: ['revenue', 'mean'],
          filter: { revenue: 'integer', size: ['small', 'large'] },
          summary: { all: { sum: 'revenue' } },
        },
        sourceOf(REPORT, ['shop', 'size'], [1]),
        asItIs,
      );
      const expected = await query(
        `${REPORT} HAVING SUM(cents) > 13000 AND size = 'small' ORDER BY revenue, (shop IS NULL), shop`,
        [1],
      );
      const search = 'filter[revenue][gt]=13000&filter[size]=small';
      expect(expected.length).toBeGreaterThan(40);
      expect(await app.rows(`${search}&sort=revenue`)).toEqual(expected);
      const all = expected.reduce((sum, { revenue }) => sum + Number(revenue), 0);
      expect(await app.summary(search)).toEqual({ all });

      const byMean = await app.rows('sort=-mean');
      expect(groupsOf(byMean).sort()).toEqual(groupsOf(await query(REPORT, [1])).sort());
      const means = byMean.map(({ mean }) => Number(mean));
      expect(means).toEqual(means.toSorted((a, b) => b - a));
    });

    it('walks a cursor by an enum that the route gives no type', async () => {
      const app = await listApp(
        { sort: ['size'] },
        sourceOf(REPORT, ['shop', 'size'], [1]),
        asItIs,
      );
      const walked = await app.walked('/cursor?sort=size&per_page=50');
      expect(groupsOf(walked).sort()).toEqual(groupsOf(await query(REPORT, [1])).sort());
    });

    it('keeps keys and filters that look like SQL, numbers or bytes as the texts that they are', async () => {
      const statements: string[] = [];
      const run: typeof runner.run = (sql, values) => (
        statements.push(sql),
        runner.run(sql, values)
      );
      const app = await listApp(
        { sort: ['no'], filter: { name: 'text' } },
        sourceOf('SELECT * FROM names', ['name', 'no'], [], run),
        asItIs,
      );
      expect(await app.rows()).toEqual(await query('SELECT * FROM names ORDER BY name, no'));
      expect(await app.walked('/cursor?per_page=8')).toEqual(await app.exported());
      for (const name of NAMES.filter((each) => each.trim()))
        expect(await app.data(`/page?filter[name]=${encodeURIComponent(name)}`)).toEqual(
          range(8).map((no) => ({ name, no })),
        );
      expect(statements.join()).not.toMatch(/DROP|o'k/);
    });

    it.each([[['id']], [['shop', 'place']]])(
      'reads a window function in a few large batches, by the key %s',
      async (key) => {
        const sql =
          'SELECT id, shop, cents, ROW_NUMBER() OVER (PARTITION BY shop ORDER BY id) AS place FROM sales';
        let runs = 0;
        // The wait stands for the run of a large statement.
        const run: typeof runner.run = async (...given) => (
          runs++,
          await sleep(250),
          runner.run(...given)
        );
        const app = await listApp({ sort: ['cents'] }, sourceOf(sql, key, [], run), asItIs);
        const order = ['cents', ...key].map((name) => `(${name} IS NULL), ${name}`);
        expect(await app.exported('sort=cents')).toEqual(
          await query(`SELECT * FROM (${sql}) t ORDER BY ${order.join()}`),
        );
        // The first rows, the keys, one row, and the rest, which SQLite's parameters cut in two. Usual batches would be six.
        expect(runs).toBeLessThanOrEqual(5);
      },
    );

    it('runs one statement at a time, as the connection of a transaction needs', async () => {
      const running = { now: 0, most: 0 };
      const run: typeof runner.run = async (...given) => {
        running.most = Math.max(running.most, ++running.now);
        await sleep(1);
        return Promise.resolve(runner.run(...given)).finally(() => running.now--);
      };
      const app = await listApp({}, sourceOf('SELECT id FROM sales', 'id', [], run));
      expect([(await app.exported()).length, running.most]).toEqual([SALES, 1]);
    });

    it("gives take() the first rows in the statement's own order", async () => {
      for (const limit of ['', 'LIMIT 4', 'LIMIT 40']) {
        const sql = `WITH ours AS (SELECT * FROM sales WHERE tenant = ?) SELECT id FROM ours ORDER BY cents DESC, id ${limit}`;
        const expected = (await query(sql, [2])).slice(0, 10);
        expect(await sourceOf(sql, 'id', [2])().take(10)).toEqual(expected);
      }
    });

    it('pages a union by a time that is NOT NULL', async () => {
      await query(
        `CREATE TABLE events (id int, at ${engine === 'postgres' ? 'timestamp' : 'datetime'} NOT NULL)`,
      );
      const rows = range(50).map(
        (id) => `(${id}, '2026-01-01 10:00:${String(id).padStart(2, '0')}')`,
      );
      await query(`INSERT INTO events VALUES ${rows.join()}`);
      const sql = 'SELECT * FROM events WHERE id < 9 UNION ALL SELECT * FROM events WHERE id >= 9';
      const app = await listApp({ filter: { at: 'datetime' } }, sourceOf(sql, 'at'));
      expect([await app.ids(), await app.ids('filter[at][null]=true')]).toEqual([range(50), []]);
    });

    it('fails if two rows share a key, also across the end of a page', async () => {
      const sql = 'SELECT id FROM sales WHERE id <= 200 UNION ALL SELECT 20 UNION ALL SELECT 150';
      const app = await listApp({}, sourceOf(sql, 'id'));
      for (const url of ['/page', '/cursor', '/page.ndjson'])
        expect(await failureOf(app.get(url))).toContain('a key that two rows share');
    });

    it("fails an export in which a group's key changes its spelling", async () => {
      const [type, name, respelled] = {
        sqlite: ['text COLLATE NOCASE', "'a' || id", 'UPPER(name)'],
        postgres: ['numeric', 'id', 'name * 1.0'],
        mysql: ['varchar(9)', "CONCAT('a', id)", 'UPPER(name)'],
      }[DIALECTS[engine]];
      await query(`CREATE TABLE spellings (name ${type})`);
      await query(`INSERT INTO spellings SELECT ${name} FROM sales WHERE id <= 140`);
      let runs = 0;
      const run: typeof runner.run = async (sql, values) => {
        if (++runs === 3) await query(`UPDATE spellings SET name = ${respelled}`);
        return runner.run(sql, values);
      };
      const sql = 'SELECT name FROM spellings GROUP BY name';
      const app = await listApp({}, sourceOf(sql, 'name', [], run));
      expect(await failureOf(app.get('/page.ndjson'))).toContain('not the same in each query');
    });

    it('says what is wrong with a statement or with its `run`', async () => {
      const tenant = 'SELECT * FROM sales WHERE tenant = ?';
      expect(sourceOf(tenant, 'id')).toThrow('has 0 parameters for 1 placeholders');
      expect(sourceOf(`${tenant} AND '?' <> ''`, 'id', [1])).toThrow('within a text');
      if (engine === 'sqlite') expect(sourceOf(`${tenant}1`, 'id', [1])).toThrow('a plain ?');
      expect(sourceOf(tenant, 'id', [undefined])).toThrow('parameters[0] is undefined');
      expect(sourceOf(tenant, 'id" --', [1])).toThrow('options.key');
      expect(() => fromSql(tenant as any, runner as any)).toThrow('{ sql, parameters }');
      for (const change of [
        (rows: any) => ({ rows }),
        (rows: any) => rows.map(({ id }: any) => ({ id })),
      ]) {
        const run: typeof runner.run = async (...given) => change(await runner.run(...given));
        const app = await listApp({}, sourceOf(tenant, 'id', [1], run));
        expect(await failureOf(app.get('/page'))).toContain('every column of the SQL');
      }
      const app = await listApp({ sort: ['nope'] }, sourceOf(tenant, 'id', [1]));
      expect(await failureOf(app.get('/page?sort=nope'))).toContain('nope');
    });

    it('filters a time that is declared as a date by its day', async () => {
      const at = engine === 'postgres' ? 'timestamp' : 'datetime';
      await query(`CREATE TABLE visits (id int, at ${at})`);
      await query(
        "INSERT INTO visits VALUES (1, '2026-03-01 23:59:59'), (2, '2026-03-02 10:00:00'), (3, '2026-03-02 11:00:00')",
      );
      const app = await listApp(
        { sort: ['at'], filter: { at: 'date' }, summary: { days: { countBy: 'at' } } },
        sourceOf('SELECT * FROM visits', 'id'),
      );
      expect(await app.ids('filter[at]=2026-03-02&sort=at')).toEqual([2, 3]);
      expect(await app.ids('filter[at][lte]=2026-03-01')).toEqual([1]);
      expect((await app.summary()).days[0]).toEqual({ value: '2026-03-02', count: 2 });
    });

    it.runIf(engine === 'sqlite').each([
      ['milliseconds', (time: Date) => time.getTime()],
      ['ISO text', (time: Date) => time.toISOString()],
      [
        "Sequelize's text",
        (time: Date) => time.toISOString().replace('T', ' ').replace('Z', ' +00:00'),
      ],
      ['another zone', (time: Date) => new Date(+time + 72e5).toISOString().replace('Z', '+02:00')],
    ])('reads a time that is stored as %s', async (_, store) => {
      const times = range(120).map((hour) => new Date(Date.UTC(2026, 2, 1, hour, 0, 0, 5)));
      const sql = `SELECT column1 AS id, column2 AS at FROM (VALUES ${times.map((_, at) => `(${at + 1}, ?)`).join()})`;
      const app = await listApp(
        { sort: ['at'], filter: { at: 'datetime' }, summary: { last: { max: 'at' } } },
        sourceOf(sql, 'id', times.map<unknown>(store)),
      );
      expect(await app.ids('sort=-at')).toEqual(range(120).reverse());
      expect(await app.ids('filter[at]=2026-03-01')).toEqual(range(23));
      expect(await app.ids('filter[at]=2026-03-01T03:00:00.005Z')).toEqual([3]);
      expect(await app.summary()).toEqual({ last: times.at(-1)!.toISOString() });
    });
  });
}
