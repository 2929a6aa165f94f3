import 'reflect-metadata';

import { UseInterceptors } from '@nestjs/common';
import { PrismaPg } from '@prisma/adapter-pg';
import { Formats, inTransaction, List, UseTransformer } from 'nest-api-response';
import { fromPrisma } from 'nest-api-response/prisma';
import { fromTypeOrm } from 'nest-api-response/typeorm';
import { concatMap, finalize } from 'rxjs';
import { EntitySchema } from 'typeorm';
import { describe, expect, it, vi } from 'vitest';
import { readPage, recipe } from '../docs/examples';
import { failureOf, idsOf } from '../lists/edges/list-app';
import { openPrisma, openTypeOrm } from '../lists/stores';
import { logs, onPlatforms, serve } from '../support/app';
import { readCsv } from '../support/readers';
import { routes } from '../support/routes';
import { startPostgres } from './support/databases';
import { openDrizzle } from './support/sql-libraries';

/* The examples of docs/tenants.md, on PostgreSQL with row-level security. Tenant 1 is small, and 2 is large. */

const url = await (await startPostgres())('tenants');
const id = { type: 'int', primary: true } as const;
const entities = [
  new EntitySchema<any>({
    name: 'invoices',
    columns: { id, total: { type: 'int' }, tenantId: { type: 'int', name: 'tenant_id' } },
    relations: { notes: { type: 'one-to-many', target: 'notes', inverseSide: 'invoice' } },
  }),
  new EntitySchema<any>({
    name: 'notes',
    columns: { id, text: { type: 'text' }, isPublic: { type: 'boolean' } },
    relations: { invoice: { type: 'many-to-one', target: 'invoices' } },
  }),
];
const owner = await openTypeOrm({ type: 'postgres', url, entities, synchronize: true });
await owner.query(`
  INSERT INTO invoices SELECT id, id * 7919 % 1000, CASE WHEN id % 8 = 0 THEN 1 ELSE 2 END FROM generate_series(1, 24000) id;
  INSERT INTO notes SELECT id, 'n' || id % 3, id % 3 > 0, id FROM generate_series(1, 24000) id;
  CREATE INDEX ON notes ("invoiceId");
  CREATE ROLE app LOGIN; GRANT SELECT ON invoices, notes TO app;
  ${/```sql\n(.*?)```/s.exec(readPage('docs/tenants.md'))![1]}
  ANALYZE`);

const appUrl = url.replace('test@', 'app@');
const database = await openTypeOrm({ type: 'postgres', url: appUrl, entities });
const prisma = await openPrisma(
  'postgresql',
  `model Invoice {\n id Int @id\n total Int\n notes Note[]\n @@map("invoices")\n}
   model Note {\n id Int @id\n text String\n invoiceId Int\n invoice Invoice @relation(fields: [invoiceId], references: [id])\n @@map("notes")\n}`,
  new PrismaPg({ connectionString: appUrl }),
);
const { invoicesOf } = await recipe('tenants', 'Put the tenant in the query');
const withTypeOrm = await recipe('tenants', 'With TypeORM');
const withPrisma = await recipe('tenants', 'With Prisma');
const withDrizzle = await recipe('tenants', 'With Drizzle', (name) => import(name));
const drizzle = await openDrizzle('postgres', { url: appUrl });
const { TenantTransaction } = await recipe('tenants', 'A transaction in an interceptor');

/** As the table's owner, so that a row which is read after the commit is any tenant's. */
const commitsOnFirstValue = (isRaw: boolean) => ({
  async intercept(context: any, next: any) {
    const request = context.switchToHttp().getRequest();
    const runner = owner.createQueryRunner();
    await (isRaw ? runner.query('BEGIN') : runner.startTransaction());
    await runner.query(`SET LOCAL ROLE app; SET LOCAL app.tenant = ${request.user.tenantId}`);
    request.manager = runner.manager;
    let commit: Promise<unknown> | undefined;
    return next.handle().pipe(
      concatMap(async (value) => {
        await (commit ??= isRaw ? runner.query('COMMIT') : runner.commitTransaction());
        return value;
      }),
      finalize(() => void runner.release()),
    );
  },
});

let onRow = (): unknown => undefined;
class Invoices {
  relations = { notes: { transformer: () => (note: any) => note.text } };
  transform = async ({ id, total }: any) => (await onRow(), { id, total });
}

const idsBy = async (tenant: number, rest = 'ORDER BY total, id') =>
  idsOf(await owner.query(`SELECT id FROM invoices WHERE tenant_id = ${tenant} ${rest}`));
const openTransactions = async () =>
  (await owner.query("SELECT 1 FROM pg_stat_activity WHERE state LIKE 'idle in transaction%'"))
    .length;

