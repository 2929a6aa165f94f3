import { fromTypeOrm } from 'nest-api-response/typeorm';
import { SelectQueryBuilder } from 'typeorm';
import { describe, expect, it, vi } from 'vitest';
import { fillLibrary } from '../differential/library';
import { entitiesOf } from '../differential/typeorm-subject';
import { DIALECTS, type Engine, openTypeOrm } from '../stores';
import { listApp, range } from './list-app';

/** A later page has its count in the statement of its rows. The count must be that of plain SQL all the same. */
export async function typeOrmCounts(engine: Engine, options: object) {
  const logQuery = vi.fn();
  const logger = { logQuery, logQueryError() {}, log() {} };
  const entities = entitiesOf('integer', engine);
  const database = await openTypeOrm({ ...options, logger, entities });
  await fillLibrary(engine, (sql) => database.query(sql));
  const books = () => database.createQueryBuilder('books', 'b');
  const countWhere = async (sql: string) => {
    const from = `FROM books_integer b WHERE b.deleted_at IS NULL AND ${sql}`;
    return Number((await database.query(`SELECT COUNT(*) AS total ${from}`))[0].total);
  };
  const pagesOf = async (builder: () => any) => {
    const app = await listApp({ filter: { id: 'integer' } }, () => fromTypeOrm(builder()));
    return async (query: string) => {
      logQuery.mockClear();
      const { data, meta } = (await app.get(`/page?per_page=4&${query}`)).body;
      const statements = logQuery.mock.calls.length;
      return { rows: data.length, total: meta.pagination.total, statements };
    };
  };

  describe(`TypeORM's count of a page on ${engine}`, () => {
    it.each([
      ['one table', books],
      ['a join that repeats rows', () => books().leftJoinAndSelect('b.tags', 't')],
    ])('is right on every page of %s, also on an empty one', async (_, builder) => {
      const read = await pagesOf(() => builder().where('b.id > :id', { id: 7 }));
      const total = await countWhere('b.id > 7 AND b.id < 60');
      expect(total).toBeGreaterThan(8);
      const page = (number: number) => read(`filter[id][lt]=60&page=${number}`);
      expect([await page(1), await page(2), await page(99)]).toEqual([
        { rows: 4, total, statements: 2 },
        { rows: 4, total, statements: DIALECTS[engine] === 'mysql' ? 2 : 1 },
        { rows: 0, total, statements: 2 },
      ]);
      expect(await read('filter[id][lt]=0&page=2')).toMatchObject({ rows: 0, total: 0 });
    });

    it('is not worked out for a first page that is short', async () => {
      const read = await pagesOf(books);
      const total = await countWhere('b.id < 4');
      expect(await read('filter[id][lt]=4')).toEqual({ rows: total, total, statements: 1 });
      expect(logQuery.mock.calls[0][0]).not.toContain('COUNT');
    });

    it('takes as many values as the database does', async () => {
      const ids = range(40_000).map((id) => id * 2);
      const read = await pagesOf(() =>
        books().where('b.id IN (:...ids)', {
          ids: ids.slice(0, engine === 'sqlite' ? 20_000 : undefined),
        }),
      );
      expect(await read('page=2')).toMatchObject({
        rows: 4,
        total: await countWhere('b.id % 2 = 0'),
      });
    });

    it('keeps to a condition that a patch of TypeORM adds as the query runs', async () => {
      const read = await pagesOf(books);
      const narrow = (name: 'getRawAndEntities' | 'getRawMany') => {
        const run = SelectQueryBuilder.prototype[name];
        return vi.spyOn(SelectQueryBuilder.prototype, name).mockImplementation(function (
          this: any,
        ) {
          return run.call(this.andWhere('b.id < :below', { below: 30 })) as any;
        });
      };
      using _entities = narrow('getRawAndEntities');
      using _rawRows = narrow('getRawMany');
      expect(await read('page=2')).toMatchObject({ rows: 4, total: await countWhere('b.id < 30') });
    });
  });
}
