import * as fc from 'fast-check';
import { fromSql } from 'nest-api-response/sql';
import { type Runner, writeFor } from '../sql-runners';
import type { Subject } from './differential';
import type { Allowed } from './fields';

export const SQL_SCHEMAS = ['integer', 'pair', 'binary', 'time', 'view'] as const;
export type SqlSchema = (typeof SQL_SCHEMAS)[number];

export const KEYS = {
  integer: ['id'],
  pair: ['shelf', 'id'],
  binary: ['id'],
  time: ['id', 'at'],
  view: ['code'],
};

/** The fields that a flat statement can give. `labels` and `list` are arrays only where their filter says so. */
export const FLAT_FIELDS = [
  'title',
  'published',
  'cents',
  'score',
  'rank',
  'publisher.name',
  'author.name',
  'custom.region',
  'custom.size.kg',
  'author.custom.region',
  'reviews._count',
  'labels',
  'list',
];

export const SHAPES = ['plain', 'grouped', 'union', 'with', 'window', 'limited'] as const;

const queries = fc.record({
  shape: fc.constantFrom(...SHAPES),
  where: fc.constantFrom('b.tenant = ?', 'b.tenant = ? OR b.published IS NULL', 'b.tenant <> ?'),
  authorJoin: fc.constantFrom('LEFT JOIN', 'LEFT JOIN', 'JOIN'),
  onAuthor: fc.constantFrom('a.active >= ?', 'a.id > b.tenant + ?'),
  onReviews: fc.constantFrom('r.approved = ?', 'r.stars > b.tenant + ?'),
});
type Query = typeof queries extends fc.Arbitrary<infer T> ? T : never;

function statementOf(schema: SqlSchema, query: Query) {
  const kind = schema === 'view' ? 'integer' : schema;
  const own = [...KEYS[schema], 'no', 'title', 'published', 'cents', 'custom', 'labels', 'list'];
  const plain = [...own.map((name) => `b.${name}`), 'p.id', 'p.name', 'a.id', 'a.name', 'a.custom'];
  const isGrouped = query.shape === 'grouped';
  const ofBook = `r.book_no = b.no AND ${query.onReviews}`;
  const count = isGrouped
    ? 'COUNT(r.id)'
    : `(SELECT COUNT(*) FROM reviews_${kind} r WHERE ${ofBook})`;
  const select = (more = '') => `
    SELECT ${own.map((name) => `b.${name} AS "${name}"`).join()}, p.id AS publisher_id, p.name AS publisher_name,
      a.id AS author_id, a.name AS author_name, a.custom AS author_custom, ${count} AS review_count, b.published % 7 * 3 AS "rank",
      (SELECT SUM(s.stars * 1000000000.0) FROM reviews_${kind} s WHERE s.book_no = b.no) AS score
      ${query.shape === 'window' ? ', ROW_NUMBER() OVER (ORDER BY b.no) AS place' : ''}
    FROM books_${schema} b JOIN publishers p ON p.id = b.publisher_id
      ${query.authorJoin} authors a ON a.id = b.author_id AND ${query.onAuthor}
      ${isGrouped ? `LEFT JOIN reviews_${kind} r ON ${ofBook}` : ''}
    WHERE ${more ? `(${query.where}) AND ${more}` : query.where} ${isGrouped ? `GROUP BY ${plain.join()}, "rank"` : ''}`;
  const rows =
    {
      union: `${select('b.no < 99')} UNION ALL ${select('b.no >= 99')}`,
      with: `WITH found AS (${select()}) SELECT * FROM found`,
    }[query.shape as string] ?? select();
  const sql = `${rows} ORDER BY "no" DESC ${query.shape === 'limited' ? 'LIMIT 120' : ''}`;
  return { sql, parameters: sql.match(/\?/g)!.map(() => 1) };
}

export function toAllowed(
  no: unknown,
  publisher: unknown,
  author: unknown,
  count: unknown,
): Allowed {
  const reviews = Array.from({ length: Number(count) }, () => ({ id: 0, reviewer: null }));
  const [own, ...ids] = [no, publisher, author].map((id) => (id ? Number(id) : null));
  return { no: own!, publisher: ids[0], author: ids[1], reviews, tags: [] };
}

export function sqlSubject(schema: SqlSchema, runner: Runner): Subject<Query> {
  const boundOf = (query: Query) => {
    const { sql, parameters } = statementOf(schema, query);
    return { sql: writeFor(runner, sql), parameters };
  };
  return {
    filters: FLAT_FIELDS,
    sorts: FLAT_FIELDS,
    summarizes: FLAT_FIELDS,
    searched: ['author.name', 'custom.region'],
    includes: [],
    paths: {
      'publisher.name': 'publisher_name',
      'author.name': 'author_name',
      'author.custom.region': 'author_custom.region',
      'reviews._count': 'review_count',
    },
    namesSetOperators: true,
    queries,
    ordersReviews: () => true,
    source: (query) => fromSql(boundOf(query), { ...runner, key: KEYS[schema] }),
    async allowed(query) {
      const { sql, parameters } = boundOf(query);
      return (await runner.run(sql, parameters)).map((row) =>
        toAllowed(row.no, row.publisher_id, row.author_id, row.review_count),
      );
    },
  };
}
