import Sqlite from 'better-sqlite3';
import { BareSource, Table } from './bare-source';
import { conformance } from './conformance';
import { tables } from './stores';

const ordersWhere = (condition: string): Table =>
  new Table(
    `(SELECT *, placed_at AS placedAt, due_on AS dueOn FROM orders WHERE ${condition})`,
    ['shop', 'no'],
    {
      shop: 'int',
      no: 'int',
      ref: 'text',
      title: 'text?',
      status: 'text',
      total: 'decimal?',
      big: 'bigint',
      ratio: 'double precision',
      placedAt: 'datetime?',
      dueOn: 'date?',
      paid: 'boolean?',
    },
    {
      customer: { target: () => customers, on: 'r.id = t.customer_id', isMany: false },
      lines: { target: () => lines, on: 'r.shop = t.shop AND r.no = t.no', isMany: true },
    },
  );
const lines = new Table('order_lines', ['id'], { id: 'int', sku: 'text?' });
const customers = new Table(
  'customers',
  ['id'],
  { id: 'text', name: 'text' },
  { orders: { target: () => ordersWhere('TRUE'), on: 'r.customer_id = t.id', isMany: true } },
);

conformance(
  'a bare SQLite driver on the kit for sources',
  'fastify',
  { microseconds: true, longDecimals: false, relations: true },
  async () => {
    const database = new Sqlite(':memory:');
    const run = (sql: string, parameters: unknown[]) => database.prepare(sql).all(parameters);
    const toStoredTime = (iso: string) => iso.replace('T', ' ').replace('Z', '');
    return {
      ...(await tables('sqlite', async (sql) => database.exec(sql), 6, toStoredTime)),
      source: () => new BareSource(run, ordersWhere('shop = 1 OR shop = 2')),
    };
  },
);
