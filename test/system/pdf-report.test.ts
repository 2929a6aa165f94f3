import 'reflect-metadata';
import { Body, Controller, HttpCode, Post } from '@nestjs/common';
import { Formats } from 'nest-api-response';
import { expect, it, onTestFinished, vi } from 'vitest';
import { serve } from '../support/app';
import { INVOICES, InvoicesController } from '../support/ledger';
import { pagesOf, saved } from './support/office';
import { run } from './support/processes';

/* What a PDF says about itself, read back by Poppler. */

@Controller('shops/:shop/sales')
class MonthlySalesController {
  @Post()
  @HttpCode(200)
  @Formats('pdf')
  search(@Body() _criteria: object) {
    return [{ id: 1 }];
  }
}

const app = serve('express', {
  options: { timeZone: 'Europe/Berlin' },
  controllers: [InvoicesController, MonthlySalesController],
});
const linesOf = (page: string) => page.split('\n').flatMap((line) => line.trim() || []);
const read = async (query: string) => pagesOf((await app.get(`/invoices.pdf?${query}`)).bytes);

it('has a title, its filters, its order, and its time in its zone', async () => {
  vi.useFakeTimers({ now: new Date('2026-07-31T22:30:59Z'), toFake: ['Date'] });
  onTestFinished(() => void vi.useRealTimers());
  const query = 'filter[status]=sent&filter[total][gte]=1000&sort=-dueOn';
  const { bytes } = await app.get(`/invoices.pdf?${query}`);
  const pages = await pagesOf(bytes);
  expect(linesOf(pages[0]).slice(0, 4)).toEqual([
    'Invoices',
    'Filtered: Status is sent and Total is at least 1000',
    'Sorted by Due (descending)',
    'Created 2026-08-01 00:30 · Time zone: Europe/Berlin',
  ]);
  for (const page of pages) expect(linesOf(page).at(-1)).toMatch(/^Filtered · Invoices +\d+ ?\//);
  const matching = INVOICES.filter(({ status, total }) => status === 'sent' && +total >= 1000);
  expect(pages.join().match(/INV-/g)).toHaveLength(matching.length);
  const { stdout, stderr } = await run('pdfinfo', [saved('report.pdf', bytes)]);
  expect([/Title: +(.*)/.exec(stdout)![1], stderr]).toEqual(['Invoices', '']);
});

it('is not called filtered for an empty filter, an order or a format', async () => {
  const pages = await read('filter[note]=&q=&sort=total&format=pdf');
  expect([pages.join().match(/filtered/i), pages.join().match(/INV-/g)?.length]).toEqual([
    null,
    2500,
  ]);
});

it('says on each sheet that it is one page of a list', async () => {
  const pages = await read('per_page=100&page=2');
  expect(pages.length).toBeGreaterThan(1);
  for (const page of pages) expect(page).toContain('Rows 101–200 of 2,500 · Invoices');
});

it('says that it is filtered when no row matches', async () => {
  expect((await read('q=nobody'))[0]).toContain('Filtered: Search matches “nobody”');
});

it('writes filters that fill more than a sheet in full', async () => {
  const words = Array.from({ length: 200 }, (_, at) => `w${at}`.padEnd(36, 'W'));
  const query = `filter[note][nin]=${words.slice(0, 100).join()}&filter[customer.name][nin]=${words.slice(100).join()}`;
  const pages = await read(`${query}&per_page=3`);
  expect(pages.join().match(/w\d+W+/g)).toEqual(words);
  expect([pages[0].includes('INV-'), pages.join().match(/INV-/g)?.length]).toEqual([false, 3]);
});

it("names the app's own inputs, and prints none of their values", async () => {
  const url = `${app.url}/shops/oslo7/sales?month=march&access_token=s3cret`;
  const answer = await fetch(url, { method: 'POST' });
  const [page] = await pagesOf(Buffer.from(await answer.arrayBuffer()));
  expect(linesOf(page).slice(0, 2)).toEqual([
    'Monthly sales',
    'May be filtered by: shop, month, access_token, body',
  ]);
  expect(linesOf(page).at(-1)).toMatch(/^May be filtered by/);
  expect(page).not.toMatch(/oslo7|march|s3cret/);
});
