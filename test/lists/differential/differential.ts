import * as fc from 'fast-check';
import { Formats, List, type ListSource, UseTransformer } from 'nest-api-response';
import { expect, it } from 'vitest';
import { logs, type Platform, start } from '../../support/app';
import { assertProperty } from '../../support/properties';
import { routes } from '../../support/routes';
import type { Allowed } from './fields';
import {
  type Abilities,
  declarationOf,
  narrowedAndSorted,
  type Request,
  requestsFor,
  searchOf,
  shown,
  summaryDeclarationOf,
  summaryOf,
} from './requests';

/** One schema under one ORM, and the queries that a handler might write for it. */
export interface Subject<Query = any> extends Abilities {
  key?: string | string[];
  /** The source's own names for some fields. */
  paths?: Record<string, string>;
  queries: fc.Arbitrary<Query>;
  source(query: Query): ListSource | object[];
  /** What the ORM itself gives for the query, in the query's own order. */
  allowed(query: Query): Promise<Allowed[]>;
  /** Whether the query says in which order a book's reviews come. */
  ordersReviews(query: Query): boolean;
  /** What the source may refuse with a 422. */
  refuses?: RegExp;
  /** What the source may log, with a 500, in place of a summary or of an order by a count. */
  fails?: RegExp;
}

const idOf = ({ id }: any) => id;
class Reviews {
  relations = { reviewer: { transformer: () => idOf } };
  transform = ({ id }: any) => ({ id });
}
class Books {
  relations = {
    publisher: { transformer: () => idOf },
    author: { transformer: () => idOf },
    reviews: { transformer: () => Reviews },
    tags: { transformer: () => idOf },
  };
  transform = ({ no }: any) => ({ no });
}

const TAKEN = 10;

export function differential(
  name: string,
  platform: Platform,
  runs: number,
  open: () => Promise<Subject>,
) {
  it(`gives the handler's rows and no others, with ${name}`, { timeout: 900_000 }, async () => {
    const subject = await open();
    let query: unknown;
    const declaration = { ...declarationOf(subject), key: subject.key, paths: subject.paths };
    const countPath = subject.paths?.['reviews._count'] ?? 'reviews._count';
    const byCount = { sort: ['reviews._count'], paths: { 'reviews._count': countPath } };
    const source = () => subject.source(query);
    const table = {
      page: [List(declaration), source],
      cursor: [List({ ...declaration, paging: 'cursor' }), source],
      'last/page': [List({ ...declaration, nulls: 'last' }), source],
      'last/cursor': [List({ ...declaration, nulls: 'last', paging: 'cursor' }), source],
      summary: [
        List({ ...declaration, summary: summaryDeclarationOf(subject.summarizes) }),
        source,
      ],
      counted: [List({ ...byCount, key: subject.key }), source],
      take() {
        const rows = source();
        return Array.isArray(rows) ? rows.slice(0, TAKEN) : rows.take(TAKEN);
      },
    };
    const app = await start(platform, {
      controllers: [routes(table, Formats('json', 'ndjson'), UseTransformer(Books))],
    });
    const get = async (url: string) => {
      const answer = await app.get(url);
      expect(answer.status, `${url} ${answer.text.slice(0, 300)} ${logs.errors.join()}`).toBe(200);
      return answer;
    };
    const walk = async (first: string, rel: string) => {
      const pages: { url: string; data: any[]; pagination: any }[] = [];
      for (let url = first; url; url = pages.at(-1)!.pagination.links[rel]) {
        const { data, meta } = (await get(url)).body;
        expect(pages.push({ url, data, pagination: meta.pagination })).toBeLessThan(20);
      }
      return pages;
    };

    let answered = 0;
    let withRows = 0;
    let withSummary = 0;
    const check = async (given: unknown, request: Request) => {
      query = given;
      logs.errors.length = 0;
      const search = searchOf(request);
      const allowed = await subject.allowed(query);
      const settled = (book: any) => ({
        ...book,
        reviews: subject.ordersReviews(query)
          ? book.reviews
          : book.reviews?.toSorted((a: any, b: any) => a.id - b.id),
        tags: book.tags?.toSorted((a: number, b: number) => a - b),
      });
      const expectBooks = (what: string, books: any[], expected: Allowed[]) =>
        expect(books.map(settled), what).toEqual(
          expected.map((book) => settled(shown(book, request))),
        );
      const booksOf = (pages: { data: any[] }[]) => pages.flatMap(({ data }) => data);

      const base = request.hasNullsLast ? '/last' : '';
      const first = await app.get(`${base}/page?${search}`);
      if (first.status === 422 && subject.refuses?.test(first.body.errors[0].message)) return;
      answered++;
      const expected = narrowedAndSorted(allowed, request);
      if (expected.length > 0) withRows++;
      const numbered = await walk(`${base}/page?${search}&per_page=70`, 'next');
      expectBooks('pages', booksOf(numbered), expected);
      expect(first.body.meta.pagination.total, 'total').toBe(expected.length);
      const forwards = await walk(`${base}/cursor?${search}&per_page=45`, 'next');
      expectBooks('forwards', booksOf(forwards), expected);
      expectBooks(
        'backwards',
        booksOf((await walk(forwards.at(-1)!.url, 'prev')).reverse()),
        expected,
      );
      const lines = (await get(`${base}/page.ndjson?${search}`)).text.split('\n').filter(Boolean);
      expectBooks(
        'export',
        lines.map((line) => JSON.parse(line)),
        expected,
      );
      const taken = await get(`/take?include=${request.include.join()}`);
      expectBooks('take', taken.body.data, allowed.slice(0, TAKEN));

      const getUnlessFailed = async (url: string) => {
        logs.errors.length = 0;
        const { status, body } = await app.get(url);
        if (status === 500 && subject.fails?.test(logs.errors.join())) return undefined;
        if (status === 422 && subject.refuses?.test(body.errors[0].message)) return undefined;
        expect(status, `${url} ${logs.errors.join()}`).toBe(200);
        return body;
      };
      const summarized = await getUnlessFailed(`/summary?${searchOf({ ...request, sort: [] })}`);
      if (summarized) {
        withSummary++;
        expect(summarized.meta.summary).toEqual(summaryOf(allowed, request, subject.summarizes));
      }
      const sort = [{ field: 'reviews._count', isDown: true }];
      const mostReviewed = narrowedAndSorted(allowed, { ...request, sort, filters: [], word: '' });
      const counted = await getUnlessFailed('/counted?sort=-reviews._count&per_page=60');
      if (counted)
        expect(counted.data, 'by count').toEqual(
          mostReviewed.slice(0, 60).map(({ no }) => ({ no })),
        );
    };
    const numRuns = await assertProperty(
      fc.property(fc.noBias(subject.queries), fc.noBias(requestsFor(subject)), check),
      { seed: name.length, numRuns: runs },
    );
    expect(answered).toBeGreaterThan(numRuns * 0.5);
    expect(withSummary).toBeGreaterThan(numRuns * 0.4);
    expect(withRows, 'requests that match any row').toBeGreaterThan(numRuns * 0.2);
  });
}
