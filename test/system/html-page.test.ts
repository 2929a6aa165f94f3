import 'reflect-metadata';
import { parse } from 'csv-parse/sync';
import { Decimal } from 'decimal.js';
import { Columns, Formats, List } from 'nest-api-response';
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import type { Page } from 'playwright-core';
import { describe, expect, it } from 'vitest';
import { logs, serve } from '../support/app';
import { INVOICES, InvoicesController } from '../support/ledger';
import { DEPTH } from '../support/properties';
import { routes } from '../support/routes';
import { openPage } from './support/browser';
import { pagesOf, saved } from './support/office';
import { run, scratch } from './support/processes';

/* The built-in page in Chromium. SCREENSHOTS names a folder to look at it in. */

const SHOTS = process.env.SCREENSHOTS ?? scratch;
const AXE = readFileSync(createRequire(import.meta.url).resolve('axe-core/axe.min.js'), 'utf8');
const FILTERED = '/invoices?filter[status]=sent&filter[total][gte]=1000&sort=-dueOn';

const TEXTS = {
  short: ['sent', 'WWW-MMM-2026', '東京商事', 'Müller'],
  long: [
    'The goods arrived late, and two of the crates were damaged on the way. '.repeat(5),
    `example.test/${'a1B2c3D4'.repeat(25)}`,
    '東京商事株式会社'.repeat(12),
    'One line\nand another',
  ],
  rtl: ['شركة النور للتجارة العامة (دبي) 2026', 'חברת אור בע״מ, סניף תל אביב', 'مدفوعة', 'Müller'],
};
type Texts = keyof typeof TEXTS;
const COUNTS = [3, 8, 25];

/** A list whose columns take turns: a text, an amount, a time and a whole number. */
function listOf(count: number, texts: Texts) {
  const kinds = [
    [{}, (at: number) => TEXTS[texts][at % 4]],
    [{ currency: 'EUR', total: 'sum' }, (at: number) => (5063.9 * (-7) ** (at % 4)).toFixed(2)],
    [{ type: 'datetime' }, (at: number) => new Date(Date.UTC(2026, at, 28, 22))],
    [{ type: 'integer' }, (at: number) => (at % 3 ? 31 ** (at % 5) : null)],
  ] as const;
  const keys = Array.from({ length: count }, (_, at) => `c${at}`);
  const header = texts === 'rtl' ? 'العمود' : texts === 'long' ? 'A rather long header' : 'Column';
  const rows = Array.from({ length: 6 }, (_, id) => ({
    id,
    ...Object.fromEntries(keys.map((key, at) => [key, kinds[at % 4][1](id + at)])),
  }));
  return [
    Columns(keys.map((key, at) => ({ key, header: `${header} ${at}`, ...kinds[at % 4][0] }))),
    List({
      sort: keys.slice(0, 3),
      filter: { c0: 'text', c1: 'decimal', c2: 'datetime' },
      search: ['c0'],
      summary: { sum: { sum: 'c1' }, texts: { countBy: 'c0' } },
    }),
    () => rows,
  ];
}

const HOSTILE = '"}</style><script>document.title="x"</script><img src=x>\\';
const cases = COUNTS.flatMap((count) =>
  (Object.keys(TEXTS) as Texts[]).map((texts) => ({ count, texts })),
);
const app = serve('express', {
  options: { timeZone: 'Europe/Berlin', i18n: { messages: { en: {}, ar: {} } } },
  controllers: [
    InvoicesController,
    routes(
      {
        ...Object.fromEntries(
          cases.map((it) => [`${it.texts}${it.count}`, listOf(it.count, it.texts)]),
        ),
        hostile: [
          List({ filter: { name: 'text' }, search: ['name'], summary: { n: { countBy: 'name' } } }),
          () => [{ id: 1, name: HOSTILE, [HOSTILE]: HOSTILE }],
        ],
      },
      Formats('html', 'csv'),
    ),
  ],
});

