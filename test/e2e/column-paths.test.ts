import { ClassSerializerInterceptor, UseInterceptors } from '@nestjs/common';
import { Exclude } from 'class-transformer';
import {
  type ColumnDefinition,
  Columns,
  Formats,
  type RenderInput,
  Restrict,
  tableOf,
  UseTransformer,
} from 'nest-api-response';
import { describe, expect, it } from 'vitest';
import { logs, onOnePlatform, serve, start } from '../support/app';
import { readCsv, readKeysAndValues, readXlsx, valuesOf } from '../support/readers';
import { routes, streamOf } from '../support/routes';

const same = (model: object) => model;
const EUROS = { currency: 'EUR', total: 'sum' } as const;

/** Sends what `tableOf()` gives, as people would see it. */
class ShownRenderer {
  readonly format = 'shown';
  readonly mediaTypes = ['application/vnd.shown+json'];
  readonly usesColumns = true;

  async render(input: RenderInput) {
    const table = await tableOf(input);
    const show = (cells: readonly any[]) => table.columns.map((it, at) => it.show(cells[at]));
    const rows: string[][] = [];
    for await (const batch of table.batches) rows.push(...batch.map(show));
    const totals = table.totals();
    const keys = table.columns.map(({ key }) => key);
    return JSON.stringify({ keys, rows, totals: totals ? show(totals) : null });
  }
}

const options = { renderers: [ShownRenderer], timeZone: 'Europe/Berlin' };
const formats = Formats('json', 'csv', 'xlsx', 'html', 'pdf', 'text', 'shown');
const sheetOf = async ({ bytes }: { bytes: Buffer }) => valuesOf((await readXlsx(bytes))[0]);

onOnePlatform('a total without numbers', (platform) => {
  let rows: any;
  const withoutMargin = UseTransformer(({ margin: _margin, ...rest }: any) => rest);
  const margin = { key: 'margin', ...EUROS };
  const app = serve(platform, {
    options,
    controllers: [
      routes(
        {
          both: [Columns(['id', { key: 'net', ...EUROS }, margin]), withoutMargin, () => rows],
          hidden: [Columns(['id', margin]), withoutMargin, () => rows],
          plain: [Columns(['id', margin]), () => rows],
        },
        formats,
      ),
    ],
  });
  const ROWS = [1, 2].map((id) => ({ id, net: 5, margin: 1 }));

  it('is left out for a field that the transformer does not send', async () => {
    rows = ROWS;
    expect((await app.get('/both.shown')).body.totals).toEqual(['Total', '€10.00', '']);
    expect((await sheetOf(await app.get('/both.xlsx'))).at(-1)).toEqual([
      'Total',
      { formula: 'SUM(B2:B3)', result: 10 },
      null,
    ]);
    const { text } = await app.get('/both.html');
    expect([text.includes('€10.00'), text.includes('€0.00')]).toEqual([true, false]);
  });

  it('leaves no row of totals if it was the only one, also for a stream', async () => {
    rows = streamOf(ROWS);
    expect(await sheetOf(await app.get('/hidden.xlsx'))).toHaveLength(3);
    rows = ROWS;
    expect((await app.get('/hidden.html')).text).not.toContain('<tfoot');
    expect((await app.get('/hidden.pdf')).status).toBe(200);
  });

  it.each([
    ['only nulls', [null, null], null],
    ['only text', ['n/a', ''], null],
    ['a zero', [null, 0], ['Total', '€0.00']],
    ['one number after many nulls', [...Array(6000).fill(null), 2], ['Total', '€2.00']],
    ['no rows', [], ['Total', '€0.00']],
  ])('is right for %s', async (_, values, totals) => {
    rows = streamOf(values.map((value, id) => ({ id, margin: value })));
    expect((await app.get('/plain.shown')).body.totals).toEqual(totals);
    expect(logs.warnings).toHaveLength(values.includes('n/a') ? 1 : 0);
  });
});

class CustomerTransformer {
  readonly type = 'people';
  readonly relations = { address: { transformer: () => same } };
  transform = ({ name, email }: any) => ({ name, email });
}

class InvoiceTransformer {
  readonly relations = { customer: { transformer: () => CustomerTransformer } };
  transform = ({ number, total }: any) => ({ number, total });
}

