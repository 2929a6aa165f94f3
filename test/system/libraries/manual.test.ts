// Prisma's CLI brings PGlite: PostgreSQL within the process, with the `query()` of a `pg` pool.
import { PGlite } from '@electric-sql/pglite';
import { afterAll, expect, it } from 'vitest';
import { exampleUnder, typeErrorsOf } from '../../docs/examples';
import { expectExchanges, sectionUnder } from '../../docs/invoices';
import { openingController } from '../../docs/signed-in';
import { onOnePlatform, start } from '../../support/app';

const pool = new PGlite();
afterAll(() => pool.close());
await pool.exec(`
  CREATE TABLE invoices (tenant_id int, customer text, total numeric(10, 2));
  INSERT INTO invoices VALUES
    (1, 'Acme', 1000), (1, 'Acme', 250.5), (1, 'Globex', 2400), (1, 'Initech', 999), (2, 'Acme', 5000)`);

onOnePlatform("the manual's report in SQL", (platform) => {
  it('gets its answer', async () => {
    const controller = await openingController('sql-lists', 'Lists on any SQL', pool, 1);
    const app = await start(platform, { controllers: [controller] });
    await expectExchanges(app, sectionUnder('sql-lists', 'Lists on any SQL'));
  });
});

it("compiles the manual's Drizzle examples for a database with and without a schema", () => {
  const called = (page: string, heading: string, name: string) => `
    ${exampleUnder(page, heading).replaceAll('./imagined-app', '../../docs/imagined-app')}
    import { drizzle } from 'drizzle-orm/node-postgres';
    ${name}(drizzle(''), 1);
    ${name}(drizzle('', { schema: { invoices } }), 1);`;
  const sources = {
    'sources.ts': called('list-sources', 'Drizzle', 'invoicesOf'),
    'tenants.ts': called('tenants', 'With Drizzle', 'tenantInvoices'),
  };
  expect(typeErrorsOf(sources, 'test/system/libraries')).toEqual([]);
});