async function open(path: string, width: number, options = {}) {
  const page = await openPage(app.url + path, { viewport: { width, height: 900 }, ...options });
  expect(logs.errors).toEqual([]);
  return page;
}
const shoot = (page: Page, name: string) => page.screenshot({ path: join(SHOTS, `${name}.png`) });
const readColumn = (page: Page, place: number) =>
  page.locator(`tbody td:nth-child(${place})`).allTextContents();
const readCriteria = async (page: Page) =>
  (await page.locator('.criteria').innerText()).replace(/\s+/g, ' ');

async function findViolations(page: Page) {
  await page.evaluate(AXE);
  return page.evaluate(`axe.run({ rules: { 'target-size': { enabled: true } } }).then(({ violations }) =>
    violations.flatMap(({ id, nodes }) => nodes.map(({ html }) => id + ': ' + html.slice(0, 100))))`);
}

/** How the rows are laid out, and each text that leaves its cell or the screen. */
const measure = (page: Page): Promise<any> =>
  page.evaluate(`(async () => {
    for (const _ of [1, 2]) await new Promise(requestAnimationFrame);
    const rows = document.querySelector('.rows');
    const isShown = (selector) => Boolean(document.querySelector(selector)?.checkVisibility({ visibilityProperty: true }));
    const scrolls = Boolean(rows) && rows.scrollWidth > rows.clientWidth;
    const cells = [...document.querySelectorAll('th, td, dd, .chip')].filter((it) => it.checkVisibility());
    const overflowing = cells.filter((cell) => {
      const range = new Range();
      range.selectNodeContents(cell);
      const [text, box] = [range, cell].map((it) => it.getBoundingClientRect());
      const isOffScreen = box.left < 0 || box.right > innerWidth;
      return cell.scrollWidth > cell.clientWidth + 1 || (isOffScreen && !(scrolls && rows.contains(cell))) ||
        (text.width > 0 && (text.left < box.left - 1 || text.right > box.right + 1 || text.bottom > box.bottom + 1));
    });
    const broken = [...document.querySelectorAll('td.number')].filter((cell) => {
      const range = new Range();
      range.selectNodeContents(cell);
      return new Set([...range.getClientRects()].map(({ top }) => top)).size > 1;
    });
    return {
      layout: scrolls ? 'scrolls' : isShown('thead') ? 'table' : 'cards',
      saysItScrolls: isShown('.scroll-hint'),
      pageScrolls: document.documentElement.scrollWidth > innerWidth,
      faults: [...overflowing, ...broken].map((cell) => cell.textContent.slice(0, 40)),
    };
  })()`);

/** The text of each printed sheet. The first sheet is saved as a picture too. */
async function print(page: Page, name: string) {
  const bytes = await page.pdf({ preferCSSPageSize: true });
  const file = saved(`${name}.pdf`, bytes);
  await run('pdftoppm', ['-png', '-r', '70', '-l', '1', file, join(SHOTS, name)]);
  return pagesOf(bytes);
}

const WIDTHS = [360, 768, 1440];

describe.each(cases)('with $count columns of $texts texts', ({ count, texts }) => {
  const path = `/${texts}${count}?filter[c0][ne]=${'x'.repeat(80)}&sort=-c1&per_page=4`;
  const locale = texts === 'rtl' ? 'ar' : 'en';

  // Each column count and each kind of text meets each width once. The deep run has every combination.
  const caseIndex = cases.findIndex((each) => each.count === count && each.texts === texts);
  const widths = DEPTH > 1 ? WIDTHS : [WIDTHS[(caseIndex + Math.floor(caseIndex / 3)) % 3]];

  it.each(widths)('clips nothing at %i px, and passes axe', async (width) => {
    const colorScheme = texts === 'long' ? 'dark' : 'light';
    const page = await open(path, width, { locale, colorScheme });
    await shoot(page, `${texts}-${count}-${width}`);
    const layouts = {
      3: [undefined, 'table', 'table'],
      8: ['cards', 'cards'],
      25: ['cards', 'cards', 'scrolls'],
    };
    const { layout, ...found } = await measure(page);
    expect(found).toEqual({ saysItScrolls: layout === 'scrolls', pageScrolls: false, faults: [] });
    expect(layout).toBe(layouts[count as 3][WIDTHS.indexOf(width)] ?? layout);
    expect(await page.getAttribute('html', 'dir')).toBe(texts === 'rtl' ? 'rtl' : null);
    await page.locator('form summary').click();
    expect((await measure(page)).pageScrolls).toBe(false);
    expect(await findViolations(page)).toEqual([]);
  });

  it('clips nothing at any width in between', async () => {
    const page = await open(path, 320, { locale });
    for (let width = 320 + caseIndex * 17; width < 1700; width += Math.ceil(160 / DEPTH)) {
      await page.setViewportSize({ width, height: 900 });
      const { layout, saysItScrolls, pageScrolls, faults } = await measure(page);
      expect({ width, pageScrolls, faults }).toEqual({ width, pageScrolls: false, faults: [] });
      expect([width, saysItScrolls]).toEqual([width, layout === 'scrolls']);
    }
  });
});