onOnePlatform('?fields= and the columns of a relation', (platform) => {
  const customer = { name: 'Ada', email: 'a@example.com', address: { city: 'Oslo' } };
  const invoices = () => [{ number: 'A-1', total: 5, customer }];
  const [NAME, EMAIL, CITY] = ['customer.name', 'customer.email', 'customer.address.city'];
  const VALUES = {
    number: 'A-1',
    total: '5',
    [NAME]: 'Ada',
    [EMAIL]: customer.email,
    [CITY]: 'Oslo',
  };
  const keys = Object.keys(VALUES);
  const computed = { key: 'who', value: (row: any) => row.customer.name };
  const app = serve(platform, {
    options,
    controllers: [
      routes(
        {
          invoices: [Columns(keys), UseTransformer(InvoiceTransformer), invoices],
          with: [
            Columns(keys),
            UseTransformer(InvoiceTransformer, { with: ['customer'] }),
            invoices,
          ],
          only: [Columns(keys), UseTransformer(InvoiceTransformer, { only: ['number'] }), invoices],
          computed: [Columns([...keys, computed]), UseTransformer(InvoiceTransformer), invoices],
        },
        formats,
      ),
    ],
  });

  it.each([
    ['invoices.csv', keys],
    ['invoices.csv?fields=number,total', ['number', 'total']],
    ['invoices.csv?fields[invoice]=number', ['number']],
    ['invoices.csv?fields=number&include=customer', ['number', NAME, EMAIL, CITY]],
    ['invoices.csv?fields=number&include=customer.address', ['number', NAME, EMAIL, CITY]],
    ['invoices.csv?fields=number,Customer', ['number', NAME, EMAIL, CITY]],
    ['invoices.csv?fields=number,customer.name', ['number', NAME]],
    ['invoices.csv?fields=customer.address', [CITY]],
    ['invoices.csv?fields=number&fields[customer]=name', ['number', NAME]],
    ['invoices.csv?fields=number&fields[people]=name,address', ['number', NAME, CITY]],
    ['invoices.csv?fields=number&fields[customer.address]=city', ['number', CITY]],
    ['invoices.csv?fields[customer]=email', ['number', 'total', EMAIL]],
    ['with.csv?fields=number', ['number']],
    ['only.csv', ['number', NAME, EMAIL, CITY]],
    ['computed.csv?fields=number&fields[customer]=name', ['number', NAME]],
  ])('gives /%s its columns', async (path, expected) => {
    expect(readCsv((await app.get(`/${path}`)).bytes)).toEqual([
      expected,
      expected.map((key) => VALUES[key]),
    ]);
  });

  it.each(['xlsx', 'html', 'text', 'shown'])('leaves the column out of %s', async (format) => {
    const read = async (query: string) => {
      const { bytes } = await app.get(`/invoices.${format}?${query}`);
      return readKeysAndValues(format === 'shown' ? 'json' : format, bytes);
    };
    expect(await read('fields=number&include=customer')).toContain('Ada');
    const values = await read('fields=number');
    expect([values.includes('A-1'), values.includes('Ada')]).toEqual([true, false]);
  });

  it.each(['csv', 'xlsx', 'html', 'pdf', 'text'])(
    'writes %s with no column left',
    async (format) => {
      expect((await app.get(`/invoices.${format}?fields=nothing`)).status).toBe(200);
    },
  );

  it('still computes a cell from a relation whose own columns are left out', async () => {
    expect(readCsv((await app.get('/computed.csv?fields=who')).bytes)).toEqual([['who'], ['Ada']]);
  });

  it('changes nothing in JSON', async () => {
    expect(await app.data('/invoices?fields=number,customer')).toEqual([{ number: 'A-1' }]);
    expect(await app.data('/with?fields=number')).toEqual([
      { number: 'A-1', customer: { name: 'Ada', email: customer.email } },
    ]);
  });
});

class Tag {
  @Exclude() hash = 'SECRET';
  cost = 'SECRET';
  constructor(readonly name: string | null) {}
}

@Restrict({ fields: { cost: () => false } })
class TagTransformer {
  transform = same;
}

class PostTransformer {
  readonly relations = { tags: { transformer: () => TagTransformer } };
  transform = ({ id }: any) => ({ id });
}

