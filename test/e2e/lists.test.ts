import { Controller, Get } from '@nestjs/common';
import {
  CursorPage,
  CursorQuery,
  Formats,
  ListQuery,
  Page,
  PagedResponse,
  PageQuery,
} from 'nest-api-response';
import { Paginate, paginate, PaginationType } from 'nestjs-paginate';
import { paginate as paginateRepository } from 'nestjs-typeorm-paginate';
import { Column, DataSource, Entity, PrimaryColumn } from 'typeorm';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { onOnePlatform, serve, start } from '../support/app';

const ITEMS = [1, 2, 3, 4, 5];
const POSITION = {
  at: new Date(1e12),
  id: 2n ** 64n,
  text: 'd2001-09-09T01:46:40.000Z',
  list: [null, true, 1.5],
};

@Controller()
class ListsController {
  @Get('pages') @Formats('json', 'csv') pages(@PageQuery() query: any) {
    return Page.of(ITEMS.slice(query.offset, query.offset + query.perPage), { ...query, total: 5 });
  }
  @Get('endless') endless(@PageQuery() query: any) {
    return Page.of(ITEMS.slice(query.offset, query.offset + query.perPage), query);
  }
  @Get('empty') empty(@PageQuery() query: any) {
    return Page.of([], { ...query, total: 0 });
  }
  @Get('feed') feed(@CursorQuery() { cursor, perPage }: any) {
    if (cursor) expect(cursor).toEqual(POSITION);
    return CursorPage.of(
      [Boolean(cursor)],
      cursor ? { perPage, prev: 0 } : { perPage, next: POSITION },
    );
  }
  @Get('list') list(
    @ListQuery({
      sort: ['name', 'lat'],
      filter: { name: String, lat: Number, open: Boolean, at: Date, id: BigInt },
    })
    list: unknown,
  ) {
    return list;
  }
}

onOnePlatform('lists', (platform) => {
  const app = serve(platform, {
    controllers: [ListsController],
    setup: (nest) => nest.setGlobalPrefix('api'),
  });
  const pagination = async (path: string) => (await app.get(`/api${path}`)).body.meta.pagination;

  it('describes a page, in the body and in headers, with no host name', async () => {
    const { body, headers } = await app.get('/api/pages.json?q=a+b&page=2&per_page=2&t[]=<', {
      host: 'inner:8080',
    });
    const link = (page: number) => `/api/pages.json?q=a+b&per_page=2&t%5B%5D=%3C&page=${page}`;
    expect(body.data).toEqual([3, 4]);
    expect(body.meta.pagination).toEqual({
      current_page: 2,
      per_page: 2,
      total: 5,
      last_page: 3,
      from: 3,
      to: 4,
      links: { first: link(1), last: link(3), prev: link(1), next: link(3) },
    });
    expect(headers.link).toBe(
      `<${link(1)}>; rel="first", <${link(1)}>; rel="prev", <${link(3)}>; rel="next", <${link(3)}>; rel="last"`,
    );
    expect(headers['x-total-count']).toBe('5');
  });

  it('handles the edges of a list', async () => {
    expect(await pagination('/pages?page=&per_page=1000')).toMatchObject({
      current_page: 1,
      per_page: 100,
      links: { prev: null, next: null },
    });
    expect(await pagination('/pages?page=9')).toMatchObject({
      from: null,
      to: null,
      last_page: 1,
      links: { prev: '/api/pages?page=1', next: null },
    });
    expect(await pagination('/empty')).toMatchObject({ total: 0, last_page: 1, per_page: 20 });
    expect(await pagination('/endless?per_page=5')).toMatchObject({
      total: null,
      last_page: null,
      links: { last: null, next: '/api/endless?per_page=5&page=2' },
    });
    expect((await pagination('/endless?per_page=6')).links.next).toBeNull();
  });

  it('keeps the Link header short enough for a proxy', async () => {
    expect((await app.get(`/api/pages?per_page=1&q=${'x'.repeat(2000)}`)).headers.link).toMatch(
      /^<[^>]*>; rel="next"$/,
    );
  });

  it('carries dates and big integers in a cursor', async () => {
    const first = await pagination('/feed?per_page=1');
    expect(first).toEqual({
      per_page: 1,
      next_cursor: expect.any(String),
      prev_cursor: null,
      has_more: true,
      links: { prev: null, next: `/api/feed?per_page=1&cursor=${first.next_cursor}` },
    });
    expect((await app.get(first.links.next)).body).toMatchObject({
      data: [true],
      meta: { pagination: { has_more: false, prev_cursor: '1.MA' } },
    });
  });

  it('reads a cursor of format version 1', async () => {
    const stored =
      '{"at":"d2001-09-09T01:46:40.000Z","id":"n18446744073709551616","text":"sd2001-09-09T01:46:40.000Z","list":[null,true,1.5]}';
    expect(
      await app.data(`/api/feed?cursor=1.${Buffer.from(stored).toString('base64url')}`),
    ).toEqual([true]);
  });

  it.each([
    [
      'sort=-lat,name',
      {
        sort: [
          { field: 'lat', direction: 'desc' },
          { field: 'name', direction: 'asc' },
        ],
      },
    ],
    [
      'sort=+name,%20-lat,&sort=%2Bname',
      {
        sort: [
          { field: 'name', direction: 'asc' },
          { field: 'lat', direction: 'desc' },
        ],
      },
    ],
    [
      'filter[name]=DE&filter[lat][gte]=50',
      {
        filter: [
          { field: 'name', op: 'eq', value: 'DE' },
          { field: 'lat', op: 'gte', value: 50 },
        ],
      },
    ],
    [
      'filter%5Blat%5D%5Bin%5D=1,%20-2.5',
      { filter: [{ field: 'lat', op: 'in', value: [1, -2.5] }] },
    ],
    ['filter[open]=TRUE&filter[name]=', { filter: [{ field: 'open', op: 'eq', value: true }] }],
    [
      'filter[at][lt]=2024-01-01T02:00+02:00',
      { filter: [{ field: 'at', op: 'lt', value: '2024-01-01T00:00:00.000Z' }] },
    ],
    [
      'filter[id][ne]=9007199254740993',
      { filter: [{ field: 'id', op: 'ne', value: '9007199254740993' }] },
    ],
  ])('reads ?%s', async (query, expected) => {
    expect(await app.data(`/api/list?${query}`)).toEqual({ sort: [], filter: [], ...expected });
  });

  it.each([
    ['pages?page=0', 'page', 'a whole number of 1 or more'],
    ['pages?page=1.5', 'page', 'a whole number'],
    ['pages?page=1&page=2', 'page', 'only once'],
    [`pages?page=${'9'.repeat(30)}`, 'page', 'at most'],
    ['pages?per_page=-1', 'per_page', 'a whole number'],
    ['feed?cursor=2.MA', 'cursor', 'a cursor from an earlier response'],
    [`feed?cursor=1.${'MTEx'.repeat(512)}`, 'cursor', 'at most 2048'],
    ['list?sort=password', 'sort', 'name, lat'],
    ['list?filter[constructor]=1', 'filter', 'name, lat, open, at, id'],
    ['list?filter[lat][contains]=1', 'filter', 'eq, ne, gt, gte, lt, lte, in'],
    ['list?filter[lat]=0x10', 'filter', 'filter[lat] must be a number'],
    ['list?filter[at]=2024-02-30', 'filter', 'ISO 8601'],
    [`list?filter[lat][in]=${'1,'.repeat(101)}`, 'filter', '1 to 100 values'],
  ])('refuses %.40s', async (path, field, message) => {
    expect(await app.get(`/api/${path}`)).toMatchObject({
      status: 422,
      body: {
        errors: [{ code: 'validation_failed', field, message: expect.stringContaining(message) }],
      },
    });
  });

  it('takes other names, sizes and a base URL', async () => {
    const options = {
      baseUrl: 'https://example.com/edge/',
      keyCase: 'camel' as const,
      queryNames: { page: 'p', sort: false as const },
      pagination: { maxPerPage: 2 },
    };
    const own = await start(platform, { controllers: [ListsController], options });
    expect((await own.get('/pages?p=2&perPage=1&page=x')).body.meta.pagination.links.next).toBe(
      'https://example.com/edge/pages?perPage=1&page=x&p=3',
    );
    expect([await own.data('/pages'), (await own.data('/list?sort=x')).sort]).toEqual([[1, 2], []]);
  });
});

