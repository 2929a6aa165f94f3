import 'reflect-metadata';
import { PrismaPg } from '@prisma/adapter-pg';
import ExcelJS from 'exceljs';
import { Columns, Formats, List, Page } from 'nest-api-response';
import { fromPrisma } from 'nest-api-response/prisma';
import { fromTypeOrm } from 'nest-api-response/typeorm';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import pg from 'pg';
import { EntitySchema } from 'typeorm';
import { afterAll, describe, expect, it, vi } from 'vitest';
import { openPrisma, openTypeOrm } from '../lists/stores';
import { logs, serve } from '../support/app';
import { readCsv, readXlsx, valuesOf } from '../support/readers';
import { routes } from '../support/routes';
import { openPage } from './support/browser';
import { startPostgres } from './support/databases';
import { convert, pagesOf, saved } from './support/office';
import { run, scratch, startSample } from './support/processes';

/* Real values from PostgreSQL, read back by LibreOffice, Poppler and Chromium. SCREENSHOTS names a folder to look at them in. */

const SHOTS = process.env.SCREENSHOTS ?? scratch;
const NAMES = [
  'Łódź Sp. z o.o.',
  '東京商事株式会社',
  'شركة النور (دبي)',
  'חברת אור 2026',
  'Müller & Söhne',
  '=1+1',
];

const url = await (await startPostgres())('orders');
const pool = new pg.Pool({ connectionString: url });
afterAll(() => pool.end());
// Every 7 hours from 20 March 2026 on, across the changes of daylight saving in Europe.
await pool.query(
  `CREATE TABLE orders AS SELECT id, ($1::text[])[1 + id % 6] AS customer, (id * 7919 % 200000 / 100.0 - 400)::numeric(12, 2) AS total,
    timestamptz '2026-03-20 00:30Z' + id * interval '7 hours' AS at, date '2026-03-01' + id AS due FROM generate_series(1, 300) id`,
  [NAMES],
);
const { rows: truth } = await pool.query(`SELECT id, total::text, due::text,
  to_char(at AT TIME ZONE 'Europe/Berlin', 'YYYY-MM-DD HH24:MI:SS') AS at, sum(total) OVER ()::text AS sum FROM orders ORDER BY id`);
const SUM: string = truth[0].sum;

const columns = {
  id: { type: 'int', primary: true },
  customer: { type: 'text' },
  total: { type: 'numeric' },
  at: { type: 'timestamptz' },
  due: { type: 'date' },
} as const;
const typeorm = await openTypeOrm({
  type: 'postgres',
  url,
  entities: [new EntitySchema<any>({ name: 'orders', columns })],
});
const prisma = await openPrisma(
  'postgresql',
  'model orders {\n id Int @id\n customer String\n total Decimal\n at DateTime @db.Timestamptz(3)\n due DateTime @db.Date\n}',
  new PrismaPg({ connectionString: url, options: '-c TimeZone=UTC' }),
);

const font = ['/usr/share/fonts/truetype/wqy/wqy-microhei.ttc'];
const dejaVu = join(import.meta.dirname, '../../node_modules/dejavu-fonts-ttf/ttf/DejaVuSans.ttf');
const listed = List({
  sort: ['id', 'customer', 'total', 'at'],
  filter: { customer: 'text', total: 'decimal', at: 'datetime' },
  search: ['customer'],
});
const app = serve('express', {
  options: { timeZone: 'Europe/Berlin' },
  controllers: [
    routes(
      {
        pg: [listed, async () => (await pool.query('SELECT * FROM orders')).rows],
        typeorm: [listed, () => fromTypeOrm(typeorm.getRepository('orders'))],
        prisma: [listed, () => fromPrisma(prisma.orders)],
        part: async () =>
          Page.of(await prisma.orders.findMany({ take: 20 }), {
            page: 1,
            perPage: 20,
            total: 3012,
          }),
      },
      Formats(
        'html',
        'xlsx',
        { format: 'csv', locale: 'de' },
        {
          format: 'pdf',
          font: [dejaVu, ...font],
          title: ({ headers }: any) => `Orders of ${headers['x-shop'] ?? 'March'}`,
        },
      ),
      Columns([
        { key: 'id', header: 'Order no.', type: 'integer' },
        { key: 'customer', header: 'Customer' },
        { key: 'at', header: 'Placed', type: 'datetime' },
        { key: 'due', header: 'Due', type: 'date' },
        {
          key: 'total',
          header: 'Total',
          type: 'decimal',
          decimals: 2,
          currency: 'EUR',
          total: 'sum',
        },
      ]),
    ),
  ],
});
const bytesOf = async (path: string, headers = {}) => (await app.get(path, headers)).bytes;
const clock = (date: any) => date.toISOString().replace('T', ' ').slice(0, 19);
const near = (date: any) => new Date(Math.round(date / 1000) * 1000);

