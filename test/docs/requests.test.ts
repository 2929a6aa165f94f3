import { expect, it } from 'vitest';
import { sqliteFile } from '../lists/stores';
import { onOnePlatform } from '../support/app';
import { PAGES } from './examples';
import { expectAnswer, openInvoices, requestsOf } from './invoices';

const invoices = await openInvoices(sqliteFile('invoices'));
const ofTwoTenants = await openInvoices(sqliteFile('tenants'));
const sent = await ofTwoTenants.findOneByOrFail({ number: 'A-3' });
await ofTwoTenants.insert(Object.assign(sent, { id: 4, number: 'B-1', tenantId: 2 }));

/** The sections that need other data than the invoices. */
const RUN_ELSEWHERE = [
  // sources.test.ts
  'A source over a service',
  'A virtual column',
  // test/system/libraries/manual.test.ts
  'Lists on any SQL',
  // It needs MongoDB. test/system/mongoose.test.ts sends the same request.
  'Lists on Mongoose',
];
// A section with SQL is for PostgreSQL, and test/system/lists.test.ts runs it.
const sections = PAGES.slice(1)
  .flatMap((page) => requestsOf(page.replace(/^docs\/|\.md$/g, '')))
  .filter(({ sql, heading }) => !sql && !RUN_ELSEWHERE.includes(heading));

onOnePlatform("the manual's requests", (platform) => {
  it.each(sections)('get their answers in $page, under $heading', async (section) => {
    await expectAnswer(platform, section.page === 'tenants' ? ofTwoTenants : invoices, section);
  });
});

it('sends no margin to the clerk, and refuses to sort by it', async () => {
  const app = await expectAnswer('express', invoices, requestsOf('restrictions')[0]);
  expect(await app.data('/invoices?per_page=1')).toEqual([{ number: 'A-1', total: '100.00' }]);
  expect((await app.get('/invoices?sort=margin')).status).toBe(403);
  expect(sections.length).toBeGreaterThan(30);
});

it("has another tenant's invoice for the page on tenants to leave out", async () => {
  expect(await ofTwoTenants.countBy({ status: 'sent' })).toBe(2);
});
