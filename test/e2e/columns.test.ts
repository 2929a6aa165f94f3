import dayjs from 'dayjs';
import Decimal from 'decimal.js';
import { DateTime } from 'luxon';
import moment from 'moment';
import {
  Columns,
  Formats,
  HttpCache,
  List,
  Page,
  tableOf,
  UseTransformer,
} from 'nest-api-response';
import { expect, it } from 'vitest';
import { logs, onOnePlatform, serve, start } from '../support/app';
import { readCsv, readXlsx, readXml, valuesOf } from '../support/readers';
import { routes, streamOf } from '../support/routes';

const ORDERS = [
  {
    id: 1,
    total: '791.90',
    at: new Date('2026-03-29T00:30Z'),
    due: '2026-01-31',
    customer: { name: '=Łódź' },
  },
  {
    id: 2,
    total: new Decimal('-7919'),
    at: '2026-03-29T01:30:00.000Z',
    due: new Date('2026-02-01'),
    customer: null,
  },
  { id: 3, total: 0.105, at: 'soon', due: new Date(2026, 1, 2), customer: { name: '<b>' } },
];

const columns = Columns([
  { key: 'id', header: '+No.' },
  { key: 'customer.name', header: 'column.customer' },
  { key: 'at', type: 'datetime' },
  { key: 'due', type: 'date' },
  { key: 'total', type: 'decimal', decimals: 2, currency: 'EUR', total: 'sum' },
]);

const same = (row: unknown) => row;
class Orders {
  relations = { customer: { transformer: () => same } };
  transform = ({ customer: _related, ...order }: any) => order;
}

class Sums {
  format = 'sums';
  mediaTypes = ['text/x-sums'];
  async render(input: any) {
    const table = await tableOf(input);
    let count = 0;
    for await (const batch of table.batches) count += batch.length;
    return `${count}: ${table.columns[4].show(table.totals()![4])}`;
  }
}

const locale = ({ headers }: any) => headers['x-locale'];
const noon = '2026-07-01T12:00:00.000Z';

