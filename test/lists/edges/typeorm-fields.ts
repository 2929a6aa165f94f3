import { fromTypeOrm } from 'nest-api-response/typeorm';
import { EntitySchema } from 'typeorm';
import { describe, expect, it, vi } from 'vitest';
import { fillLibrary } from '../differential/library';
import { entitiesOf } from '../differential/typeorm-subject';
import { DIALECTS, type Engine, openTypeOrm } from '../stores';
import { fillDocuments, JSON_ORDERS, jsonFilterTests, thenTheRest } from './json-values';
import { failureOf, idsOf, listApp, range, referenceIds } from './list-app';

const id = { type: 'int', primary: true };

/** Derived fields and summaries, against plain SQL. */
export async function typeOrmFields(engine: Engine, options: object) {
  const logQuery = vi.fn();
  const logger = { logQuery, logQueryError() {}, log() {} };
  const database = await openTypeOrm({
    ...options,
    logger,
    entities: entitiesOf('integer', engine),
  });
  await fillLibrary(engine, (sql) => database.query(sql));
  const books = () => database.createQueryBuilder('books', 'b');
  const booksBy = async (order: string, where = '1 = 1') =>
    referenceIds(
      await database.query(
        `SELECT b.id FROM books_integer b WHERE b.deleted_at IS NULL AND ${where} ORDER BY ${order}`,
      ),
    );
  async function open(name: string, columns: object, ...statements: string[]) {
    for (const sql of statements) await database.query(sql);
    const entities = [new EntitySchema<any>({ name, columns: { id, ...columns } } as any)];
    const own = await openTypeOrm({ ...options, entities });
    return () => fromTypeOrm(own.getRepository(name));
  }
  const json = { sqlite: 'simple-json', postgres: 'jsonb', mysql: 'json' }[DIALECTS[engine]];
  const custom = { type: json, nullable: true };
  const documents = await open('documents', { custom }, ...fillDocuments(engine));

  describe(`TypeORM's derived fields on ${engine}`, () => {
    jsonFilterTests(documents);

    it.each(JSON_ORDERS)('sorts JSON as %s, and walks it row by row', async (type, ids) => {
      const app = await listApp({ sort: ['custom.v'], filter: { 'custom.v': type } }, documents);
      expect(await app.ids('sort=custom.v')).toEqual(thenTheRest(ids));
      const walked = await app.walked('/cursor?sort=-custom.v&per_page=1');
      expect(idsOf(walked)).toEqual(thenTheRest(ids).reverse());
    });

    it('searches a path as text, and asks for a type to sort by it', async () => {
      expect(await (await listApp({ search: ['custom.v'] }, documents)).ids('q=neil')).toEqual([
        13,
      ]);
      const app = await listApp({ sort: ['custom.v'] }, documents);
      expect(await failureOf(app.get('/page'))).toContain('Declare one in `filter`');
    });

    it("still looks in the stored text of a JSON column's object", async () => {
      const app = await listApp({ filter: { custom: 'text' } }, documents);
      // PostgreSQL and MySQL reformat the JSON that they store.
      const text = ['postgres', 'mysql'].includes(engine) ? '"v": "a"' : '"v":"a"';
      expect(await app.ids(`filter[custom][contains]=${encodeURIComponent(text)}`)).toEqual([23]);
      expect(await app.ids('filter[custom][null]=true')).toEqual([1]);
    });

    it('still sorts a simple-array as its text', async () => {
      const app = await listApp({ sort: ['words'], filter: { words: 'text' } }, () =>
        fromTypeOrm(books()),
      );
      expect(await app.ids('sort=words&filter[words][all]=bo,ada')).toEqual(
        await booksBy('b.words, b.id', "b.words LIKE '%bo,ada'"),
      );
    });

    it.runIf(engine === 'postgres')("compares an array's elements by their own type", async () => {
      const source = await open(
        'arrays',
        {
          sizes: { type: 'smallint', array: true },
          moods: { type: 'enum', enum: ['sad', 'glad'], array: true },
          days: { type: 'date', array: true },
        },
        "CREATE TYPE mood AS ENUM ('sad', 'glad')",
        'CREATE TABLE arrays (id int PRIMARY KEY, sizes smallint[], moods mood[], days date[])',
        `INSERT INTO arrays VALUES (1, '{9,20}', '{glad}', '{2026-01-02}'), (2, '{10,NULL}', '{sad,glad}', '{}'), (3, '{}', '{}', '{2026-01-01}')`,
      );
      const filter = { sizes: 'integer', moods: ['sad', 'glad'], days: 'date' } as const;
      const summary = { size: { sum: 'sizes' }, day: { max: 'days' }, moods: { countBy: 'moods' } };
      const app = await listApp({ filter, summary }, source);
      expect(await app.ids('filter[sizes][gt]=9&filter[sizes][lt]=20')).toEqual([2]);
      expect(await app.ids('filter[sizes][none]=10,99999')).toEqual([1, 3]);
      expect(await app.ids('filter[moods][all]=sad,glad')).toEqual([2]);
      expect(await app.ids('filter[days][gte]=2026-01-02')).toEqual([1]);
      expect(await app.summary()).toEqual({
        size: 39,
        day: '2026-01-02',
        moods: [
          ['glad', 2],
          ['sad', 1],
          [null, 1],
        ].map(([value, count]) => ({ value, count })),
      });
      const sorted = await listApp({ sort: ['sizes'] }, source);
      expect(await failureOf(sorted.get('/page'))).toContain('of which a row has many');
    });

    it('does not take a hidden row of a many-to-many relation for a null', async () => {
      const builder = () => books().leftJoin('b.tags', 't', 't.id > 1');
      const app = await listApp({ filter: { 'tags.name': 'text' } }, () => fromTypeOrm(builder()));
      expect(await app.ids('filter[tags.name][null]=true')).toEqual(
        await booksBy('b.id', 'b.id NOT IN (SELECT book_id FROM tagged_integer WHERE tag_id > 1)'),
      );
    });

    it.each([
      ['a quotient', 'b.id % 50 / 7.0'],
      ['a float', '(b.id % 50) * 1e-1'],
      ...(engine === 'postgres'
        ? [['a rank', `ts_rank(to_tsvector(b.title || ' bo' || repeat(' ada', b.id % 7)), 'ada')`]]
        : []),
      ['a text', 'UPPER(b.title)'],
      ['a comparison', 'b.cents > :limit'],
      [
        'a subquery',
        '(SELECT MAX(r.stars) + 0 FROM reviews_integer r WHERE r.book_no = b.no AND r.stars < :limit)',
      ],
    ])('sorts by %s that the handler selects, without being told its type', async (_, sql) => {
      const plain = `(${sql.replace(':limit', '300')})`;
      const expected = await booksBy(`${plain} IS NULL DESC, ${plain} DESC, b.id DESC`);
      for (const builder of [books, () => books().leftJoinAndSelect('b.reviews', 'v')]) {
        const source = () =>
          fromTypeOrm(builder().addSelect(sql, 'rank').setParameter('limit', 300));
        expect(await (await listApp({ sort: ['rank'] }, source)).ids('sort=-rank')).toEqual(
          expected,
        );
      }
    });

    it('sorts by a joined subquery, unless that gives a row several values', async () => {
      const joining = (sql: string) => () =>
        fromTypeOrm(
          books().leftJoin(`(${sql})`, 's', 's.book_no = b.no').addSelect('s.stars', 'stars'),
        );
      const declaration = { sort: ['stars'], filter: { stars: 'integer' } } as const;
      const summed = 'SELECT book_no, SUM(stars) AS stars FROM reviews_integer GROUP BY book_no';
      const sum = '(SELECT SUM(stars) FROM reviews_integer WHERE book_no = b.no)';
      expect(
        await (await listApp(declaration, joining(summed))).ids('sort=stars&filter[stars][gt]=4'),
      ).toEqual(await booksBy(`${sum}, b.id`, `${sum} > 4`));
      const repeated = await listApp(
        declaration,
        joining('SELECT book_no, stars FROM reviews_integer'),
      );
      for (const path of ['page', 'cursor', 'page.ndjson'])
        expect(await failureOf(repeated.get(`/${path}?sort=stars`))).toContain('several values');
    });

    it('counts through a to-one relation, with 0 where that is missing', async () => {
      const source = () => fromTypeOrm(database.getRepository('reviews'));
      const app = await listApp({ sort: ['book.tags._count'] }, source);
      const count = `(SELECT COUNT(*) FROM tagged_integer t JOIN books_integer b ON b.id = t.book_id
        WHERE b.id = r.book_id AND b.deleted_at IS NULL)`;
      const sql = `SELECT id FROM reviews_integer r WHERE deleted_at IS NULL ORDER BY ${count}, id`;
      expect(await app.ids('sort=book.tags._count')).toEqual(
        referenceIds(await database.query(sql)),
      );
    });

    it.each([
      ['reviews.book.tags._count', 'a row would have many such counts'],
      ['author._count', 'not a field of its source'],
      ['stars', 'it reads "r", of which a row has many'],
    ])('refuses to filter by %s', async (field, message) => {
      const builder = () => books().leftJoin('b.reviews', 'r').addSelect('r.stars + 1', 'stars');
      const app = await listApp({ filter: { [field]: 'integer' } }, () => fromTypeOrm(builder()));
      expect(await failureOf(app.get('/page'))).toContain(message);
    });
  });

  describe(`TypeORM's summaries on ${engine}`, () => {
    it('takes one query for all sums and extremes, and one for each facet', async () => {
      const countQueries = async (summary: any, url: string) => {
        const app = await listApp({ summary }, () =>
          fromTypeOrm(books().leftJoinAndSelect('b.tags', 't')),
        );
        logQuery.mockClear();
        expect((await app.get(url)).status).toBe(200);
        return logQuery.mock.calls.length;
      };
      const figures = {
        a: { sum: 'price' },
        b: { avg: 'reviews.stars' },
        c: { max: 'tags.name' },
        d: { min: 'words' },
        e: { sum: 'reviews._count' },
      };
      const facets = { f: { countBy: 'title' }, g: { countBy: 'tags.name' } };
      expect(await countQueries(undefined, '/page')).toBe(2);
      expect(await countQueries(figures, '/page')).toBe(3);
      expect(await countQueries({ ...figures, ...facets }, '/page')).toBe(5);
      expect(await countQueries(facets, '/page.ndjson')).toBe(
        await countQueries(undefined, '/page.ndjson'),
      );
    });

    it('adds up money, big integers and floats exactly', async () => {
      const time = { sqlite: 'datetime', postgres: 'timestamp', mysql: 'datetime' }[
        DIALECTS[engine]
      ];
      const rows = range(3000).map(
        (n) =>
          `(${n}, ${n % 2 ? '98765432109.87' : '0.1'}, ${n === 1 ? '9007199254740993' : n % 150}, 0.1, '2026-03-0${1 + (n % 3)} 10:00:00', '2026-03-0${1 + (n % 3)}', ${n % 3 === 0})`,
      );
      const source = await open(
        'payments',
        {
          amount: { type: 'decimal', precision: 20, scale: 2 },
          big: { type: 'bigint' },
          ratio: { type: 'float' },
          at: { type: time },
          due: { type: 'date' },
          paid: { type: 'boolean' },
        },
        `CREATE TABLE payments (id int PRIMARY KEY, amount decimal(20, 2), big bigint, ratio ${engine === 'postgres' ? 'real' : 'float'}, at ${time}, due date, paid boolean)`,
        `INSERT INTO payments VALUES ${rows.join()}`,
      );
      const summary = {
        total: { sum: 'amount' },
        mean: { avg: 'amount' },
        least: { min: 'amount' },
        big: { sum: 'big' },
        biggest: { max: 'big' },
        ratio: { sum: 'ratio' },
        last: { max: 'id' },
        first: { min: 'at' },
        due: { max: 'due' },
        paid: { countBy: 'paid' },
      };
      const filter = { ratio: 'number', id: 'integer', at: 'datetime' } as const;
      const app = await listApp({ filter, summary }, source, { transformer: (row: any) => row });
      const [{ at: first }] = await app.data('/page?filter[id]=3');
      expect(await app.summary()).toEqual({
        total: '148148148164955.00',
        mean: '49382716054.985',
        least: '0.10',
        big: String(9007199254740993n + 223_499n),
        biggest: '9007199254740993',
        ratio: 300,
        last: 3000,
        first,
        due: '2026-03-03',
        paid: [
          { value: false, count: 2000 },
          { value: true, count: 1000 },
        ],
      });
      const timeZone = 'Pacific/Kiritimati';
      const byDay = await listApp({ filter: { at: 'date' }, summary }, source, {
        options: { timeZone },
      });
      expect((await byDay.summary()).first).toBe(
        new Date(first).toLocaleDateString('sv', { timeZone }),
      );
      const none = await app.summary('filter[id][lt]=0');
      expect(none).toMatchObject({ total: '0', ratio: 0, mean: null, first: null, paid: [] });

      const { values } = await (
        await listApp({ summary: { values: { countBy: 'big' } } }, source)
      ).summary();
      expect(values).toEqual(
        [0, ...range(100).slice(1)].map((n) => ({ value: String(n), count: 20 })),
      );
      const asInteger = await listApp({ filter: { big: 'integer' }, summary }, source);
      expect(await failureOf(asInteger.get('/page'))).toContain(
        `Declare the filter "big" as 'decimal'`,
      );
    });

    it('refuses to add up what a transformer changes by more than its decimal point', async () => {
      const transformer = { from: (cents: number) => cents + 1, to: (value: number) => value - 1 };
      const source = await open('books_integer', { cents: { type: 'int', transformer } });
      const summed = await listApp({ summary: { total: { sum: 'cents' } } }, source);
      expect(await failureOf(summed.get('/page'))).toContain('the database cannot add them up');
      const extreme = await listApp({ summary: { most: { max: 'cents' } } }, source);
      expect(await extreme.summary()).toEqual({ most: 4201 });
    });
  });
}
