import * as fc from 'fast-check';
import type { Subject } from './differential';
import { type Allowed, FIELD_NAMES, rankOf, regionOf, weightOf } from './fields';
import { AUTHORS, BOOKS, nestedOf, PUBLISHERS, REVIEWS, scoreOf, TAGS } from './library';

const queries = fc.record({ tenant: fc.constantFrom(1, 2, 3), minStars: fc.constantFrom(0, 3, 6) });
type Query = typeof queries extends fc.Arbitrary<infer T> ? T : never;

function allowedBy({ tenant, minStars }: Query): Allowed[] {
  return BOOKS.filter((book) => book.tenant !== tenant).map(({ id, publisher, author, tags }) => ({
    no: id,
    publisher,
    author,
    reviews: REVIEWS.filter(({ book, stars }) => book === id && stars >= minStars),
    tags,
  }));
}

function nested(id: number) {
  const { labels } = nestedOf(id);
  const custom = { region: regionOf(id), size: { kg: weightOf(id) } };
  return { custom, labels, words: labels, list: labels };
}

const authorOf = (id: number | null) => id && { ...AUTHORS[id - 1], ...nested(id) };

function toRow({ no, publisher, author, reviews, tags }: Allowed) {
  const { title, year, cents } = BOOKS[no - 1];
  return {
    ...nested(no),
    no,
    title,
    cents,
    published: year,
    price: cents / 100,
    score: scoreOf(no),
    rank: rankOf(no),
    publisher: PUBLISHERS[publisher! - 1],
    author: authorOf(author),
    reviews: reviews.map(({ id, reviewer }) => ({
      ...REVIEWS[id - 1],
      reviewer: authorOf(reviewer),
    })),
    tags: tags.map((id) => TAGS[id - 1]),
  };
}

export const arraySubject: Subject<Query> = {
  filters: FIELD_NAMES,
  sorts: FIELD_NAMES,
  summarizes: FIELD_NAMES,
  key: 'no',
  queries,
  ordersReviews: () => true,
  source: (query) => allowedBy(query).map(toRow),
  allowed: async (query) => allowedBy(query),
};
