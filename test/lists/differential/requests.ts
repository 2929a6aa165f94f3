import * as fc from 'fast-check';
import { expect } from 'vitest';
import { type Allowed, FIELDS, isText } from './fields';

/* What a client may ask of the library, and what that means, in plain code. */

/** The fields that a source can filter by, sort by and summarize. */
export interface Abilities {
  filters: string[];
  sorts: string[];
  summarizes: string[];
  /** For a source that lacks some relations: the fields that `?q=` looks in, and what can be included. */
  searched?: string[];
  includes?: string[];
  /** Whether the source knows an array only by its filter's `operators`. */
  namesSetOperators?: boolean;
}

const SEARCHED = ['author.name', 'reviews.reviewer.name'];
const sortsOf = ({ sorts }: Abilities) => sorts.filter((name) => !FIELDS[name].many);

export function declarationOf(abilities: Abilities) {
  return {
    sort: sortsOf(abilities),
    filter: Object.fromEntries(
      abilities.filters.map((name) => {
        const type = isText(name) ? 'text' : 'number';
        const operators = ['eq', 'ne', 'gt', 'lte', 'null', 'none', 'all'];
        return [
          name,
          abilities.namesSetOperators && FIELDS[name].many ? { type, operators } : type,
        ];
      }),
    ) as any,
    search: abilities.searched ?? SEARCHED,
    matchAny: true,
  };
}

const functionsOf = (field: string) =>
  isText(field) ? ['min', 'countBy'] : ['sum', 'avg', 'max', 'countBy'];

export const summaryDeclarationOf = (fields: string[]): any =>
  Object.fromEntries(
    fields.flatMap((field) => functionsOf(field).map((fn) => [`${fn} ${field}`, { [fn]: field }])),
  );

export function requestsFor(abilities: Abilities) {
  const filter = fc.constantFrom(...abilities.filters).chain((field) => {
    const { samples, many } = FIELDS[field];
    const ofSets = many ? ['none', 'none', 'all'] : [];
    return fc.record({
      field: fc.constant(field),
      op: fc.constantFrom('eq', 'ne', 'gt', 'lte', 'null', 'notNull', ...ofSets),
      values: fc.shuffledSubarray(samples, { minLength: 1, maxLength: 2 }),
    });
  });
  const term = fc.record({ field: fc.constantFrom(...sortsOf(abilities)), isDown: fc.boolean() });
  const relations = ['publisher', 'author', 'reviews', 'reviews.reviewer'];
  const hasTags = abilities.filters.includes('tags.name');
  return fc.record({
    sort: fc.uniqueArray(term, { maxLength: 2, selector: ({ field }) => field }),
    filters: fc.uniqueArray(filter, { maxLength: 2, selector: ({ field }) => field }),
    word: fc.constantFrom('', '', '', '', 'D'),
    include: fc.subarray(abilities.includes ?? (hasTags ? [...relations, 'tags'] : relations)),
    searched: fc.constant(abilities.searched ?? SEARCHED),
    matchesAny: fc.constantFrom(false, false, true),
    hasNullsLast: fc.boolean(),
  });
}
export type Request = ReturnType<typeof requestsFor> extends fc.Arbitrary<infer T> ? T : never;

export function searchOf({ sort, filters, word, include, matchesAny }: Request) {
  return new URLSearchParams([
    ['sort', sort.map(({ field, isDown }) => (isDown ? `-${field}` : field)).join()],
    ['q', word],
    ['include', include.join()],
    ['match', matchesAny ? 'any' : ''],
    ...filters.map(({ field, op, values }) =>
      op.endsWith('ull')
        ? [`filter[${field}][null]`, String(op === 'null')]
        : [`filter[${field}][${op}]`, String(op === 'none' || op === 'all' ? values : values[0])],
    ),
  ]).toString();
}

/** Whether a book's own values meet an operator with a client's values. */
const HOLDS: Record<string, (own: any[], values: any[]) => boolean> = {
  eq: (own, [value]) => own.includes(value),
  ne: (own, [value]) => own.some((it) => it !== value),
  gt: (own, [value]) => own.some((it) => it !== null && it > value),
  lte: (own, [value]) => own.some((it) => it !== null && it <= value),
  null: (own) => own.includes(null),
  notNull: (own) => own.some((it) => it !== null),
  none: (own, values) => !values.some((value) => own.includes(value)),
  all: (own, values) => values.every((value) => own.includes(value)),
};

const ascending = (x: any, y: any) => (x === y ? 0 : x === null || (y !== null && x > y) ? 1 : -1);

function narrowed(books: Allowed[], { filters, word, searched, matchesAny }: Request) {
  const quantifier = matchesAny && filters.length > 0 ? 'some' : 'every';
  return books.filter(
    (book) =>
      filters[quantifier](({ field, op, values }) => HOLDS[op](FIELDS[field].read(book), values)) &&
      (!word ||
        searched.some((field) =>
          FIELDS[field].read(book).some((own) => own?.toUpperCase().includes(word)),
        )),
  );
}

export function narrowedAndSorted(books: Allowed[], request: Request) {
  const { sort, hasNullsLast } = request;
  return narrowed(books, request).sort((a, b) => {
    for (const { field, isDown } of sort) {
      const [[x], [y]] = [FIELDS[field].read(a), FIELDS[field].read(b)];
      const isReversed = isDown && !(hasNullsLast && (x === null || y === null));
      if (x !== y) return ascending(x, y) * (isReversed ? -1 : 1);
    }
    return (a.no - b.no) * (sort.at(-1)?.isDown ? -1 : 1);
  });
}

export function summaryOf(books: Allowed[], request: Request, fields: string[]) {
  const figuresOf = (field: string) => {
    const { read } = FIELDS[field];
    const values = narrowed(books, request)
      .flatMap(read)
      .filter((value) => value !== null)
      .sort(ascending);
    const sum = values.reduce((total, value) => total + value, 0);
    const filters = request.filters.filter((filter) => filter.field !== field);
    const facet = narrowed(books, { ...request, filters }).flatMap((book) => [
      ...new Set(read(book)),
    ]);
    const countBy = [...new Set(facet)]
      .map((value) => ({ value, count: facet.filter((other) => other === value).length }))
      .sort((a, b) => b.count - a.count || ascending(a.value, b.value));
    const [min = null, max = null] = [values[0], values.at(-1)];
    const avg = values.length > 0 ? expect.closeTo(sum / values.length, 4) : null;
    return { sum, avg, min, max, countBy } as Record<string, unknown>;
  };
  return Object.fromEntries(
    fields.flatMap((field) => {
      const figures = figuresOf(field);
      return functionsOf(field).map((fn) => [`${fn} ${field}`, figures[fn]]);
    }),
  );
}

/** A book as the routes' transformer shows it. */
export function shown(book: Allowed, { include }: Request) {
  const nested = include.includes('reviews.reviewer');
  return {
    no: book.no,
    ...(include.includes('publisher') && { publisher: book.publisher }),
    ...(include.includes('author') && { author: book.author }),
    ...((nested || include.includes('reviews')) && {
      reviews: book.reviews.map(({ id, reviewer }) => ({ id, ...(nested && { reviewer }) })),
    }),
    ...(include.includes('tags') && { tags: book.tags }),
  };
}
