import { fromSql } from 'nest-api-response/sql';
import { fromTypeOrm } from 'nest-api-response/typeorm';
import { EntitySchema } from 'typeorm';
import { describe, expect, it } from 'vitest';
import { idsOf, listApp, range } from '../lists/edges/list-app';
import { typeOrmRunner } from '../lists/sql-runners';
import { openTypeOrm } from '../lists/stores';
import { startSqlServer } from './support/databases';

/* The optimizers of MySQL's long-term release and of its latest one mishandle different statements. */

describe.each([
  ['8', process.env.MYSQLD_8],
  ['9', process.env.MYSQLD],
])('on MySQL %s', async (major, command) => {
  const { options } = await (await startSqlServer('mysql', command))('posts');
  const columns = {
    id: { type: 'int', primary: true },
    kind: { type: 'varchar' },
    tags: { type: 'json' },
    custom: { type: 'json' },
  } as const;
  const entities = [
    new EntitySchema<any>({ name: 'posts', columns }),
    new EntitySchema<any>({
      name: 'posts_view',
      type: 'view',
      expression: '',
      columns: { ...columns, id: { type: 'int' } },
    }),
  ];
  const database = await openTypeOrm({ ...options, entities });
  const runner = await typeOrmRunner('mysql', options);
  const rows = range(30).map(
    (id) => `(${id}, 'k${id % 2}', '["${id % 7 === 0 ? 'a' : 'b'}"]', '{"rank": "${id % 4}"}')`,
  );
  await database.query(
    'CREATE TABLE posts (id int PRIMARY KEY, kind varchar(9), tags json, custom json)',
  );
  await database.query(`INSERT INTO posts VALUES ${rows.join()}`);
  await database.query(
    'CREATE VIEW posts_view AS SELECT id + 0 AS id, kind, tags, custom FROM posts',
  );

  it('runs that version', async () => {
    const [{ version }] = await database.query('SELECT VERSION() AS version');
    expect(version.split('.')[0], 'Set MYSQLD_8 and MYSQLD to the paths of mysqld.').toBe(major);
  });

  it.each([
    ['TypeORM', () => fromTypeOrm(database.getRepository('posts'))],
    ['fromSql()', () => fromSql({ sql: 'SELECT * FROM posts' }, { ...runner, key: 'id' })],
  ])('filters and counts by a JSON array with %s', async (_name, source) => {
    const filter = { tags: { type: 'text', operators: ['eq', 'none'] }, kind: 'text' } as const;
    const app = await listApp({ filter, summary: { kinds: { countBy: 'kind' } } }, source);
    for (const [query, where] of [
      ['filter[tags]=a', `JSON_CONTAINS(tags, '"a"')`],
      ['filter[tags][none]=a', `NOT JSON_CONTAINS(tags, '"a"')`],
    ]) {
      const matching = `FROM posts WHERE ${where}`;
      expect(await app.ids(query)).toEqual(
        idsOf(await database.query(`SELECT id ${matching} ORDER BY id`)),
      );
      const counts = await database.query(
        `SELECT kind AS value, COUNT(*) + 0e0 AS count ${matching} GROUP BY kind ORDER BY kind`,
      );
      expect((await app.summary(query)).kinds).toEqual(counts);
    }
  });

  it('sorts the distinct rows of a view by a path into JSON', async () => {
    const app = await listApp(
      { sort: ['custom.rank'], filter: { 'custom.rank': 'text' }, key: 'id' },
      () => fromTypeOrm(database.createQueryBuilder('posts_view', 'post').distinct()),
    );
    const expected = await database.query(`SELECT id FROM posts ORDER BY custom->>'$.rank', id`);
    expect(await app.ids('sort=custom.rank')).toEqual(idsOf(expected));
  });
});