@Entity()
class Row {
  @PrimaryColumn('integer') id!: number;
  @Column('text') name!: string;
}
const database = new DataSource({
  type: 'better-sqlite3',
  database: ':memory:',
  entities: [Row],
  synchronize: true,
});

@Controller()
class LibrariesController {
  @Get('paginate') @PagedResponse('page') paged(@Paginate() query: any) {
    return paginate(query, database.getRepository(Row), { sortableColumns: ['id'] });
  }
  @Get('cursor') @PagedResponse('cursor') cursor(@Paginate() query: any) {
    return paginate(query, database.getRepository(Row), {
      sortableColumns: ['id'],
      paginationType: PaginationType.CURSOR,
    });
  }
  @Get('typeorm') @PagedResponse('page') typeorm(@PageQuery() { page, perPage }: any) {
    return paginateRepository(database.getRepository(Row), { page, limit: perPage });
  }
  @Get('unmarked') unmarked() {
    return paginateRepository(database.getRepository(Row), { page: 1, limit: 1 });
  }
}

beforeAll(async () => {
  await database.initialize();
  await database.manager.insert(
    Row,
    ITEMS.map((id) => ({ id, name: `row ${id}` })),
  );
});
afterAll(() => database.destroy());

onOnePlatform('pages of other libraries', (platform) => {
  const app = serve(platform, { controllers: [LibrariesController] });

  it.each(['/paginate?limit=2', '/cursor?limit=2', '/typeorm?per_page=2'])(
    'walks %s by its links',
    async (first) => {
      const pages = [];
      for (let next = first; next && pages.length < 5;) {
        const { body } = await app.get(next);
        if (body.data.length > 0) pages.push(body.data.map(({ id }: Row) => id));
        next = body.meta.pagination.links.next;
      }
      expect(pages).toEqual([[1, 2], [3, 4], [5]]);
    },
  );

  it('guesses no shape without @PagedResponse()', async () => {
    expect(Object.keys(await app.data('/unmarked'))).toEqual(
      expect.arrayContaining(['items', 'meta']),
    );
  });
});
