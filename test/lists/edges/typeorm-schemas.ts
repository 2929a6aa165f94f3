import { fromTypeOrm } from 'nest-api-response/typeorm';
import { EntitySchema } from 'typeorm';
import { describe, expect, it, vi } from 'vitest';
import { DIALECTS, type Engine, openTypeOrm } from '../stores';
import { cursorOf, failureOf, idsOf, listApp, range, referenceIds } from './list-app';

const id = { type: 'int', primary: true };
const int = { type: 'int' };
const valuesOf = (count: number, row: (n: number) => unknown[]) =>
  `VALUES ${range(count)
    .map((n) => `(${row(n).map(String).join()})`)
    .join()}`;

/** Columns, keys and relations that are not what their metadata or JavaScript makes of them. */
export function typeOrmSchemas(engine: Engine, options: object) {
  const time = { sqlite: 'datetime', postgres: 'timestamptz', mysql: 'datetime' }[DIALECTS[engine]];
  const fineTime = DIALECTS[engine] === 'mysql' ? 'datetime(6)' : time;
  const utc = engine === 'postgres' ? 'Z' : '';
  async function open(schemas: object[], ...statements: string[]) {
    const entities = schemas.map((schema) => new EntitySchema<any>(schema as any));
    const database = await openTypeOrm({ ...options, entities });
    for (const sql of statements) await database.query(sql);
    const name = entities[0].options.name;
    return {
      database,
      source: () => fromTypeOrm(database.getRepository(name)),
      idsBy: async (sql: string) => referenceIds(await database.query(sql)),
    };
  }

  describe(`TypeORM's schemas on ${engine}`, () => {
    it('takes a time without microseconds for its whole millisecond', async () => {
      const fractions = ['122999', '123000', '123456', '123999', '124000'];
      const { source } = await open(
        [{ name: 'moments', columns: { id, at: { type: time } } }],
        `CREATE TABLE moments (id int PRIMARY KEY, at ${fineTime} NOT NULL)`,
        `INSERT INTO moments ${valuesOf(5, (n) => [n, `'2026-01-01 10:00:00.${fractions[n - 1]}${utc}'`])}`,
      );
      const app = await listApp({ filter: { at: 'datetime' } }, source);
      const expected = {
        eq: [2, 3, 4],
        ne: [1, 5],
        gt: [5],
        gte: [2, 3, 4, 5],
        lt: [1],
        lte: [1, 2, 3, 4],
      };
      for (const [op, ids] of Object.entries(expected))
        expect(await app.ids(`filter[at][${op}]=2026-01-01T10:00:00.123Z`), op).toEqual(ids);
      expect(await app.ids('filter[at]=2026-01-01T10:00:00.123000Z')).toEqual([2]);
      if (DIALECTS[engine] === 'mysql') {
        const sorted = await listApp({ sort: ['at'] }, source);
        expect(
          (await sorted.get(`/cursor?sort=at&cursor=${cursorOf('at', '>', 'infinity', 1)}`)).status,
        ).toBe(422);
      }
    });

    it("gives a column's transformer text for a text filter, and a number for a number", async () => {
      const code = {
        ...int,
        transformer: { to: (text: string) => text.replace(/^0+/, ''), from: String },
      };
      const flag = {
        type: Boolean,
        transformer: { to: (on: boolean) => !on, from: (off: boolean) => !off },
      };
      const { source, idsBy } = await open(
        [{ name: 'coded', columns: { id, code, flag } }],
        'CREATE TABLE coded (id int PRIMARY KEY, code int NOT NULL, flag boolean NOT NULL)',
        `INSERT INTO coded ${valuesOf(120, (n) => [n, 12340 + n, n % 3 === 0])}`,
      );
      const app = await listApp({ sort: ['flag'], filter: { code: 'text' } }, source);
      expect(await app.ids('filter[code][in]=12345,012346')).toEqual([5, 6]);
      expect(await app.ids('sort=flag')).toEqual(
        await idsBy('SELECT id FROM coded ORDER BY flag, id'),
      );
    });

    it("believes no type of a view's column, nor of a computed one", async () => {
      const mean = {
        type: Number,
        virtualProperty: true,
        query: (alias: string) => `SELECT AVG(n) FROM plain WHERE plain.id % 50 = ${alias}.id % 50`,
      };
      const { source, idsBy } = await open(
        [
          {
            name: 'figures',
            type: 'view',
            expression: '1',
            columns: {
              id: { type: Number },
              half: { type: Number },
              third: { type: Number },
              total: { type: String },
              mean,
            },
          },
        ],
        'CREATE TABLE plain (id int PRIMARY KEY, n int)',
        `INSERT INTO plain ${valuesOf(150, (n) => [n, (n * n) % 13])}`,
        'CREATE VIEW figures AS SELECT id, AVG(n * 0.5) AS half, SUM(n) AS total, SUM(n) / 3.0 AS third FROM plain GROUP BY id',
      );
      const app = await listApp(
        {
          key: 'id',
          sort: ['half', 'total', 'third', 'mean'],
          filter: { half: 'number', total: 'decimal' },
        },
        source,
      );
      for (const [query, sql] of [
        ['sort=half&filter[half][gt]=1.2', 'WHERE half > 1.2 ORDER BY half, id'],
        ['sort=-total&filter[total][gte]=4', 'WHERE total >= 4 ORDER BY total DESC, id DESC'],
        ['sort=-third', 'ORDER BY third DESC, id DESC'],
        ['sort=mean', `ORDER BY (${mean.query('figures')}), id`],
      ])
        expect(await app.ids(query), query).toEqual(await idsBy(`SELECT id FROM figures ${sql}`));
    });

    it('writes the bytes of a key in a cursor as \\x and hex digits, and reads them back', async () => {
      const type = { sqlite: 'blob', postgres: 'bytea', mysql: 'binary' }[DIALECTS[engine]];
      const bytes = (n: number) => (engine === 'postgres' ? `'\\xf${n}00'` : `X'f${n}00'`);
      const { source } = await open(
        [{ name: 'hashed', columns: { id: { type, primary: true }, no: int } }],
        `CREATE TABLE hashed (id ${type === 'binary' ? 'binary(2)' : type} PRIMARY KEY, no int)`,
        `INSERT INTO hashed ${valuesOf(3, (n) => [bytes(n), n])}`,
      );
      const app = await listApp({}, source);
      const cursor = '2.WyIiLCI-IiwiXFx4ZjEwMCJd';
      expect(cursor).toBe(cursorOf('', '>', '\\xf100'));
      expect((await app.get('/cursor?per_page=1')).body.meta.pagination.next_cursor).toBe(cursor);
      expect(idsOf(await app.data(`/cursor?cursor=${cursor}`))).toEqual([2, 3]);
    });

    it('sorts texts that share their first 1,100 characters', async () => {
      const { source } = await open(
        [{ name: 'essays', columns: { id, body: { type: 'text' } } }],
        'CREATE TABLE essays (id int PRIMARY KEY, body text NOT NULL)',
        `INSERT INTO essays ${valuesOf(150, (n) => [n, `'${'a'.repeat(1100)}${999 - n}'`])}`,
      );
      expect(await (await listApp({ sort: ['body'] }, source)).ids('sort=body')).toEqual(
        range(150).reverse(),
      );
    });

    it('finds the Turkish İ and ı in any case', async () => {
      const names = ['İzmir', 'Diyarbakır', 'Iğdır', 'Berlin'];
      const icu = engine === 'postgres';
      const { source } = await open(
        [{ name: 'towns', columns: { id, name: { type: 'varchar' } } }],
        ...(icu
          ? [
              "CREATE COLLATION blind (provider = icu, locale = 'und-u-ks-level2', deterministic = false)",
            ]
          : []),
        `CREATE TABLE towns (id int PRIMARY KEY, name varchar(20) ${icu ? 'COLLATE blind' : ''})`,
        `INSERT INTO towns ${valuesOf(4, (n) => [n, `'${names[n - 1]}'`])}`,
      );
      const app = await listApp({ search: ['name'] }, source);
      const words = { İZMİR: 1, izmir: 1, DİYARBAKIR: 2, DIYARBAKIR: 2, ığdır: 3, BERL: 4 };
      for (const [word, expected] of Object.entries(words))
        expect(await app.ids(`q=${encodeURIComponent(word)}`), word).toEqual([expected]);
    });

    it('fails where TypeORM makes one entity of two rows, or an export finds two rows with one key', async () => {
      const { source, database } = await open(
        [{ name: 'twins', type: 'view', expression: '1', columns: { id: int, n: int } }],
        'CREATE TABLE twins (id int, n int)',
        `INSERT INTO twins ${valuesOf(150, (n) => [Math.max(n, 2), n])}, (150, 150)`,
      );
      const app = await listApp({ key: 'id', sort: ['n'] }, source);
      expect(await failureOf(app.get('/page?sort=-n'))).toContain(
        'cannot tell some rows of twins apart',
      );
      await database.query('DELETE FROM twins WHERE id = 150');
      expect(await failureOf(app.get('/page.ndjson?sort=n'))).toContain(
        'a key that two rows share',
      );
    });

    it('gives an entity that two rows share the related rows that each of them allows', async () => {
      const { database } = await open(
        [
          {
            name: 'visits',
            columns: { id, shop: int },
            relations: {
              owner: { type: 'many-to-one', target: 'guests', joinColumn: { name: 'guest' } },
            },
          },
          {
            name: 'guests',
            columns: { id },
            relations: { notes: { type: 'one-to-many', target: 'notes', inverseSide: 'owner' } },
          },
          {
            name: 'notes',
            columns: { id, shop: int },
            relations: {
              owner: { type: 'many-to-one', target: 'guests', joinColumn: { name: 'guest' } },
            },
          },
        ],
        'CREATE TABLE guests (id int PRIMARY KEY)',
        'INSERT INTO guests VALUES (1)',
        ...['visits', 'notes'].flatMap((table) => [
          `CREATE TABLE ${table} (id int PRIMARY KEY, shop int, guest int)`,
          `INSERT INTO ${table} VALUES (1, 1, 1), (2, 2, 1), (3, 2, 1)`,
        ]),
      );
      for (const method of ['leftJoin', 'leftJoinAndSelect'] as const) {
        const builder = database
          .createQueryBuilder('visits', 'v')
          [method]('v.owner', 'g')
          .leftJoin('g.notes', 'n', 'n.shop = v.shop');
        const rows = await (
          await listApp({}, () => fromTypeOrm(builder))
        ).rows('include=owner.notes');
        expect(rows.map(({ owner }) => idsOf(owner.notes))).toEqual([[1], [2, 3], [2, 3]]);
      }
    });

    it("refuses too many related rows before it loads their eager lists, and keeps those to the handler's join", async () => {
      const toOne = (target: string) => ({
        owner: { type: 'many-to-one', target, joinColumn: { name: 'owner_id' } },
      });
      const toMany = (target: string, eager: boolean) => ({
        items: { type: 'one-to-many', target, inverseSide: 'owner', eager },
      });
      const { source, database } = await open(
        [
          { name: 'buyers', columns: { id }, relations: toMany('baskets', false) },
          {
            name: 'baskets',
            columns: { id },
            relations: { ...toOne('buyers'), ...toMany('wares', true) },
          },
          { name: 'wares', columns: { id }, relations: toOne('baskets') },
        ],
        ...['buyers', 'baskets', 'wares'].map(
          (table) => `CREATE TABLE ${table} (id int PRIMARY KEY, owner_id int)`,
        ),
        `INSERT INTO buyers ${valuesOf(2, (n) => [n, 0])}`,
        `INSERT INTO baskets ${valuesOf(400, (n) => [n, n <= 30 ? 1 : 2])}`,
        `INSERT INTO wares ${valuesOf(800, (n) => [n, Math.ceil(n / 2)])}`,
      );
      const afterLoad = vi.fn();
      database.subscribers.push({ afterLoad });
      const app = await listApp({}, source, { options: { limits: { includedObjects: 100 } } });
      expect((await app.get('/page?include=items')).status).toBe(422);
      expect(afterLoad).toHaveBeenCalledTimes(2);
      const narrowed = database
        .createQueryBuilder('buyers', 'b')
        .leftJoin('b.items', 'k')
        .leftJoin('k.items', 'w', 'w.id < 4');
      const [buyer] = await (
        await listApp({}, () => fromTypeOrm(narrowed))
      ).data('/page?include=items.items');
      expect(idsOf(buyer.items.flatMap((basket: any) => basket.items))).toEqual([1, 2, 3]);
      const [{ items }] = await app.data('/page?include=items.items&per_page=1');
      expect(idsOf(items.flatMap((basket: any) => basket.items)).sort((a, b) => a - b)).toEqual(
        range(60),
      );
    });

    it('keeps apart two entities that inherit one table', async () => {
      const { source } = await open(
        [
          {
            name: 'Boss',
            type: 'entity-child',
            target: Boss,
            discriminatorValue: 'boss',
            columns: {},
            relations: { items: { type: 'one-to-many', target: 'Clerk', inverseSide: 'owner' } },
          },
          {
            name: 'Clerk',
            type: 'entity-child',
            target: Clerk,
            discriminatorValue: 'clerk',
            columns: {},
            relations: {
              owner: { type: 'many-to-one', target: 'Boss', joinColumn: { name: 'boss' } },
            },
          },
          {
            name: 'Person',
            target: Person,
            tableName: 'staff',
            inheritance: { pattern: 'STI', column: { name: 'kind', type: 'varchar' } },
            columns: { id },
          },
        ],
        'CREATE TABLE staff (id int PRIMARY KEY, kind varchar(9), boss int)',
        "INSERT INTO staff VALUES (1, 'boss', NULL), (2, 'boss', 1), (3, 'clerk', 1), (4, 'clerk', 2)",
      );
      const app = await listApp({ filter: { 'items.id': 'integer' } }, source);
      expect(await app.rows('include=items&filter[items.id][lt]=4')).toEqual([
        { id: 1, items: [{ id: 3 }] },
      ]);
    });

    it.runIf(engine === 'postgres')('includes through a join table in another schema', async () => {
      const joinTable = {
        name: 'links',
        schema: 'aside',
        joinColumn: { name: 'post' },
        inverseJoinColumn: { name: 'label' },
      };
      const { source } = await open(
        [
          {
            name: 'posts',
            columns: { id },
            relations: { tags: { type: 'many-to-many', target: 'labels', joinTable } },
          },
          { name: 'labels', columns: { id } },
        ],
        'CREATE SCHEMA aside; CREATE TABLE aside.links AS SELECT 1 AS post, 2 AS label',
        'CREATE TABLE posts AS SELECT 1 AS id; CREATE TABLE labels AS SELECT generate_series(1, 3) AS id',
      );
      expect(await (await listApp({}, source)).rows('include=tags')).toEqual([
        { id: 1, tags: [{ id: 2 }] },
      ]);
    });

    it.runIf(DIALECTS[engine] === 'mysql')(
      'walks an enum of many values, and a nullable one, as text',
      async () => {
        const values = ['g', 'c', 'e', 'a', 'f', 'b', 'd'];
        const { source, idsBy } = await open(
          [
            {
              name: 'graded',
              columns: { id, grade: { type: 'enum', enum: values, nullable: true } },
            },
          ],
          `CREATE TABLE graded (id int PRIMARY KEY, grade enum('${values.join("','")}'))`,
          `INSERT INTO graded ${valuesOf(50, (n) => [n, n % 8 || null])}`,
        );
        const app = await listApp({ sort: ['grade'] }, source);
        const expected = await idsBy(
          'SELECT id FROM graded ORDER BY grade IS NULL, CONCAT(grade), id',
        );
        expect([await app.ids('sort=grade'), await app.ids('sort=-grade')]).toEqual([
          expected,
          expected.toReversed(),
        ]);
      },
    );
  });
}

class Person {}
class Boss extends Person {}
class Clerk extends Person {}