describe('the invoices', () => {
  const matching = INVOICES.filter(({ status, total }) => status === 'sent' && +total >= 1000);

  it.each([
    [360, 'cards', 'light'],
    [768, 'cards', 'dark'],
    [1440, 'table', 'light'],
    [1440, 'table', 'dark'],
  ])('at %i px are %s, in %s', async (width, layout, colorScheme) => {
    const page = await open(FILTERED, width, { colorScheme });
    await shoot(page, `invoices-${width}-${colorScheme}`);
    expect(await measure(page)).toEqual({
      layout,
      saysItScrolls: false,
      pageScrolls: false,
      faults: [],
    });
    expect(await findViolations(page)).toEqual([]);
    await page.locator('form summary').click();
    await shoot(page, `invoices-${width}-${colorScheme}-form`);
  });

  it.each([
    '/invoices/first',
    '/invoices?q=nobody',
    '/invoices?page=999',
    '/invoices?filter[total]=x',
  ])('have a page at %s that fits a phone and passes axe', async (path) => {
    const page = await open('/invoices', 360);
    // As text, since the browser would log the status of an error.
    await page.setContent((await app.get(path)).text);
    await shoot(page, `invoices${path.slice(9).replace(/\W+/g, '-')}`);
    expect(await measure(page)).toMatchObject({ pageScrolls: false, faults: [] });
    expect(await findViolations(page)).toEqual([]);
  });

  it('are labelled and sorted as cards', async () => {
    const page = await open('/invoices', 360, { isMobile: true });
    await page.getByRole('link', { name: 'Total' }).click();
    await page.getByRole('link', { name: 'Total' }).click();
    const [largest] = INVOICES.toSorted((a, b) => +b.total - +a.total);
    const total = (+largest.total).toLocaleString('en', { style: 'currency', currency: 'EUR' });
    const card = await page.locator('tbody tr').first().ariaSnapshot();
    for (const part of [`Invoice ${largest.number}`, `Total ${total}`])
      expect(card).toContain(part);
  });

  it('are filtered, exported and cleared by keyboard, without JavaScript', async () => {
    const page = await open('/invoices', 1440, { javaScriptEnabled: false });
    const tabTo = async (target: ReturnType<Page['locator']>) => {
      for (let presses = 0; presses < 60; presses++) {
        if ((await target.and(page.locator(':focus')).count()) > 0) return;
        await page.keyboard.press('Tab');
      }
      throw new Error(`The keyboard does not reach ${target.toString()}.`);
    };
    const enter = async (target: ReturnType<Page['locator']>) => {
      await tabTo(target);
      await Promise.all([page.waitForEvent('load'), page.keyboard.press('Enter')]);
    };
    const link = (name: string) => page.getByRole('link', { name, exact: true });

    await enter(link('sent'));
    await tabTo(page.locator('form summary'));
    await page.keyboard.press('Enter');
    await tabTo(page.getByLabel('Total from'));
    await page.keyboard.type('1000');
    await enter(page.getByLabel('Total from'));
    await enter(link('Due'));
    await enter(link('Next'));
    expect(await readCriteria(page)).toBe(
      `${matching.length} rows where Status is sent × and Total is at least 1000 × Clear all Sorted by Due`,
    );
    const byDue = matching.toSorted((a, b) => a.dueOn.localeCompare(b.dueOn) || a.id - b.id);
    const numbers = byDue.map(({ number }) => number);
    expect(await readColumn(page, 1)).toEqual(numbers.slice(20, 40));
    const revenue = Decimal.sum(...matching.map(({ total }) => total)).toFixed(2);
    expect((await page.locator('dd b').first().innerText()).replace(/[€,]/g, '')).toBe(revenue);

    const csv = await app.get((await link('csv').getAttribute('href'))!);
    expect(parse(csv.bytes, { bom: true, from: 2 }).map(([number]) => number)).toEqual(numbers);

    await enter(link('Remove: Status is sent'));
    const large = INVOICES.filter(({ total }) => +total >= 1000).length.toLocaleString('en');
    expect(await readCriteria(page)).toBe(
      `${large} rows where Total is at least 1000 × Sorted by Due`,
    );
    await enter(link('paid'));
    await enter(link('Clear all'));
    expect(await readCriteria(page)).toBe('2,500 rows Sorted by Due');
  });

  it('are printed with their filters, a header on each sheet and one total', async () => {
    const page = await open(`${FILTERED}&per_page=100`, 1440, { colorScheme: 'dark' });
    const sheets = await print(page, 'print');
    expect(sheets.length).toBeGreaterThan(2);
    expect(sheets[0]).toMatch(/Status is sent +and +Total is at least 1000/);
    expect(sheets[0]).toContain(`Rows 1–100 of ${matching.length}`);
    for (const sheet of sheets) expect(sheet).toMatch(/Invoice +Customer.*Total/);
    const text = sheets.join();
    for (const total of await readColumn(page, 8)) expect(text).toContain(total);
    expect([text.match(/Page total/g)?.length, text.match(/Export|Search|Next/)]).toEqual([
      1,
      null,
    ]);
  });
});

