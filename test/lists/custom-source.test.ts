import Sqlite from 'better-sqlite3';
import { type ListCondition, type ListField, type ListPlan, ListSource } from 'nest-api-response';
import { conformance } from './conformance';
import { tables } from './stores';

/* A source that uses only the public API, as an app's custom source does. */

const SIGNS = { eq: '=', ne: '<>', gt: '>', gte: '>=', lt: '<', lte: '<=' };
const INTEGER = { type: 'integer', range: [-(2n ** 63n), 2n ** 63n - 1n] } as const;
const FIELDS: Record<string, ListField> = {
  shop: { ...INTEGER, isNullable: false },
  no: { ...INTEGER, isNullable: false },
  big: { ...INTEGER, isNullable: false },
  ref: { type: 'uuid', isNullable: false },
  title: { type: 'text', isNullable: true },
  status: { type: 'text', isNullable: false },
  total: { type: 'decimal', isNullable: true },
  ratio: { type: 'number', isNullable: false },
  placedAt: { type: 'datetime', isNullable: true, hasMicroseconds: true },
  dueOn: { type: 'date', isNullable: true },
  paid: { type: 'boolean', isNullable: true },
};
const ROWS = `(SELECT *, placed_at AS placedAt, due_on AS dueOn FROM orders WHERE shop = 1 OR shop = 2)`;

class OrdersSource extends ListSource {
  readonly key = ['shop', 'no'];

  constructor(private readonly database: any) {
    super();
  }

  field(path: string) {
    return FIELDS[path];
  }

  async count(where: ListCondition) {
    return Number(this.select('COUNT(*) AS rowCount', where)[0].rowCount);
  }

  async read({ where, order, offset, limit }: ListPlan) {
    const terms = order.map(
      ({ path, direction }) =>
        `${path} ${direction} NULLS ${direction === 'asc' ? 'LAST' : 'FIRST'}`,
    );
    const rows = this.select(
      '*',
      where,
      `ORDER BY ${terms.join()} LIMIT ${limit} OFFSET ${offset}`,
    );
    const readPosition = (row: any, path: string) =>
      row[path] === null ? null : path === 'paid' ? Boolean(row[path]) : String(row[path]);
    return {
      rows,
      positionOf: (index: number) => order.map(({ path }) => readPosition(rows[index], path)),
    };
  }

  private select(columns: string, where: ListCondition, suffix = '') {
    const parameters: unknown[] = [];
    const sql = `SELECT ${columns} FROM ${ROWS} WHERE ${compileWhere(where, parameters)} ${suffix}`;
    return this.database.prepare(sql).safeIntegers().all(parameters);
  }
}

function compileWhere(condition: ListCondition, parameters: unknown[]): string {
  if ('of' in condition) {
    const parts = condition.of.map((part) => compileWhere(part, parameters));
    return condition.op === 'or'
      ? `(${['FALSE', ...parts].join(' OR ')})`
      : `(${['TRUE', ...parts].join(' AND ')})`;
  }
  const bind = (value: unknown) => {
    parameters.push(typeof value === 'boolean' ? Number(value) : value);
    return '?';
  };
  const { op, path } = condition;
  switch (op) {
    case 'null':
      return `${path} IS NULL`;
    case 'notNull':
      return `${path} IS NOT NULL`;
    case 'in':
    case 'nin':
      return `${path} ${op === 'in' ? 'IN' : 'NOT IN'} (${condition.values.map(bind).join()})`;
    case 'contains':
    case 'starts':
      return `${path} REGEXP ${bind((op === 'starts' ? '^' : '') + RegExp.escape(condition.value))}`;
    default: {
      const { value, microseconds = 0 } = condition;
      const digits = String(microseconds).padStart(3, '0');
      const stored = value instanceof Date ? value.toISOString().replace('Z', `${digits}Z`) : value;
      return `${path} ${SIGNS[op]} ${bind(stored)}`;
    }
  }
}

conformance(
  'a custom ListSource',
  'fastify',
  { microseconds: true, longDecimals: false, relations: false },
  async () => {
    const database = new Sqlite(':memory:').function('regexp', (pattern: string, text: string) =>
      text === null ? null : Number(new RegExp(pattern, 'iu').test(text)),
    );
    const shop = await tables('sqlite', async (sql) => database.exec(sql), 6, String);
    return { ...shop, source: () => new OrdersSource(database) };
  },
);