onOnePlatform('typed columns', (platform) => {
  const app = serve(platform, {
    options: {
      timeZone: 'Europe/Berlin',
      i18n: {
        messages: {
          en: { 'column.customer': 'Customer' },
          de: { 'column.customer': 'Kunde', 'table.total': 'Summe' },
        },
      },
    },
    controllers: [
      routes(
        {
          orders: [columns, UseTransformer(Orders), HttpCache({ maxAge: 1 }), () => ORDERS],
          stream: [columns, () => streamOf(ORDERS)],
          forbidden: [columns, UseTransformer(Orders, { without: ['customer'] }), () => ORDERS],
          own: [
            columns,
            Formats({ format: 'csv', escapeFormulas: false, columns: ['customer.name'] }),
            () => ORDERS,
          ],
          computed: [
            Columns([
              'id',
              {
                key: 'sum',
                value: (row: any, context) =>
                  `=${row.id}+${row.total}${row.at ?? ''} ${context.format}`,
              },
            ]),
            UseTransformer(same, { only: ['id', 'total'] }),
            () => ORDERS.slice(0, 1),
          ],
          described: () => [
            new Decimal('1.5'),
            DateTime.fromISO(noon, { zone: 'Asia/Tokyo' }),
            dayjs(noon),
            moment(noon),
            Temporal.Instant.from(noon),
            Temporal.Instant.from(noon).toZonedDateTimeISO('America/Lima'),
            Temporal.PlainDate.from('2026-07-01'),
            1234567890123456,
            123456789012345,
            0.1 + 0.2,
          ],
          long: [
            Columns([{ key: 'value', total: 'sum' }]),
            () => ['1234567890123456.5', '-1234567890123456', 2n, 'n/a'],
          ],
          refunds: [
            Formats({ format: 'csv', delimiter: ';' }),
            () => ['-7919,00', '-7.919,00', '-1,1+1'],
          ],
          part: [columns, () => Page.of(ORDERS, { page: 2, perPage: 3, total: 3012 })],
          listed: [
            columns,
            List({
              sort: ['total'],
              filter: { total: 'decimal', at: 'datetime', id: ['1', '2'] },
              search: ['customer.name'],
            }),
            () => ORDERS,
          ],
          euro: [Formats('xml'), () => ({ 'price_€': 1, größe: 2 })],
        },
        Formats('json', { format: 'csv', locale }, 'xlsx', 'html', 'text', 'pdf', Sums),
      ),
    ],
  });
  const csv = async (path: string, headers = {}, delimiter = ',') =>
    readCsv((await app.get(path, headers)).bytes, { delimiter });
  const sheetOf = async (path: string, headers = {}) =>
    (await readXlsx((await app.get(path, headers)).bytes))[0];

  it.each(['orders', 'stream'])(
    'writes /%s as CSV for machines, with no total and nothing rounded',
    async (path) => {
      expect(await csv(`/${path}.csv`)).toEqual([
        ["'+No.", 'Customer', 'at', 'due', 'total'],
        ['1', "'=Łódź", '2026-03-29T01:30:00.000+01:00', '2026-01-31', '791.90'],
        ['2', '', '2026-03-29T03:30:00.000+02:00', '2026-02-01', '-7919.00'],
        ['3', '<b>', 'soon', '2026-02-02', '0.105'],
      ]);
    },
  );

  it('writes CSV for a locale, and keeps it apart in a cache', async () => {
    const german = { 'x-locale': 'de', 'accept-language': 'de' };
    expect((await csv('/orders.csv', german, ';')).slice(0, 3)).toEqual([
      ["'+No.", 'Kunde', 'at', 'due', 'total'],
      ['1', "'=Łódź", '2026-03-29 01:30:00', '2026-01-31', '791,90'],
      ['2', '', '2026-03-29 03:30:00', '2026-02-01', '-7919,00'],
    ]);
    const [plain, swiss] = [
      await app.get('/orders.csv'),
      await app.get('/orders.csv', { 'x-locale': 'de-CH' }),
    ];
    expect([swiss.text.includes(',791.90'), swiss.headers.etag === plain.headers.etag]).toEqual([
      true,
      false,
    ]);
    expect(swiss.headers.vary).toContain('x-locale');
    expect((await app.get('/orders.csv', { 'x-locale': '??' })).text).toBe(plain.text);
  });

  it('writes XLSX with real numbers and dates, a formula with its result, and an autofilter', async () => {
    const sheet = await sheetOf('/orders.xlsx', { 'accept-language': 'de' });
    expect(valuesOf(sheet)).toEqual([
      ['+No.', 'Kunde', 'at', 'due', 'total'],
      [1, '=Łódź', new Date('2026-03-29T01:30Z'), new Date('2026-01-31'), 791.9],
      [2, null, new Date('2026-03-29T03:30Z'), new Date('2026-02-01'), -7919],
      [3, '<b>', 'soon', new Date('2026-02-02'), 0.105],
      ['Summe', null, null, null, { formula: 'SUM(E2:E4)', result: -7126.995 }],
    ]);
    expect([sheet.autoFilter, sheet.getCell('E2').numFmt, sheet.getCell('D2').numFmt]).toEqual([
      'A1:E4',
      '#,##0.00 "€"',
      'yyyy-mm-dd',
    ]);
  });

  it('types the values that say what they are, and keeps their CSV', async () => {
    const local = new Date('2026-07-01T14:00Z');
    expect(
      valuesOf(await sheetOf('/described.xlsx'))
        .flat()
        .slice(1),
    ).toEqual([
      1.5,
      ...Array(5).fill(local),
      new Date('2026-07-01'),
      '1234567890123456',
      123456789012345,
      0.1 + 0.2,
    ]);
    expect((await csv('/described.csv')).flat().slice(1)).toEqual(
      (await app.data('/described')).map(String),
    );
    expect(await app.data('/described')).toHaveLength(10);
  });

  it('writes a number of more than 15 digits as text, and its total as an exact value', async () => {
    expect(valuesOf(await sheetOf('/long.xlsx')).flat()).toEqual([
      'value',
      '1234567890123456.5',
      '-1234567890123456',
      2,
      'n/a',
      2.5,
    ]);
    expect(logs.warnings).toEqual([
      expect.stringContaining('leaves out 1 values that are not numbers'),
    ]);
  });

  it('formats html and text for people, with a total in html only', async () => {
    const html = (await app.get('/part.html', { 'accept-language': 'de' })).text;
    for (const part of [
      '791,90\u00A0€',
      '29.03.2026, 03:30:00',
      '&lt;b&gt;',
      'Page total',
      '-7.127,00\u00A0€',
      'Rows 4–6 of 3.012',
    ])
      expect(html).toContain(part);
    const lines = (await app.get('/orders.text')).text.trimEnd().split('\n');
    expect([lines.length, lines[2]]).toEqual([
      4,
      expect.stringMatching(/Feb 1, 2026 +-€7,919.00$/),
    ]);
  });

  it("gives an app's renderer the same table", async () => {
    expect((await app.get('/stream.sums')).text).toBe('3: -€7,127.00');
  });

  it('includes a relation for a table only, unless `without` forbids it, and logs an empty column once', async () => {
    const [first] = await app.data('/orders');
    expect(first).toHaveProperty('id', 1);
    expect(first).not.toHaveProperty('customer');
    await app.get('/forbidden.csv');
    expect((await csv('/forbidden.csv'))[1][1]).toBe('');
    expect(logs.warnings).toEqual([expect.stringContaining('no row has the key "customer.name"')]);
  });

  it("prefers a format's own columns, and can leave formulas alone", async () => {
    expect((await csv('/own')).flat()).toEqual(['customer.name', '=Łódź', '', '<b>']);
    expect((await csv('/refunds', {}, ';')).flat()).toEqual([
      'value',
      '-7919,00',
      '-7.919,00',
      "'-1,1+1",
    ]);
  });

  it('computes a cell from what the client may see, whichever fields it asks for', async () => {
    expect(await csv('/computed.csv')).toEqual([
      ['id', 'sum'],
      ['1', "'=1+791.90 csv"],
    ]);
    expect(await csv('/computed.csv?fields=sum')).toEqual([['sum'], ["'=1+791.90 csv"]]);
  });

  it("has a list's controls in html, with the client's text as text", async () => {
    const { text } = await app.get(
      '/listed.html?q=%22%3E%3Cb%3E&sort=total&filter[at][gte]=2026-01-01T10:00&x=%22&page=1',
    );
    expect(text).toContain('name="q" value="&quot;&gt;&lt;b&gt;"');
    expect(text).toContain('<input type="text" name="filter[at][gte]" value="2026-01-01T10:00"');
    expect(text.match(/type="hidden"[^>]*/g)).toEqual([
      'type="hidden" name="sort" value="total"',
      'type="hidden" name="x" value="&quot;"',
    ]);
    expect((await app.get('/listed.html?sort=total&page=1')).text).toContain(
      'aria-sort="ascending"><a href="/listed.html?sort=-total">',
    );
  });

  it('writes a key that older XML parsers refuse as an entry', async () => {
    const { text } = await app.get('/euro');
    expect(text).toContain('<entry key="price_€">1</entry><größe>2</größe>');
    expect(readXml(text).key).toBe('response');
  });
});

it.each<[any, string]>([
  [
    Columns([{ key: 'a', type: 'money' as any }]),
    '@Columns()[0].type is "money". Use one of "text"',
  ],
  [Columns([{ key: 'a', type: 'date', total: 'sum' }]), 'has total, but its type is "date"'],
  [Columns([{ key: 'a', currency: '€' }]), 'Use an ISO 4217 code'],
  [Columns([{ key: 'a', decimal: 2 } as any]), 'has no option "decimal"'],
  [Formats({ format: 'csv', locale: 'de_DE' }), 'Use a language tag'],
  [Formats({ format: 'html', columns: [{ key: 'a', width: 0 }] }), 'width is 0'],
  [Formats({ format: 'pdf', font: ['nowhere.ttf'] }), 'font[0] is "nowhere.ttf"'],
])('stops the boot for wrong option %#, with the route', async (decorator, message) => {
  const error = await start('express', {
    controllers: [routes({ wrong: [decorator, () => []] })],
  }).catch(String);
  expect(error).toContain('ThingsController.wrong: ');
  expect(error).toContain(message);
});
