import { Controller, Get } from '@nestjs/common';
import * as fc from 'fast-check';
import {
  Columns,
  Formats,
  HttpCache,
  List,
  ListFilter,
  ListQuery,
  type ListRequest,
} from 'nest-api-response';
import { expect, it, onTestFinished, vi } from 'vitest';
import { onOnePlatform, serve } from '../support/app';
import { INVOICES, InvoicesController } from '../support/ledger';
import { assertProperty } from '../support/properties';
import { routes } from '../support/routes';

/* What the HTML page and the PDF say about their rows. `test/system` looks at both with Chromium and Poppler. */

const ROWS = [
  { id: 1, due_on: '2026-01-01', tags: ['a'] },
  { id: 2, due_on: null, tags: ['b'] },
];

@Controller('own')
@Formats('html')
class OwnFiltersController {
  @Get()
  @List({ filter: { id: 'integer', tags: 'text' }, search: ['due_on'], matchAny: true })
  list(@ListFilter('onlyMine', 'boolean') _onlyMine?: boolean) {
    return ROWS;
  }

  @Get('query/:shop')
  query(@ListQuery({ sort: ['id'], filter: { id: Number } }) _request: ListRequest) {
    return ROWS;
  }
}

const decode = (html: string) =>
  html.replaceAll('&amp;', '&').replaceAll('&quot;', '"').replaceAll('&#39;', "'");
const readCriteria = (html: string) =>
  decode(/<p class="criteria">(.*?)<\/p>/s.exec(html)![1].replace(/<a .*?<\/a>|<[^>]*>/g, ''))
    .replace(/\s+/g, ' ')
    .trim();
const readRemovals = (html: string) =>
  [...html.matchAll(/<a href="([^"]*)" aria-label="Remove: /g)].map(([, url]) => decode(url));
const readTitle = (html: string) => /<h1>(.*?)<\/h1>/.exec(html)![1];