it('prints every value of 25 columns', async () => {
  const page = await open('/short25', 1440);
  const text = (await print(page, 'print-wide')).join();
  const amounts = (await page.locator('main').textContent())!.match(/€/g)!;
  expect(text.match(/€/g)).toHaveLength(amounts.length);
  expect(text.match(/Column 24/g)).toHaveLength(6);
});

it('shows the last column whole once a table is scrolled by keyboard', async () => {
  const page = await open('/short25', 1440);
  await page.locator('.rows').focus();
  await page.keyboard.press('ArrowRight');
  await page.waitForFunction(`document.querySelector('.rows').scrollLeft > 0`);
  await page.evaluate(
    `document.querySelector('.rows').scrollTo({ left: 1e5, behavior: 'instant' })`,
  );
  await shoot(page, 'scrolled');
  const [rows, first, last] = await Promise.all(
    ['.rows', 'th:first-child', 'th:last-child'].map((it) => page.locator(it).boundingBox()),
  );
  expect(first!.x - rows!.x).toBeLessThan(2);
  // The shade at the edge is 48 px wide.
  expect(rows!.x + rows!.width - (last!.x + last!.width)).toBeGreaterThan(47);
});

it("keeps users' text as text in cells, headers, labels, facets and filters", async () => {
  const query = new URLSearchParams({ 'filter[name]': HOSTILE, q: HOSTILE, [HOSTILE]: HOSTILE });
  const page = await open(`/hostile?${query.toString()}`, 360);
  expect(await page.locator('script, img').count()).toBe(0);
  expect(await page.locator('td').allTextContents()).toEqual(['1', HOSTILE, HOSTILE]);
  expect(await page.locator('.chip b').allTextContents()).toEqual([`“${HOSTILE}”`, `“${HOSTILE}”`]);
  const label = `getComputedStyle(document.querySelector('td:last-child'), '::before').content`;
  expect(JSON.parse(await page.evaluate(label))).toBe(HOSTILE);
});
