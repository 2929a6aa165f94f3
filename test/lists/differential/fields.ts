import { AUTHORS, BOOKS, NAMES, nestedOf, PUBLISHERS, REVIEWS, scoreOf, TAGS } from './library';

/* The library's fields, and how plain code reads each from a book. */

/** A book that the ORM gives for a handler's query, with the ids of the related rows that it allows. */
export interface Allowed {
  no: number;
  publisher: number | null;
  author: number | null;
  reviews: { id: number; reviewer: number | null }[];
  tags: number[];
}

interface Field {
  samples: any[];
  read: (book: Allowed) => any[];
  many?: true;
}

const bookOf = ({ no }: Allowed) => BOOKS[no - 1];
const nameIn = (rows: { name: string | null }[], id: number | null) => id && rows[id - 1].name;
const orNull = <T>(values: T[]) => (values.length > 0 ? values : [null]);
const ifOf = (type: string, value: unknown) => (typeof value === type ? value : null);
export const regionOf = (id: number | null) => id && ifOf('string', nestedOf(id).custom?.region);
export const weightOf = (id: number) => ifOf('number', nestedOf(id).custom?.size?.kg);
export const rankOf = (no: number) => BOOKS[no - 1].year && (BOOKS[no - 1].year! % 7) * 3;
const labelsOf = (id: number | null) => orNull((id && nestedOf(id).labels) || []);

const manyNames = (read: Field['read']): Field => ({ samples: NAMES, many: true, read });
const ofReviewers = (read: (id: number | null) => any) =>
  manyNames(({ reviews }) => orNull(reviews.flatMap(({ reviewer }) => read(reviewer))));

export const FIELDS: Record<string, Field> = {
  title: { samples: NAMES, read: (book) => [bookOf(book).title] },
  published: { samples: [1999, 2001, 2000.5], read: (book) => [bookOf(book).year] },
  cents: { samples: [250, 1000], read: (book) => [bookOf(book).cents] },
  price: { samples: [2.5, 10], read: (book) => [bookOf(book).cents / 100] },
  score: { samples: [3e9, 5e9, 1], read: ({ no }) => [scoreOf(no)] },
  'publisher.name': { samples: NAMES, read: ({ publisher }) => [nameIn(PUBLISHERS, publisher)] },
  'author.name': { samples: NAMES, read: ({ author }) => [nameIn(AUTHORS, author)] },
  'reviews.stars': {
    samples: [1, 3, 5],
    many: true,
    read: ({ reviews }) => orNull(reviews.map(({ id }) => REVIEWS[id - 1].stars)),
  },
  'reviews.reviewer.name': ofReviewers((id) => nameIn(AUTHORS, id)),
  'tags.name': manyNames(({ tags }) => orNull(tags.map((id) => nameIn(TAGS, id)))),

  'custom.region': { samples: NAMES, read: ({ no }) => [regionOf(no)] },
  'custom.size.kg': { samples: [2, -1.5, 3], read: ({ no }) => [weightOf(no)] },
  'author.custom.region': { samples: NAMES, read: ({ author }) => [regionOf(author)] },
  'reviews.reviewer.custom.region': ofReviewers(regionOf),
  labels: manyNames(({ no }) => labelsOf(no)),
  words: manyNames(({ no }) => labelsOf(no)),
  list: manyNames(({ no }) => labelsOf(no)),
  'author.list': manyNames(({ author }) => labelsOf(author)),
  'reviews.reviewer.list': ofReviewers(labelsOf),
  'reviews._count': { samples: [0, 1, 2], read: ({ reviews }) => [reviews.length] },
  'tags._count': { samples: [0, 2], read: ({ tags }) => [tags.length] },
  rank: { samples: [9, 12, 18], read: ({ no }) => [rankOf(no)] },
};

export const FIELD_NAMES = Object.keys(FIELDS);
export const isText = (name: string) => FIELDS[name].samples === NAMES;
