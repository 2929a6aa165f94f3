import { Formats, List, type ListDeclaration, UseTransformer } from 'nest-api-response';
import { expect } from 'vitest';
import { type AppSpec, logs, start } from '../../support/app';
import { routes } from '../../support/routes';

/** A transformer that shows `no`, or else `id`, and can include every relation of these tests. */
export class Anything {
  relations = Object.fromEntries(
    ['author', 'publisher', 'reviews', 'reviewer', 'tags', 'notes', 'owner', 'items'].map(
      (name) => [name, { transformer: () => Anything }],
    ),
  );
  transform = ({ no, id }: any) => ({ id: no ?? id });
}

export const idsOf = (rows: any[]) => rows.map(({ id }) => Number(id));
/** The ids of a reference query's rows. It must have some, or a source that gives none would agree with it. */
export function referenceIds(rows: any[]) {
  expect(rows.length, 'the rows of the reference query').toBeGreaterThan(0);
  return idsOf(rows);
}

export const range = (count: number) => Array.from({ length: count }, (_, at) => at + 1);
export const cursorOf = (...parts: unknown[]) =>
  `2.${Buffer.from(JSON.stringify(parts)).toString('base64url')}`;

/** One source as `/page`, `/cursor` and `/take`. */
export async function listApp(
  declaration: ListDeclaration,
  source: () => any,
  { transformer = Anything, ...spec }: AppSpec & { transformer?: any } = {},
) {
  const table = {
    page: [List(declaration), source],
    cursor: [List({ ...declaration, paging: 'cursor' }), source],
    take: () => source().take(10),
  };
  const controllers = [routes(table, Formats('json', 'ndjson'), UseTransformer(transformer))];
  const app = await start('fastify', { ...spec, controllers });
  const ok = async (url: string) => {
    const answer = await app.get(url);
    expect(answer.status, `${url} ${answer.text.slice(0, 300)} ${logs.errors.join()}`).toBe(200);
    return answer;
  };
  const walked = async (first: string) => {
    const rows: any[] = [];
    for (let url = first, pages = 0; url; expect(++pages).toBeLessThan(200)) {
      const { data, meta } = (await ok(url)).body;
      rows.push(...data);
      url = meta.pagination.links.next;
    }
    return rows;
  };
  const exported = async (query = '') =>
    (await ok(`/page.ndjson?${query}`)).text
      .split('\n')
      .filter(Boolean)
      .map((line) => JSON.parse(line));
  /** The rows for a query, on which pages, their total, a cursor's walk and an export must agree. */
  const rows = async (query = '') => {
    const paged = await walked(`/page?per_page=100&${query}`);
    for (const page of ['page=1', 'page=2&per_page=1']) {
      const { total } = (await ok(`/page?${page}&${query}`)).body.meta.pagination;
      expect(total, `the total of ${page}`).toBe(paged.length);
    }
    expect(await walked(`/cursor?per_page=37&${query}`), 'cursor').toEqual(paged);
    expect(await exported(query), 'export').toEqual(paged);
    return paged;
  };
  return Object.assign(app, {
    rows,
    exported,
    walked,
    summary: async (query = '') => (await ok(`/page?${query}`)).body.meta.summary,
    ids: async (query = '') => idsOf(await rows(query)),
  });
}

/** Expects a 500, and gives what was logged for it. */
export async function failureOf(answer: Promise<{ status: number }>) {
  logs.errors.length = 0;
  expect((await answer).status).toBe(500);
  return logs.errors.join();
}
