import { fromTypeOrm } from 'nest-api-response/typeorm';
import { describe, expect, it } from 'vitest';
import { fillLibrary } from '../differential/library';
import { entitiesOf } from '../differential/typeorm-subject';
import { type Engine, openTypeOrm } from '../stores';
import { idsOf, listApp, referenceIds } from './list-app';

const DECLARATION = {
  sort: ['publisher.name', 'published', 'author.id'],
  filter: {
    score: 'number',
    published: 'integer',
    'author.id': 'integer',
    'author.name': 'text',
    'reviews.id': 'integer',
    'reviews.stars': 'integer',
    'tags.name': 'text',
    'reviews.book.tags.id': 'integer',
  },
} as const;

const REVIEWS = 'FROM reviews_integer r WHERE r.book_id = b.id AND r.deleted_at IS NULL';

/** What a builder can say, against plain SQL. */
export async function typeOrmQueries(engine: Engine, options: object) {
  const database = await openTypeOrm({ ...options, entities: entitiesOf('integer', engine) });
  const views = await openTypeOrm({ ...options, entities: entitiesOf('view', engine) });
  await fillLibrary(engine, (sql) => database.query(sql));
  const books = () => database.createQueryBuilder('books', 'b');
  const appOf = (builder: () => any) => listApp(DECLARATION, () => fromTypeOrm(builder()));
  const idsBy = async (sql: string) => referenceIds(await database.query(sql));
  const booksWhere = (sql: string, order = 'b.id') =>
    idsBy(
      `SELECT b.id FROM books_integer b WHERE b.deleted_at IS NULL AND (${sql}) ORDER BY ${order}`,
    );
  const reviewsWhere = (sql: string, order = 'r.id') =>
    idsBy(`SELECT r.id FROM books_integer b JOIN reviews_integer r ON r.book_id = b.id
      WHERE b.deleted_at IS NULL AND r.deleted_at IS NULL AND (${sql}) ORDER BY b.id, ${order}`);
  const reviewsIn = (rows: any[]) => idsOf(rows.flatMap(({ reviews }) => reviews));
  const sorted = (ids: number[]) => ids.toSorted((a, b) => a - b);

  describe(`a TypeORM builder on ${engine}`, () => {
    it.each<[string, () => any, string, string]>([
      [
        'does not match a row that the WHERE leaves out of a selected join',
        () => books().innerJoinAndSelect('b.reviews', 'r').where('r.approved = 1'),
        'filter[reviews.stars]=5',
        `EXISTS (SELECT 1 ${REVIEWS} AND r.approved = 1 AND r.stars = 5)`,
      ],
      [
        'lets the WHERE of an unselected join choose only the parents',
        () => books().innerJoin('b.reviews', 'r').where('r.approved = 1'),
        'filter[reviews.stars]=5',
        `EXISTS (SELECT 1 ${REVIEWS} AND r.approved = 1) AND EXISTS (SELECT 1 ${REVIEWS} AND r.stars = 5)`,
      ],
      [
        'lets the WHERE choose the selected rows, but not the unselected ones below them',
        () =>
          books()
            .leftJoinAndSelect('b.reviews', 'r')
            .leftJoin('r.book', 'k')
            .leftJoin('k.tags', 't')
            .where('r.id IS NULL OR t.id = 1'),
        'filter[reviews.book.tags.id][ne]=1',
        `NOT EXISTS (SELECT 1 ${REVIEWS}) OR (SELECT MIN(tag_id) = 1 AND MAX(tag_id) > 1 FROM tagged_integer WHERE book_id = b.id)`,
      ],
      [
        'keeps to both joins of one relation',
        () =>
          books()
            .leftJoin('b.reviews', 'r', 'r.approved = 1')
            .leftJoin('b.reviews', 's', 's.stars > 2'),
        'filter[reviews.stars][ne]=5',
        `EXISTS (SELECT 1 ${REVIEWS} AND r.approved = 1 AND r.stars IN (3, 4)) OR NOT EXISTS (SELECT 1 ${REVIEWS} AND r.approved = 1 AND r.stars > 2)`,
      ],
      [
        'keeps to both joins of a to-one relation',
        () =>
          books().leftJoin('b.author', 'a', 'a.id > 2').leftJoin('b.author', 'c', 'c.active = 1'),
        'filter[author.id][null]=false',
        'b.author_id IN (3, 5, 7, 9)',
      ],
      [
        'keeps to a join of an entity that is mapped onto the relation',
        () =>
          books().leftJoinAndMapMany(
            'b.reviews',
            'reviews',
            'r',
            'r.book = b.id AND r.approved = 1',
          ),
        'filter[reviews.stars]=5',
        `EXISTS (SELECT 1 ${REVIEWS} AND r.approved = 1 AND r.stars = 5)`,
      ],
      [
        'does not tell of a hidden row by its foreign key',
        () => books().leftJoinAndSelect('b.author', 'a', 'a.active = 1'),
        'filter[author.id][in]=1,2',
        'b.author_id = 1',
      ],
      ['nor of a soft-deleted one', books, 'filter[author.id][in]=1,4', 'b.author_id = 1'],
      [
        'compares a computed sum past 32 bits',
        books,
        'filter[score][gt]=3000000000',
        '(SELECT SUM(stars) FROM reviews_integer r WHERE r.book_id = b.id) > 3',
      ],
    ])('%s', async (_, builder, query, sql) => {
      const expected = await booksWhere(sql);
      expect(expected.length).toBeGreaterThan(5);
      expect(await (await appOf(builder)).ids(query)).toEqual(expected);
    });

    it.each<[string, () => any, string]>([
      [
        'an unselected join',
        () => books().leftJoin('b.reviews', 'r', 'r.approved = 1'),
        'r.approved = 1',
      ],
      [
        'two unselected joins',
        () =>
          books()
            .leftJoin('b.reviews', 'r', 'r.approved = 1')
            .leftJoin('b.reviews', 's', 's.stars > 2'),
        'r.approved = 1 AND r.stars > 2',
      ],
      [
        'a join that is mapped to another property, and its WHERE',
        () => books().leftJoinAndMapMany('b.best', 'b.reviews', 'r').where('r.stars = 5'),
        'r.stars = 5',
      ],
    ])('includes only the rows of %s', async (_, builder, sql) => {
      expect(reviewsIn(await (await appOf(builder)).rows('include=reviews'))).toEqual(
        await reviewsWhere(sql),
      );
    });

    it('includes a deleted row under withDeleted(), as find() does', async () => {
      const found: any[] = await database
        .getRepository('books')
        .find({ withDeleted: true, relations: { author: true }, order: { id: 'ASC' } });
      const rows = await (await appOf(() => books().withDeleted())).rows('include=author');
      expect(rows.map(({ author }) => author?.id)).toEqual(found.map(({ author }) => author?.id));
    });

    it("keeps the handler's order within each row, and takes ten rows in an order by a to-many join", async () => {
      const builder = () =>
        books()
          .leftJoinAndSelect('b.reviews', 'r')
          .orderBy('r.stars', 'DESC')
          .addOrderBy('r.id')
          .addOrderBy('b.id');
      const app = await appOf(builder);
      expect(reviewsIn(await app.rows('include=reviews'))).toEqual(
        await reviewsWhere('1 = 1', 'r.stars DESC, r.id'),
      );
      const all = idsOf(await builder().getMany());
      expect(idsOf(await app.data('/take'))).toEqual(all.slice(0, 10));
      expect(idsOf(await fromTypeOrm(builder().skip(3).take(5)).take(10))).toEqual(all.slice(3, 8));
      expect(await fromTypeOrm(builder().limit(7)).take(10)).toEqual(
        await builder().limit(7).getMany(),
      );
    });

    it('sorts by a required relation that a join hides, also under distinct', async () => {
      const app = await appOf(() =>
        books().distinct().leftJoinAndSelect('b.publisher', 'p', 'p.listed > 0'),
      );
      const name = '(SELECT name FROM publishers p WHERE p.id = b.publisher_id AND listed > 0)';
      expect(await app.ids('sort=publisher.name')).toEqual(
        await booksWhere('1 = 1', `${name} IS NULL, ${name}, b.id`),
      );
    });

    it('finds the nulls of a view without a primary key, and filters it through a relation', async () => {
      const app = await listApp({ ...DECLARATION, key: 'code' }, () =>
        fromTypeOrm(views.getRepository('books')),
      );
      expect(await app.ids('sort=published')).toEqual(
        await booksWhere('1 = 1', 'published IS NULL, published, b.id'),
      );
      expect(await app.ids('filter[published][null]=true')).toEqual(
        await booksWhere('published IS NULL'),
      );
      expect(await app.ids('filter[reviews.stars]=5')).toEqual(
        await booksWhere(`EXISTS (SELECT 1 ${REVIEWS} AND stars = 5)`),
      );
    });

    it("keeps the relations of relationLoadStrategy: 'query', and includes below them", async () => {
      const options = { relationLoadStrategy: 'query', relations: { reviews: true } } as const;
      const taken: any[] = await fromTypeOrm(books().setFindOptions(options)).take(300);
      expect(sorted(reviewsIn(taken))).toEqual(sorted(await reviewsWhere('1 = 1')));
      const app = await appOf(() => books().setFindOptions(options));
      const reviews = (await app.exported('include=reviews.reviewer')).flatMap(
        (book) => book.reviews,
      );
      expect(sorted(idsOf(reviews.filter(({ reviewer }) => reviewer?.id === 3)))).toEqual(
        sorted(await reviewsWhere('r.reviewer_id = 3')),
      );
    });

    it('loads the relations of rows from several sources each under its own conditions', async () => {
      const take = (on: string, id: number) =>
        fromTypeOrm(books().leftJoin('b.reviews', 'r', on).where('b.id > :id', { id })).take(40);
      const both = async () => [
        ...(await take('1 = 1', 0)),
        ...(await take('r.approved = 1', 100)),
      ];
      const rows = await (
        await listApp({}, () => ({ take: both }))
      ).data('/take?include=reviews.reviewer');
      const later = rows.slice(40);
      expect(reviewsIn(later)).toEqual(
        await reviewsWhere(`r.approved = 1 AND b.id IN (${idsOf(later).join()})`),
      );
      expect(reviewsIn(rows.slice(0, 40))).toEqual(
        await reviewsWhere(`b.id IN (${idsOf(rows.slice(0, 40)).join()})`),
      );
    });

    it.runIf(engine !== 'sqlite')('counts the rows of a builder that locks them', async () => {
      const count = await database.transaction((manager) =>
        fromTypeOrm(manager.createQueryBuilder('books', 'b').setLock('pessimistic_read')).count({
          op: 'and',
          of: [],
        }),
      );
      expect(count).toBe((await booksWhere('1 = 1')).length);
    });
  });
}