describe.each(['Pacific/Auckland', 'America/Los_Angeles'])('with the server in %s', (zone) => {
  it.each(['pg', 'typeorm', 'prisma'])("the values of %s are the database's", async (source) => {
    vi.stubEnv('TZ', zone);
    expect(new Date('2026-01-01').getHours()).not.toBe(0);
    const expected = truth.map(({ at, due, total }) => [at, due, total]);
    const csv = readCsv(await bytesOf(`/${source}.csv`), { delimiter: ';' }).slice(1);
    expect(csv.map(([, , at, due, total]) => [at, due, total.replace(',', '.')])).toEqual(expected);
    const cells: any[][] = valuesOf((await readXlsx(await bytesOf(`/${source}.xlsx`)))[0]).slice(
      1,
      -1,
    );
    expect(
      cells.map(([, , at, due, total]) => [
        clock(near(at)),
        clock(due).slice(0, 10),
        total.toFixed(2),
      ]),
    ).toEqual(expected);
    vi.unstubAllEnvs();
  });
});

/** Has LibreOffice work out a formula in a cell of its own, which has no stored result. */
async function calculated(bytes: Buffer, formula: string) {
  const workbook = await new ExcelJS.Workbook().xlsx.load(bytes as any);
  workbook.worksheets[0].getCell('H1').value = { formula };
  const again = await convert('check.xlsx', Buffer.from(await workbook.xlsx.writeBuffer()), 'xlsx');
  return ((await readXlsx(again))[0].getCell('H1').result as number).toFixed(2);
}

it("LibreOffice's sum of the XLSX is the database's", async () => {
  const opened = await convert('orders.xlsx', await bytesOf('/typeorm.xlsx'), 'xlsx');
  const { formula, result } = (await readXlsx(opened))[0].getCell('E302');
  expect([formula, Number(result).toFixed(2), await calculated(opened, formula)]).toEqual([
    'SUM(E2:E301)',
    SUM,
    SUM,
  ]);
  const printed = saved(
    'sheet.pdf',
    await convert('sheet.xlsx', await bytesOf('/typeorm.xlsx?per_page=25'), 'pdf'),
  );
  await run('pdftoppm', ['-png', '-r', '70', '-singlefile', printed, join(SHOTS, 'orders-xlsx')]);
});

it("LibreOffice's sum of the CSV, opened as German, is the database's", async () => {
  const opened = await convert(
    'orders.csv',
    await bytesOf('/prisma.csv'),
    'xlsx',
    '59,34,76,1,,1031,false,true',
  );
  expect(await calculated(opened, 'SUM(E2:E301)')).toBe(SUM);
  expect(clock(near((await readXlsx(opened))[0].getCell('C2').value))).toBe(truth[0].at);
});

it('the PDF has every script, every row and the sum', async () => {
  const bytes = await bytesOf('/typeorm.pdf', { 'x-shop': 'Oslo' });
  const pages = await pagesOf(bytes);
  const text = pages
    .join('\n')
    .replace(/[\u202A-\u202E]/g, '')
    .normalize('NFKC');
  const sum = Number(SUM).toLocaleString('en', { style: 'currency', currency: 'EUR' });
  for (const part of ['Orders of Oslo', NAMES[0], NAMES[1], 'شركة', 'חברת אור', '2026', sum])
    expect(text).toContain(part);
  expect([text.match(/€/g)?.length, text.includes('[U+'), logs.warnings]).toEqual([301, false, []]);
  expect(pages.at(-1)).toMatch(new RegExp(`${pages.length} ?/ ?${pages.length}`));
  writeFileSync(join(SHOTS, 'orders.pdf'), await bytesOf('/typeorm.pdf?per_page=25'));
  await run('pdftoppm', [
    '-png',
    '-r',
    '90',
    '-singlefile',
    join(SHOTS, 'orders.pdf'),
    join(SHOTS, 'orders-pdf'),
  ]);
});

