import { and, count, desc, eq, getTableColumns, gt, gte, inArray, lt, ne, sql } from 'drizzle-orm';
import * as fc from 'fast-check';
import { fromDrizzle } from 'nest-api-response/drizzle';
import type { Store } from '../../lists/conformance';
import type { Subject } from '../../lists/differential/differential';
import {
  FLAT_FIELDS,
  KEYS,
  SHAPES,
  type SqlSchema,
  toAllowed,
} from '../../lists/differential/sql-subject';
import { STATUSES } from '../../lists/shop';
import type { Engine } from '../../lists/stores';
import { drizzleTypes } from './drizzle-types';

/* Drizzle's selects for the conformance suite and the differential test. */

export function drizzleStore(shop: Omit<Store, 'source'>, engine: Engine, db: any): Store {
  const t = drizzleTypes(engine);
  const orders = t.table(
    'orders',
    {
      shop: t.int().notNull(),
      no: t.int().notNull(),
      ref: t.uuid().notNull(),
      title: t.text(),
      status: t.choice(STATUSES).notNull(),
      total: t.decimal(),
      big: t.big().notNull(),
      ratio: t.double().notNull(),
      placedAt: t.time('placed_at'),
      dueOn: t.date('due_on'),
      paid: t.boolean(),
      customerId: t.text('customer_id'),
    },
    (own: any) => [t.primaryKey({ columns: [own.shop, own.no] })],
  );
  const customers = t.table('customers', { id: t.uuid().primaryKey(), name: t.text().notNull() });
  const { shop: _, ...withoutShop } = getTableColumns(orders) as any;
  const selects = [
    () => db.select().from(orders),
    () => db.select(withoutShop).from(orders).orderBy(orders.title),
    () =>
      db
        .select({ ...getTableColumns(orders), customer: customers })
        .from(orders)
        .leftJoin(customers, eq(customers.id, orders.customerId)),
  ];
  const isOurs = sql`${orders.shop} = ${1} or ${orders.shop} = ${2}`;
  return { ...shop, source: (variant) => fromDrizzle(selects[variant]().where(isOurs)) };
}

function libraryOf(schema: SqlSchema, engine: Engine) {
  const t = drizzleTypes(engine);
  const id = () => t.int().primaryKey();
  const key = {
    integer: { id: id() },
    pair: { shelf: t.text().notNull(), id: t.int().notNull() },
    binary: { id: t.bytes().primaryKey() },
    time: { id: t.int().notNull(), at: t.time().notNull() },
    // The view has nulls in both, whatever its schema says.
    view: { code: t.int().notNull(), published: t.int().notNull() },
  }[schema];
  const inCents = {
    toDriver: (price: number) => price * 100,
    fromDriver: (it: any) => Number(it) / 100,
  };
  const columns = {
    no: t.int().notNull(),
    tenant: t.int().notNull(),
    title: t.text().notNull(),
    published: t.int(),
    cents: t.int().notNull(),
    price: t.custom('int', inCents)('cents').notNull(),
    publisherId: t.int('publisher_id').notNull(),
    authorId: t.int('author_id'),
    custom: t.json(),
    labels: t.json(),
    list: t.list(),
    ...key,
  };
  const composite = (own: any) =>
    KEYS[schema].length > 1
      ? [t.primaryKey({ columns: KEYS[schema].map((name) => own[name]) })]
      : [];
  const reviews = { id: id(), bookNo: t.int('book_no'), stars: t.int(), approved: t.int() };
  return {
    books:
      schema === 'view'
        ? t.view('books_view', columns).existing()
        : t.table(`books_${schema}`, columns, composite),
    publishers: t.table('publishers', { id: id(), name: t.text().notNull(), listed: t.int() }),
    authors: t.table('authors', { id: id(), name: t.text(), active: t.int(), custom: t.json() }),
    reviews: t.table(`reviews_${schema === 'view' ? 'integer' : schema}`, reviews),
  };
}

