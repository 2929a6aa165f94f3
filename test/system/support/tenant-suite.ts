import { Formats, inTransaction, List, Restrict, UseTransformer } from 'nest-api-response';
import { describe, expect, it } from 'vitest';
import { failureOf, idsOf, range } from '../../lists/edges/list-app';
import { type Platform, serve } from '../../support/app';
import { readCsv } from '../../support/readers';
import { routes } from '../../support/routes';

/* What a multi-tenant app needs of any source: its boundary, `@Restrict()` and `inTransaction()`. */

export const INVOICES = range(6000).map((id) => ({
  id,
  tenant: id % 6 ? 1 : 2,
  total: (id * 7919) % 1009,
  margin: 70_000 + (id % 97),
}));

/** A table of {@link INVOICES} under one library. Each source has the rows of tenant 1. */
export interface Invoices<Handle = any> {
  /** Without `handle`, it reads outside any transaction. */
  source(handle?: Handle): unknown;
  transaction(work: (handle: Handle) => Promise<unknown>): Promise<unknown>;
  /** Gives an invoice to another tenant. */
  move(handle: Handle, id: number, tenant: number): Promise<unknown>;
  /** Whether the source can tell that its transaction has ended. */
  knowsEnd: boolean;
}

export function tenantSuite(name: string, platform: Platform, invoices: Invoices) {
  describe(`a tenant's list of ${name}`, () => {
    let onRow = (): unknown => undefined;
    class Shown {
      transform = async ({ id, total, margin }: any) => (await onRow(), { id, total, margin });
    }
    const isAdmin = ({ request }: any) => request.headers['x-admin'] === 'yes';
    Restrict({ fields: { margin: isAdmin } })(Shown);
    const list = List({
      sort: ['total', 'margin'],
      filter: { tenant: 'integer', total: 'integer', margin: 'integer' },
      summary: { revenue: { sum: 'total' }, profit: { sum: 'margin' } },
      matchAny: true,
    });
    /** Within the transaction, the first invoice of tenant 2 is tenant 1's. */
    const borrowing = () =>
      inTransaction((read) =>
        invoices.transaction(async (handle) => {
          await invoices.move(handle, 6, 1);
          await read(invoices.source(handle));
          await invoices.move(handle, 6, 2);
        }),
      );
    const table = {
      own: [list, () => invoices.source()],
      borrowing: [list, borrowing],
      late: [list, () => invoices.transaction(async (handle) => invoices.source(handle))],
    };
    const app = serve(platform, {
      controllers: [routes(table, Formats('json', 'csv'), UseTransformer(Shown))],
    });
    const exported = async (url: string, headers = {}): Promise<any[]> =>
      readCsv((await app.get(url, headers)).bytes, { columns: true });
    const byTotal = INVOICES.toSorted((a, b) => a.total - b.total || a.id - b.id);
    const ours = byTotal.filter(({ tenant }) => tenant === 1);
    const sumOf = (rows: any[], field: string) => rows.reduce((sum, row) => sum + row[field], 0);

    it("cannot be widened to another tenant's rows", async () => {
      expect(await app.data('/own?filter[tenant]=2')).toEqual([]);
      const rows = await exported(
        '/own.csv?sort=total&filter[tenant]=2&filter[total][gte]=0&match=any',
      );
      expect(idsOf(rows)).toEqual(idsOf(ours));
    });

    it('keeps a restricted field from rows, exports, summaries, filters and sorts', async () => {
      const revenue = sumOf(ours, 'total');
      const admin = { 'x-admin': 'yes' };
      const full = (await app.get('/own?sort=-margin', admin)).body;
      expect([full.data[0].margin, full.meta.summary]).toEqual([
        70_096,
        { revenue, profit: sumOf(ours, 'margin') },
      ]);
      const { data, meta } = (await app.get('/own')).body;
      expect([Object.keys(data[0]), meta.summary]).toEqual([['id', 'total'], { revenue }]);
      expect(Object.keys((await exported('/own.csv'))[0])).toEqual(['id', 'total']);
      for (const search of ['sort=margin', 'filter[margin][gt]=1'])
        expect((await app.get(`/own?${search}`)).status).toBe(403);
    });

    it('reads a page, its count, its summary and an export in inTransaction()', async () => {
      const expected = byTotal.filter(({ id, tenant }) => tenant === 1 || id === 6);
      const { meta } = (await app.get('/borrowing')).body;
      expect([meta.pagination.total, meta.summary.revenue]).toEqual([
        5001,
        sumOf(expected, 'total'),
      ]);
      expect(idsOf(await exported('/borrowing.csv?sort=total'))).toEqual(idsOf(expected));
    });

    it('rolls back if the reading fails', async () => {
      onRow = () => Promise.reject(new Error('No such template'));
      const failure = await failureOf(app.get('/borrowing')).finally(
        () => (onRow = () => undefined),
      );
      expect(failure).toContain('No such template');
      expect((await app.get('/own')).body.meta.pagination.total).toBe(5000);
    });

    it.runIf(invoices.knowsEnd)('reads nothing after its transaction has ended', async () => {
      for (const url of ['/late', '/late.csv'])
        expect(await failureOf(app.get(url))).toContain('inTransaction()');
    });
  });
}
