import { getRepositoryToken } from '@nestjs/typeorm';
import { Columns, Formats, List, UseTransformer } from 'nest-api-response';
import { fromTypeOrm } from 'nest-api-response/typeorm';
import { expect, it } from 'vitest';
import { openTypeOrm, sqliteFile } from '../lists/stores';
import { logs, onOnePlatform, start } from '../support/app';
import { readCsv } from '../support/readers';
import { routes } from '../support/routes';
import { readPage, recipe } from './examples';
import { openInvoices } from './invoices';

const { Customer, Order, OrdersController } = await recipe('exports', 'The route');
const entities = [Customer, Order];
const { manager } = await openTypeOrm({ ...sqliteFile('orders'), entities, synchronize: true });
const customer = await manager.save(Customer, { name: 'Ada' });
await manager.save(Order, { total: '1.50', placedAt: new Date(), customer });
const invoices = await openInvoices(sqliteFile('invoice-lines'));

class InvoiceTransformer {
  readonly relations = { lines: { transformer: () => (line: object) => line } };
  transform = ({ number }: any) => ({ number });
}

onOnePlatform('the page on exports', (platform) => {
  it('names the columns that each query gets', async () => {
    const app = await start(platform, {
      controllers: [OrdersController],
      providers: [{ provide: getRepositoryToken(Order), useValue: manager.getRepository(Order) }],
    });
    const rows = [...readPage('docs/exports.md').matchAll(/^\| `(\?fields.*?)` +\| (.*?) +\|$/gm)];
    expect(rows).toHaveLength(5);
    for (const [, query, columns] of rows) {
      const { bytes } = await app.get(`/orders.csv${query}`);
      const [header, cells] = readCsv(bytes, { delimiter: ';' });
      expect(header.join(', '), query).toBe(columns);
      expect(cells, query).not.toContain('');
    }
  });

  it('is right that a key may lead through a relation that the source loads', async () => {
    const decorators = [
      Formats('csv'),
      List(),
      UseTransformer(InvoiceTransformer),
      Columns(['number', 'lines.text']),
    ];
    const app = await start(platform, {
      controllers: [routes({ invoices: [...decorators, () => fromTypeOrm(invoices)] })],
    });
    expect(readCsv((await app.get('/invoices.csv')).bytes).slice(1)).toEqual([
      ['A-1', 'Beans, Cups'],
      ['A-2', 'Milk'],
      ['A-3', ''],
    ]);
    expect(logs.warnings).toEqual([]);
  });
});