onOnePlatform('a column through a list', (platform) => {
  let rows: any;
  const table = (...columns: (string | ColumnDefinition)[]) => [Columns(columns), () => rows];
  const app = serve(platform, {
    options,
    controllers: [
      routes(
        {
          posts: [
            UseTransformer(PostTransformer),
            UseInterceptors(ClassSerializerInterceptor),
            ...table('id', 'tags.name', 'tags.cost', 'tags.hash'),
          ],
          nested: [UseTransformer(same), ...table('id', 'tags.name')],
          deep: table('order.lines.product.tags.name'),
          indexed: table('tags.0.name', 'tags.5.name', 'tags.length', 'tags'),
          amounts: table('id', { key: 'lines.amount', ...EUROS }),
          times: table({ key: 'lines.at', type: 'datetime' }, { key: 'lines.ok', type: 'boolean' }),
        },
        formats,
      ),
    ],
  });
  const csv = async (path: string) => readCsv((await app.get(`/${path}.csv`)).bytes).slice(1);
  const withAmounts = (...lists: unknown[][]) =>
    lists.map((amounts, id) => ({ id, lines: amounts.map((amount) => ({ amount })) }));

  it('joins the values of a relation, escapes formulas, and shows nothing hidden', async () => {
    const lists = [['red', null, 'blue'], ['=1+1', 'x'], ['one'], []];
    rows = lists.map((names, id) => ({ id, tags: names.map((name) => new Tag(name)) }));
    expect(readCsv((await app.get('/posts.csv')).bytes)).toEqual([
      ['id', 'tags.name', 'tags.hash'],
      ['0', 'red, blue', ''],
      ['1', "'=1+1, x", ''],
      ['2', 'one', ''],
      ['3', '', ''],
    ]);
    for (const format of ['xlsx', 'html']) {
      const values = await readKeysAndValues(format, (await app.get(`/posts.${format}`)).bytes);
      expect(values).toContain('red, blue');
      expect(values.join()).not.toContain('SECRET');
    }
  });

  it('keeps its values when ?fields= names its whole key', async () => {
    rows = [{ id: 1, tags: [{ name: 'a' }, { name: 'b' }] }];
    expect((await app.get('/nested.csv?fields=tags.name')).text).toContain('"a, b"');
    expect(await app.data('/nested?fields=id,tags.name')).toEqual([{ id: 1 }]);
  });

  it('goes through lists at any depth', async () => {
    const line = (...names: string[]) => ({ product: { tags: names.map((name) => ({ name })) } });
    rows = [{ order: { lines: [line('a', 'b'), { product: null }, null, line(), line('a')] } }];
    expect(await csv('deep')).toEqual([['a, b, a']]);
  });

  it("still reads an item by its index, a list's length, and a whole list as JSON", async () => {
    rows = [{ tags: [{ name: 'a', 5: { name: 'x' } }, { name: 'b' }] }];
    expect(await csv('indexed')).toEqual([['a', '', '2', JSON.stringify(rows[0].tags)]]);
  });

  it("reads each value by the column's type", async () => {
    const lines = [
      { at: new Date('2026-01-01T11:00Z'), ok: 1 },
      { at: '2026-07-01T10:00Z', ok: 'f' },
    ];
    rows = [{ lines }];
    expect(await csv('times')).toEqual([
      ['2026-01-01T12:00:00.000+01:00, 2026-07-01T12:00:00.000+02:00', 'true, false'],
    ]);
    expect((await app.get('/times.shown')).body.rows[0][0]).toMatch(
      /^Jan 1, 2026, 12:00:00\sPM, Jul 1, 2026, 12:00:00\sPM$/,
    );
  });

  describe('with a total', () => {
    it('sums every value, and writes no formula that would skip the joined ones', async () => {
      rows = withAmounts(['1000.505', 2], [4], []);
      expect((await sheetOf(await app.get('/amounts.xlsx'))).map(([, cell]) => cell)).toEqual([
        'lines.amount',
        '1000.505, 2',
        4,
        null,
        1006.505,
      ]);
      expect((await app.get('/amounts.shown')).body).toMatchObject({
        rows: [
          ['0', '€1,000.51, €2.00'],
          ['1', '€4.00'],
          ['2', ''],
        ],
        totals: ['Total', '€1,006.51'],
      });
      expect(logs.warnings).toEqual([]);
    });

    it('never takes a text with a comma for two numbers, and warns of it', async () => {
      rows = withAmounts([1, 2], ['1, 234'], [3, 'n/a']);
      const { rows: shown, totals } = (await app.get('/amounts.shown')).body;
      expect([shown[1][1], totals[1]]).toEqual(['1, 234', '€6.00']);
      expect(logs.warnings).toEqual([expect.stringContaining('leaves out 2 values')]);
    });
  });
});

onOnePlatform('a relation that nothing loads', (platform) => {
  const startWith = (...invoices: object[]) =>
    start(platform, {
      controllers: [routes({ invoices: [UseTransformer(InvoiceTransformer), () => invoices] })],
    });

  it('is null, and warns once with the remedy', async () => {
    const app = await startWith({ number: 'A-1' }, { number: 'A-2', customer: undefined });
    await app.get('/invoices');
    expect(logs.warnings).toEqual([]);
    await app.get('/invoices?include=customer');
    expect((await app.data('/invoices?include=customer'))[0].customer).toBeNull();
    expect(logs.warnings).toEqual([
      expect.stringMatching(/^InvoiceTransformer\.relations\.customer is sent as null.*`load`/),
    ]);
  });

  it('warns at any depth', async () => {
    const app = await startWith({ customer: { name: 'Ada' } });
    await app.get('/invoices?include=customer.address');
    expect(logs.warnings).toEqual([
      expect.stringContaining('CustomerTransformer.relations.address'),
    ]);
  });

  it.each([[[]], [[{ customer: null }]], [[{}, { customer: { name: 'Ada' } }]]])(
    'does not warn for %j',
    async (invoices) => {
      const app = await startWith(...invoices);
      expect((await app.get('/invoices?include=customer')).status).toBe(200);
      expect(logs.warnings).toEqual([]);
    },
  );
});