const queries = fc.record({
  shape: fc.constantFrom(...SHAPES, 'plain'),
  where: fc.nat(2),
  authorJoin: fc.constantFrom('leftJoin', 'leftJoin', 'innerJoin'),
  publisherJoin: fc.constantFrom('leftJoin', 'innerJoin'),
  isNarrowed: fc.boolean(),
  selectsKey: fc.boolean(),
});
type Query = typeof queries extends fc.Arbitrary<infer T> ? T : never;

export function drizzleSubject(schema: SqlSchema, engine: Engine, db: any): Subject<Query> {
  const { books, publishers, authors, reviews } = libraryOf(schema, engine);
  const needsKey = ({ shape }: Query) =>
    schema === 'view' || shape === 'grouped' || shape === 'union';

  function selectOf(query: Query) {
    const { shape, isNarrowed } = query;
    const key = needsKey(query) || query.selectsKey ? KEYS[schema] : [];
    const names = [
      ...key,
      'no',
      'title',
      'published',
      'cents',
      'price',
      'custom',
      'labels',
      'list',
    ];
    const own = Object.fromEntries(names.map((name) => [name, books[name]]));
    const active = db.$with('active').as(db.select().from(authors).where(gte(authors.active, 1)));
    const writers = shape === 'with' ? active : authors;
    const author = { id: writers.id, name: writers.name, custom: writers.custom };
    const publisher = { id: publishers.id, name: publishers.name };
    const ofBook = and(
      eq(reviews.bookNo, books.no),
      gt(reviews.stars, isNarrowed ? books.tenant : 0),
    );
    const fields = {
      ...own,
      publisher,
      author,
      reviewCount: shape === 'grouped' ? count(reviews.id) : db.$count(reviews, ofBook),
      rank: sql`${books.published} % 7 * 3`.as('rank'),
      score: sql`(select sum(s.stars * 1000000000.0) from ${reviews} s where s.book_no = ${books.no})`,
      ...(shape === 'window' && { place: sql`row_number() over (order by ${books.no})` }),
    };
    const wheres = [
      inArray(books.tenant, [1, 3]),
      sql`${books.tenant} = ${1} or ${books.published} is null`,
      ne(books.tenant, 1),
    ];
    const select = (more?: any) =>
      (shape === 'with' ? db.with(active) : db)
        .select(fields)
        .from(books)
        [query.publisherJoin](
          publishers,
          and(eq(publishers.id, books.publisherId), gt(publishers.listed, isNarrowed ? 0 : -1)),
        )
        [query.authorJoin](
          writers,
          and(eq(writers.id, books.authorId), gt(writers.id, isNarrowed ? books.tenant : 0)),
        )
        .where(more ? and(sql`(${wheres[query.where]})`, more) : wheres[query.where]);
    if (shape === 'union')
      return select(lt(books.no, 99))
        .unionAll(select(gte(books.no, 99)))
        .orderBy(sql`${sql.raw(String(key.length + 1))} desc`);
    const ordered = select().orderBy(desc(books.no));
    if (shape !== 'grouped') return shape === 'limited' ? ordered.limit(120) : ordered;
    return ordered
      .leftJoin(reviews, ofBook)
      .groupBy(...[own, publisher, author].flatMap(Object.values), fields.rank);
  }

  return {
    filters: [...FLAT_FIELDS, 'price'],
    sorts: [...FLAT_FIELDS, 'price'],
    summarizes: FLAT_FIELDS,
    searched: ['author.name', 'custom.region'],
    includes: ['publisher', 'author'],
    paths: { 'reviews._count': 'reviewCount' },
    queries,
    ordersReviews: () => true,
    source: (query) => fromDrizzle(selectOf(query), needsKey(query) ? { key: KEYS[schema] } : {}),
    allowed: async (query) =>
      (await selectOf(query)).map((row: any) =>
        toAllowed(row.no, row.publisher?.id, row.author?.id, row.reviewCount),
      ),
  };
}
