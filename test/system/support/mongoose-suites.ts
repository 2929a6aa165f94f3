import * as fc from 'fast-check';
import { Schema, Types } from 'mongoose';
import { fromMongoose } from 'nest-api-response/mongoose';
import type { Store } from '../../lists/conformance';
import type { Subject } from '../../lists/differential/differential';
import {
  AUTHORS,
  BOOKS,
  nestedOf,
  PUBLISHERS,
  REVIEWS,
  scoreOf,
  TAGS,
} from '../../lists/differential/library';
import { CUSTOMERS, type Order, STATUSES } from '../../lists/shop';

/* Mongoose's queries for the conformance suite and the differential test. */

const hexOf = (no: number) => no.toString(16).padStart(24, '0');

export async function mongooseStore(connection: any): Promise<Store> {
  const customer = new Schema({ _id: Schema.Types.UUID, name: String });
  customer.virtual('orders', { ref: 'Order', localField: '_id', foreignField: 'customer' });
  const order = new Schema({
    shop: Number,
    no: Schema.Types.Int32,
    ref: String,
    title: String,
    status: { type: String, enum: STATUSES, required: true },
    total: Schema.Types.Decimal128,
    big: BigInt,
    ratio: Number,
    placedAt: Date,
    dueOn: String,
    paid: Boolean,
    customer: { type: Schema.Types.UUID, ref: 'Customer' },
    lines: [{ sku: String }],
  });
  const [customers, orders] = [
    connection.model('Customer', customer),
    connection.model('Order', order),
  ];
  await customers.create(CUSTOMERS.map(({ id, name }) => ({ _id: id, name })));
  const toDocument = (each: Order, at: number) => ({
    // A null is stored as one, or is missing.
    ...Object.fromEntries(Object.entries(each).filter(([, value]) => value !== null || at % 2)),
    _id: hexOf(each.shop * 1e6 + each.no),
    customer: each.customer?.id,
  });
  const ours = () => orders.find({ $or: [{ shop: 1 }, { shop: 2 }] });
  const queries = [
    ours,
    () => ours().select('ref -_id').sort('title'),
    () => ours().select('-total -no').lean(),
  ];
  return {
    source: (variant) => fromMongoose(queries[variant]()),
    insert: (added) => orders.insertMany(added.map(toDocument)),
    remove: (removed) => orders.deleteMany({ ref: removed.map(({ ref }) => ref) }),
  };
}

/** Each kind of `_id` rises with a book's `no`. */
const IDS = {
  objectId: [Schema.Types.ObjectId, (no: number) => new Types.ObjectId(hexOf(no))],
  number: [Number, (no: number) => no / 2],
  text: [String, (no: number) => `$${hexOf(no)}`],
  long: [BigInt, (no: number) => 2n ** 60n + BigInt(no)],
} as const;
export const MONGOOSE_SCHEMAS = Object.keys(IDS) as (keyof typeof IDS)[];

const queries = fc.record({
  where: fc.constantFrom(
    {},
    { tenant: 1 },
    { $or: [{ tenant: 1 }, { published: null }] },
    { $and: [{ title: { $ne: 'bo' } }] },
  ),
  withDeleted: fc.boolean(),
  isLean: fc.boolean(),
  author: fc.constantFrom(undefined, {}, { active: 1 }),
  tags: fc.constantFrom(undefined, { name: { $ne: 'bo' } }),
  reviewer: fc.constantFrom(undefined, { no: { $gt: 3 } }),
});
type Query = typeof queries extends fc.Arbitrary<infer T> ? T : never;

const FIELDS = [
  'title',
  'published',
  'cents',
  'score',
  'publisher.name',
  'reviews.stars',
  'reviews._count',
  'custom.region',
  'custom.size.kg',
  'labels',
  'list',
];

export async function mongooseSubject(
  kind: keyof typeof IDS,
  connection: any,
): Promise<Subject<Query>> {
  const [idType, idOf] = IDS[kind];
  /** Soft deletes, as plugins have them. */
  const modelOf = (name: string, definition: object) =>
    connection.model(
      name,
      new Schema(
        { _id: idType, id: Number, gone: Boolean, ...definition },
        { minimize: false },
      ).pre('find', function (this: any) {
        if (!this.getOptions().withDeleted) this.where({ gone: { $ne: true } });
      }),
    );
  const refTo = (ref: string) => ({ type: idType, ref });
  const authors = modelOf('Author', { no: Number, name: String, active: Number });
  const tags = modelOf('Tag', { name: String });
  const books = modelOf('Book', {
    no: Number,
    tenant: Number,
    title: String,
    published: Number,
    cents: Schema.Types.Int32,
    score: Schema.Types.Decimal128,
    publisher: new Schema({ id: Number, name: String }),
    author: refTo('Author'),
    tags: [refTo('Tag')],
    reviews: [{ id: Number, stars: Number, reviewer: refTo('Author') }],
    custom: Schema.Types.Mixed,
    labels: Schema.Types.Mixed,
    list: [String],
  });
  await authors.insertMany(
    AUTHORS.map((author) => ({ ...author, _id: idOf(author.id), no: author.id })),
  );
  await tags.insertMany(TAGS.map((tag) => ({ ...tag, _id: idOf(tag.id) })));
  await books.insertMany(
    BOOKS.toReversed().map(({ id, year, publisher, author, tags, ...book }) => ({
      ...book,
      ...nestedOf(id),
      _id: idOf(id),
      no: id,
      published: year,
      score: scoreOf(id),
      list: nestedOf(id).labels,
      publisher: PUBLISHERS[publisher - 1],
      author: author && idOf(author),
      tags: tags.map((tag) => idOf(tag)),
      reviews: REVIEWS.filter((review) => review.book === id).map((review) => ({
        ...review,
        reviewer: review.reviewer && idOf(review.reviewer),
      })),
    })),
  );

  /** `reveals` populates every ref. */
  function queryOf({ where, withDeleted, isLean, author, tags, reviewer }: Query, reveals = false) {
    const query = books
      .find(structuredClone(where))
      .setOptions({ withDeleted })
      .sort('-no')
      .lean(isLean);
    for (const [path, match] of Object.entries({ author, tags, 'reviews.reviewer': reviewer }))
      if (match || reveals) query.populate({ path, match: structuredClone(match) });
    return query;
  }
  return {
    filters: FIELDS,
    sorts: FIELDS,
    summarizes: FIELDS,
    searched: ['title', 'list', 'custom.region'],
    includes: ['publisher', 'author', 'reviews', 'reviews.reviewer', 'tags'],
    queries,
    ordersReviews: () => true,
    source: (query) => fromMongoose(queryOf(query)),
    allowed: async (query) =>
      (await queryOf(query, true)).map((book: any) => ({
        no: book.no,
        publisher: book.publisher.id,
        author: book.author?.id ?? null,
        reviews: Array.from(book.reviews, ({ id, reviewer }: any) => ({
          id,
          reviewer: reviewer?.id ?? null,
        })),
        tags: Array.from(book.tags, ({ id }: any) => id),
      })),
  };
}