it('the PDF puts a number to the left of the Hebrew that it follows, and words from right to left', async () => {
  const { stdout } = await run('pdftotext', [
    '-bbox',
    saved('words.pdf', await bytesOf('/typeorm.pdf?filter[customer][contains]=2026&per_page=1')),
    '-',
  ]);
  const words = [...stdout.matchAll(/xMin="([\d.]+)"[^>]*>(2026|[א-ת]+)</g)].sort(
    (a, b) => +a[1] - +b[1],
  );
  expect(words.slice(0, 3).map(([, , word]) => word.length)).toEqual([4, 3, 4]);
  expect(words[0][2]).toBe('2026');
});

it('a PDF of one page says so', async () => {
  expect((await pagesOf(await bytesOf('/part.pdf')))[0]).toContain('Rows 1–20 of 3,012');
});

it('the HTML page sorts, searches and filters, and fits a phone', async () => {
  const page = await openPage(`${app.url}/typeorm?per_page=12`, { javaScriptEnabled: false });
  const totals = async () =>
    (await page.locator('tbody td:last-child').allTextContents()).map((text) =>
      Number(text.replace(/[€,]/g, '')),
    );
  await page.getByRole('link', { name: 'Total' }).click();
  await page.getByRole('link', { name: 'Total' }).click();
  expect((await totals())[0]).toBe(Math.max(...truth.map(({ total }) => Number(total))));
  await page.getByText('Filters').click();
  await page.getByLabel('Total to').fill('0');
  await page.getByLabel('Placed from').fill('2026-04-01');
  await page.getByRole('button', { name: 'Apply' }).click();
  const refunds = await totals();
  expect([refunds.length, refunds[0] <= 0, refunds]).toEqual([
    12,
    true,
    refunds.toSorted((a, b) => b - a),
  ]);
  await page.screenshot({ path: join(SHOTS, 'orders-html.png') });
  await page.getByRole('searchbox').fill('ŁÓDŹ');
  await page.keyboard.press('Enter');
  await page.waitForURL(/q=%C5/);
  expect(new Set(await page.locator('tbody td:nth-child(2)').allTextContents())).toEqual(
    new Set([NAMES[0]]),
  );
  expect(Math.max(...(await totals()))).toBeLessThanOrEqual(0);

  const phone = await openPage(`${app.url}/typeorm?per_page=8`, {
    viewport: { width: 390, height: 800 },
    isMobile: true,
  });
  await phone.screenshot({ path: join(SHOTS, 'orders-phone.png') });
  const sizes =
    await phone.evaluate(`[document.documentElement.scrollWidth, document.querySelector('main').scrollWidth > 390,
    ((range) => (range.selectNodeContents(document.querySelector('td.time')), range.getClientRects().length))(new Range())]`);
  expect(sizes).toEqual([390, false, 1]);
});

it("the sample app's report has every matching city, in German too", async () => {
  const sample = await startSample();
  const path = (suffix: string) => `/cities/report${suffix}?filter[country]=PL`;
  const { total } = (await sample.get(path(''))).body.meta.pagination;
  const german = { 'accept-language': 'de' };
  const pages = await pagesOf((await sample.get(path('.pdf'), german)).bytes);
  expect([pages.join().match(/ PL /g)?.length, total > 1000]).toEqual([total, true]);
  expect(pages[0]).toMatch(
    /Städte der Welt\s+Gefiltert: Kürzel ist “PL”.*Stadt +Region +Land.*Poland +PL +\d+,\d{5}/s,
  );
  expect((await sample.get(path('.csv'), german)).text).toMatch(
    /^\uFEFFStadt;Region;Land;Kürzel;Breite;Länge\r\n.*;\d+,\d{5}\r\n/,
  );
  expect((await sample.get(path('.csv'))).text).toMatch(/^\uFEFFCity,Region,Country,/);
});