onOnePlatform('a report', (platform) => {
  const messages = {
    en: {},
    de: {
      'table.count': '{count, plural, one {# Zeile} other {# Zeilen}}',
      'table.where': 'mit',
      'table.op.eq': 'ist',
      'field.onlyMine': 'Nur meine',
    },
  };
  const app = serve(platform, {
    options: { i18n: { messages } },
    controllers: [
      InvoicesController,
      OwnFiltersController,
      routes({
        cursor: [Formats('html'), List({ paging: 'cursor' }), () => ROWS],
        'past-due/:year': [Formats('html'), () => ROWS],
        titled: [Formats({ format: 'html', title: ({ method }) => `<${method}>` }), () => ROWS],
        renamed: [
          Formats('html'),
          Columns([{ key: 'due_on', header: 'Due' }]),
          List({ sort: ['dueOn'], filter: { dueOn: 'date' }, paths: { dueOn: 'due_on' } }),
          () => ROWS,
        ],
        cached: [Formats('pdf'), HttpCache({ maxAge: 60 }), () => ROWS],
      }),
    ],
  });
  const criteriaOf = async (url: string, headers = {}) =>
    readCriteria((await app.get(url, headers)).text);

  it.each([
    ['filter[status]=sent&filter[status][]=paid', 'Status is one of sent, paid'],
    ['filter[status][nin]=sent,paid', 'Status is not one of sent, paid'],
    [
      'filter[total][gt]=100.005&filter[total][lte]=2e3',
      'Total is more than 100.005 and Total is at most 2e3',
    ],
    ['filter[dueOn][gte]=2026-03-01', 'Due is on or after 2026-03-01'],
    ['filter[issuedAt][lt]=2026-03-01T10:00', 'Issued is before 2026-03-01T10:00'],
    ['filter[note][null]=1', 'Note is empty'],
    ['filter[note][null]=FALSE', 'Note is not empty'],
    ['filter[note][ne]=a&filter[note][ne]=b', 'Note is not “a” and Note is not “b”'],
    ['filter[note][in][0]=a,b&filter[note][in][1]=c', 'Note is one of “a,b”, “c”'],
    ['filter[customer][name][starts]=K&filter[note]=', 'Customer starts with “K”'],
    ['q=gmbh+01', 'Search matches “gmbh 01”'],
    [
      'match=any&filter[total][gte]=1&filter[status]=sent&filter[total][lt]=9',
      '( Total is at least 1 and Total is less than 9 ) or Status is sent',
    ],
  ])('puts ?%s into words', async (query, words) => {
    const { total } = (await app.get(`/invoices.json?${query}`)).body.meta.pagination;
    const count = `${total.toLocaleString('en')} rows`;
    expect(await criteriaOf(`/invoices?${query}&per_page=100`)).toContain(
      `${count} where ${words}`,
    );
  });

  it("keeps the search and the handler's filters out of an OR", async () => {
    const query = 'match=any&filter[id]=1&filter[onlyMine]=true&filter[tags][all]=b&q=2026';
    expect(await criteriaOf(`/own?${query}`)).toBe(
      '1 row where Search matches “2026” and Only mine is true and ( id is 1 or tags has all of “b” )',
    );
  });

  it('removes exactly one filter with each link, and starts at the first page', async () => {
    const spellings = [
      ['filter[status]=sent&filter[status][eq]=paid', ({ status }) => /sent|paid/.test(status)],
      ['filter[total][gte]=1000', ({ total }) => total >= 1000],
      ['filter%5Btotal%5D%5BLT%5D=7000', ({ total }) => total < 7000],
      ['filter[note][ne]=Net+30', ({ note }) => note !== 'Net 30'],
      ['filter[note][null]=false', ({ note }) => note !== null],
      ['filter[customer][name][contains]=GmbH', (row) => row.customer.name.includes('GmbH')],
    ] as [string, (row: any) => boolean][];
    const choices = fc.shuffledSubarray(spellings, { minLength: 1 });
    const property = fc.property(choices, async (chosen) => {
      const query = chosen.map(([text]) => text).join('&');
      const urls = readRemovals((await app.get(`/invoices?page=2&&${query}&sort=total`)).text);
      expect(urls).toHaveLength(chosen.length);
      for (const [removed, url] of urls.entries()) {
        const rest = chosen.filter((_, at) => at !== removed);
        const { total, current_page } = (await app.get(`${url}&format=json`)).body.meta.pagination;
        const expected = INVOICES.filter((row) => rest.every(([, holds]) => holds(row)));
        expect([total, current_page, url.includes('sort=total')]).toEqual([
          expected.length,
          1,
          true,
        ]);
      }
    });
    await assertProperty(property, { seed: 24, numRuns: 8 });
  });

  it('claims no count that it does not know', async () => {
    expect(await criteriaOf('/cursor?per_page=1')).toBe('This is one page of a longer list.');
    expect(await criteriaOf('/cursor')).toBe('2 rows');
  });

  it("has the filters of @ListQuery(), and only the names of the app's own inputs", async () => {
    expect(await criteriaOf('/own/query/7?filter[id][gt]=0&sort=-id&token=secret')).toBe(
      '2 rows where id is more than 0 Sorted by id (descending) May be filtered by: shop, token',
    );
  });

  it("calls a field by its column's header, in the form too", async () => {
    const { text } = await app.get('/renamed?filter[dueOn][lte]=2026-02-01&sort=dueOn');
    expect(readCriteria(text)).toBe('1 row where Due is on or before 2026-02-01 Sorted by Due');
    expect(text).toContain('<legend>Due</legend>');
  });

  it('is translated', async () => {
    expect(await criteriaOf('/own?filter[onlyMine]=true', { 'accept-language': 'de' })).toBe(
      '2 Zeilen mit Nur meine ist true',
    );
  });

  it.each([
    ['/invoices', 'Invoices'],
    ['/own', 'Own filters'],
    ['/past-due/2026', 'Things: past due'],
    ['/titled', '&lt;GET&gt;'],
  ])('has a title at %s', async (url, title) => {
    expect(readTitle((await app.get(url)).text)).toBe(title);
  });

  it('keeps its ETag when only the time in a PDF changes', async () => {
    onTestFinished(() => void vi.useRealTimers());
    const answers = [];
    for (const now of ['2026-01-11T11:11Z', '2039-08-27T04:56Z']) {
      vi.useFakeTimers({ now: new Date(now), toFake: ['Date'] });
      answers.push(await app.get('/cached'));
    }
    const [first, second] = answers;
    expect([first.headers.etag, first.text === second.text]).toEqual([second.headers.etag, false]);
    expect(first.headers.etag).toMatch(/^W\//);
  });
});