onPlatforms('tenants', (platform) => {
  const tenantOf = ({ request }: any) => request.user.tenantId;
  const ofManager = ({ request }: any) => fromTypeOrm(request.manager.getRepository('invoices'));
  const table = {
    query: [(context: any) => invoicesOf(owner, tenantOf(context))],
    typeorm: [(context: any) => withTypeOrm.tenantInvoices(database, tenantOf(context))],
    prisma: [(context: any) => withPrisma.tenantInvoices(prisma, tenantOf(context))],
    intercepted: [UseInterceptors(new TenantTransaction(database)), ofManager],
    committed: [UseInterceptors(commitsOnFirstValue(false)), ofManager],
    raw: [UseInterceptors(commitsOnFirstValue(true)), ofManager],
    'late/typeorm': [
      () => owner.transaction(async (manager) => fromTypeOrm(manager.getRepository('invoices'))),
    ],
    'late/prisma': [() => prisma.$transaction(async (tx: any) => fromPrisma(tx.invoice))],
    expired: [
      () =>
        inTransaction((read) =>
          prisma.$transaction(
            async (tx: any) => {
              await tx.$executeRaw`select set_config('app.tenant', '2', true), pg_sleep(0.3)::text`;
              return read(fromPrisma(tx.invoice));
            },
            { timeout: 100 },
          ),
        ),
    ],
  };
  const listed = List({
    sort: ['total'],
    filter: { 'notes.text': 'text' },
    summary: { sum: { sum: 'total' }, totals: { countBy: 'total' } },
  });
  const signIn = {
    canActivate(context: any) {
      const request = context.switchToHttp().getRequest();
      return Boolean((request.user = { tenantId: Number(request.headers['x-tenant'] ?? 1) }));
    },
  };
  const app = serve(platform, {
    setup: (nest) => nest.useGlobalGuards(signIn),
    controllers: [
      routes(
        {
          drizzle: [
            List({ sort: ['total'] }),
            (context: any) => withDrizzle.tenantInvoices(drizzle, tenantOf(context)),
          ],
        },
        Formats('json', 'csv'),
      ),
      routes(
        Object.fromEntries(Object.entries(table).map(([path, rest]) => [path, [listed, ...rest]])),
        Formats('json', 'csv'),
        UseTransformer(Invoices),
      ),
    ],
  });
  const exported = async (path: string, tenant: number): Promise<any[]> =>
    readCsv((await app.get(path, { 'x-tenant': tenant })).bytes, { columns: true });

  it.each(['query', 'typeorm', 'prisma', 'intercepted', 'committed', 'raw'])(
    "/%s gives a tenant's own rows, as a page and as an export with includes",
    async (path) => {
      const expected = await idsBy(1);
      const { data, meta } = (await app.get(`/${path}?sort=total&page=2`)).body;
      expect([idsOf(data), meta.pagination.total]).toEqual([expected.slice(20, 40), 3000]);
      const rows = await exported(`/${path}.csv?sort=total&include=notes`, 1);
      expect(idsOf(rows)).toEqual(expected);
      expect(rows.findLast(({ id }) => id % 3 === 1).notes).toContain('n1');
    },
  );

  it.each(['query', 'typeorm', 'prisma', 'intercepted', 'committed', 'raw'])(
    "/%s summarizes only a tenant's own rows",
    async (path) => {
      const rows = 'FROM invoices WHERE tenant_id = 1';
      const [{ sum }] = await owner.query(`SELECT sum(total)::text ${rows}`);
      const totals = await owner.query(
        `SELECT total AS value, count(*)::int ${rows} GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT 100`,
      );
      expect((await app.get(`/${path}`)).body.meta.summary).toEqual({ sum, totals });
    },
  );

  it("/drizzle gives a tenant's own rows, as a page and as an export", async () => {
    expect((await app.get('/drizzle')).body.meta.pagination.total).toBe(3000);
    expect(idsOf(await exported('/drizzle.csv?sort=total', 2))).toEqual(await idsBy(2));
  });

  it('shows, and filters by, only the notes that the join allows', async () => {
    const withNotes = JSON.stringify(await app.data('/query?include=notes'));
    expect(withNotes).not.toContain('n0');
    expect(withNotes).toContain('n1');
    expect(await app.data('/query?filter[notes.text]=n1')).toHaveLength(20);
    expect(await app.data('/query?filter[notes.text]=n0')).toEqual([]);
  });

  describe.each(['typeorm', 'prisma'])('in /%s', (path) => {
    it('a large export is one snapshot', async () => {
      const expected = await owner.query(
        'SELECT id::text, total::text FROM invoices i WHERE tenant_id = 2 ORDER BY i.total, i.id',
      );
      let update: Promise<unknown> | undefined;
      onRow = () => (update ??= owner.query('UPDATE invoices SET total = 999 - total'));
      const rows = await exported(`/${path}.csv?sort=total`, 2).finally(
        () => (onRow = () => undefined),
      );
      expect(rows).toEqual(expected);
    });

    it('a client that leaves ends the transaction', async () => {
      const response = await app.open(`/${path}.csv?sort=total&include=notes`, { 'x-tenant': 2 });
      expect(response.statusCode).toBe(200);
      expect(await openTransactions()).toBeLessThanOrEqual(1);
      response.destroy();
      await vi.waitFor(async () => expect(await openTransactions()).toBe(0), 10_000);
      expect(logs.errors).toEqual([]);
    });
  });

  it.each(['intercepted', 'committed', 'raw'])(
    '/%s cuts an export that outlives its transaction',
    async (path) => {
      const response = await app.open(`/${path}.csv?sort=total`, { 'x-tenant': 2 });
      let text = '';
      await expect(response.forEach((chunk) => void (text += chunk))).rejects.toThrow('aborted');
      const ids = text
        .split('\n')
        .slice(1, -1)
        .map((line) => parseInt(line));
      expect(ids).toEqual((await idsBy(2)).slice(0, ids.length));
      expect(logs.errors.join()).toContain('inTransaction()');
    },
  );

  it.each(['late/typeorm', 'late/prisma', 'expired'])('/%s fails with the remedy', async (path) => {
    expect(await failureOf(app.get(`/${path}`))).toContain('inTransaction()');
  });
});
