import { ConflictException } from '@nestjs/common';
import { Columns, Formats } from 'nest-api-response';
import { once } from 'node:events';
import { PassThrough } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, it, onTestFinished, vi } from 'vitest';
import { LIMITS } from '../../lib/core/limits';
import { logs, onOnePlatform, serve } from '../support/app';
import { readCsv, readXlsx, valuesOf } from '../support/readers';
import { routes, streamOf } from '../support/routes';

const range = (length: number) => Array.from({ length }, (_, id) => ({ id }));

function setLimit(name: keyof typeof LIMITS, value: number) {
  const before = LIMITS[name];
  Object.assign(LIMITS, { [name]: value });
  onTestFinished(() => void Object.assign(LIMITS, { [name]: before }));
}

/** What the routes return. */
let rows: unknown;

onOnePlatform('the header of a streamed table', (platform) => {
  const app = serve(platform, {
    controllers: [
      routes({ rows: () => rows, named: [Columns(['id']), () => rows] }, Formats('csv', 'xlsx')),
    ],
  });
  const FORMATS = ['csv', 'xlsx'];
  const read = async (format: string, bytes: Buffer) =>
    format === 'csv'
      ? readCsv(bytes)
      : valuesOf((await readXlsx(bytes))[0]).map((row) => row.map((cell: any) => `${cell ?? ''}`));
  const download = async (format: string) => read(format, (await app.get(`/rows.${format}`)).bytes);
  const withKeyInRow = (number: number, count: number) =>
    streamOf(range(count).map(({ id }) => (id + 1 === number ? { id, note: 'late' } : { id })));
  /** A source that gives these rows and is then silent. */
  const feed = (first: object[]) => {
    const source = (rows = new PassThrough({ objectMode: true }));
    for (const row of first) source.write(row);
    return source;
  };

  it.each(FORMATS.flatMap((format) => [150, 10_000].map((number) => [format, number] as const)))(
    'has a column in %s for a key that only row %i has',
    async (format, number) => {
      // A busy machine must not end the wait.
      setLimit('headerWaitMs', 60_000);
      rows = withKeyInRow(number, 10_700);
      expect(await download(format)).toEqual([
        ['id', 'note'],
        ...range(10_700).map(({ id }) => [`${id}`, id + 1 === number ? 'late' : '']),
      ]);
      expect(logs.warnings).toEqual([]);
    },
  );

  it('logs a key that first shows after 10,000 rows', async () => {
    setLimit('headerWaitMs', 60_000);
    rows = withKeyInRow(10_001, 10_001);
    expect((await download('csv'))[0]).toEqual(['id']);
    expect(logs.warnings).toEqual([expect.stringMatching(/"note".* first 10000 rows/)]);
  });

  it('has both columns for a key that is an object at first and a value in row 150', async () => {
    rows = streamOf([...range(149).map((a) => ({ a })), { a: 'text' }]);
    const table = await download('csv');
    expect([table[0], table[150]]).toEqual([
      ['a', 'a.id'],
      ['text', ''],
    ]);
  });

  it.each(FORMATS)('starts %s while the source is silent, and loses no row', async (format) => {
    const source = feed(range(120));
    const response = await app.open(`/rows.${format}`);
    for (const row of range(1300).slice(120)) source.write({ ...row, note: 'late' });
    source.end();
    expect(await read(format, await buffer(response))).toEqual([
      ['id'],
      ...range(1300).map(({ id }) => [`${id}`]),
    ]);
    expect(logs.warnings).toEqual([expect.stringMatching(/"note".* first 120 rows/)]);
  });

  it('starts while an endless source trickles', async () => {
    const source = feed(range(100));
    const timer = setInterval(() => source.write({ id: 0 }), 50);
    onTestFinished(() => clearInterval(timer));
    const response = await app.open('/rows.csv');
    expect(String(await once(response, 'data'))).toContain('id\r\n0\r\n1\r\n');
    response.destroy();
  });

  it('waits for 100 rows however long they take', async () => {
    setLimit('headerWaitMs', 10);
    const source = feed(range(99));
    const table = download('csv');
    await sleep(300);
    source.end({ id: 99, note: 'late' });
    expect((await table).at(-1)).toEqual(['99', 'late']);
  });

  it('waits for no more than 20 MB of rows', async () => {
    setLimit('headerWaitMs', 600_000);
    feed(range(300).map(() => ({ text: 'x'.repeat(100_000) })));
    expect((await app.open('/rows.csv')).destroy().statusCode).toBe(200);
  });

  it.each(FORMATS)('does not wait in %s with columns, or for HEAD', async (format) => {
    setLimit('headerWaitMs', 600_000);
    feed(range(1));
    expect((await app.open(`/named.${format}`)).destroy().statusCode).toBe(200);
    feed(range(100));
    expect((await app.send('HEAD', `/rows.${format}`)).status).toBe(200);
  });

  it.each(FORMATS)('closes a silent source of %s when the client leaves', async (format) => {
    const afterHeader = feed(range(120));
    (await app.open(`/rows.${format}`)).destroy();
    await vi.waitFor(() => expect(afterHeader.destroyed).toBe(true), 10_000);

    setLimit('headerWaitMs', 600_000);
    const beforeHeader = feed(range(120));
    const client = new AbortController();
    const request = fetch(`${app.url}/rows.${format}`, client).catch(() => undefined);
    await vi.waitFor(() => expect(beforeHeader.writableLength).toBe(0), 10_000);
    await sleep(100);
    client.abort();
    await request;
    await vi.waitFor(() => expect(beforeHeader.destroyed).toBe(true), 10_000);
    expect(logs.errors).toEqual([]);
  });

  it.each(FORMATS)('cuts %s whose silent source fails after the header', async (format) => {
    const source = feed(range(120));
    const response = await app.open(`/rows.${format}`);
    source.destroy(new Error('source gone'));
    await expect(buffer(response)).rejects.toThrow('aborted');
    expect(logs.errors).toEqual([expect.stringContaining('source gone')]);
  });

  it.each(FORMATS)('answers a failure of %s during the wait with its error', async (format) => {
    setLimit('headerWaitMs', 60_000);
    rows = (async function* () {
      yield* range(3000);
      throw new ConflictException();
    })();
    expect((await app.get(`/rows.${format}`)).status).toBe(409);
  });
});

onOnePlatform('totals', (platform) => {
  const summed = (options: object) => [
    Columns([{ key: 'value', total: 'sum', ...options }]),
    () => rows,
  ];
  const app = serve(platform, {
    controllers: [
      routes(
        { plain: summed({}), cents: summed({ decimals: 2 }), euros: summed({ currency: 'EUR' }) },
        Formats('xlsx', 'html'),
      ),
    ],
  });
  const inXlsx = async (path: string) =>
    valuesOf((await readXlsx((await app.get(`/${path}.xlsx`)).bytes))[0]).at(-1)![0] as any;
  const inHtml = async (path: string) =>
    /<tfoot>.*?<td[^>]*>(.*?)</s.exec((await app.get(`/${path}.html`)).text)![1];

  it('writes the total of 1.1 * 3 and 5 as a formula', async () => {
    rows = [1.1 * 3, 5];
    expect(await inXlsx('cents')).toEqual({ formula: 'SUM(A2:A3)', result: 8.3 });
  });

  it.each<[string, unknown[], string]>([
    ['a product', [1.1 * 3, 5], '8.3'],
    ['a negative product', [-1.1 * 3, -5], '-8.3'],
    ['noise that adds up', Array(1000).fill(1.1 * 3), '3,300'],
    ['noise that is left over', [0.1 + 0.2, -0.3], '0'],
    ['a value that is only noise', [0.1 + 0.2 - 0.3, 5], '5'],
    ['the noise of a difference', [100.1 - 100, 1000], '1,000.1'],
    ['thirds', [1 / 3, 1 / 3, 1 / 3], '1'],
    ['an endless fraction', [1 / 3, 1000], '1,000.333333333333'],
    ['floats among exact values', [1.1 * 3, '5.250000000000000000', 2n], '10.55'],
    ['floats of very different sizes', [123456789.5, 1e-8], '123,456,789.50000001'],
    ['large amounts with cents', [98765432109876.52, 1], '98,765,432,109,877.52'],
    ['floats past the safe integers', [1e21, 2e21], '3,000,000,000,000,000,000,000'],
  ])('sums %s', async (_, values, shown) => {
    rows = values;
    // ExcelJS leaves out a result of 0.
    expect({ result: 0, ...(await inXlsx('plain')) }).toEqual({
      formula: `SUM(A2:A${values.length + 1})`,
      result: Number(shown.replaceAll(',', '')),
    });
    expect(await inHtml('plain')).toBe(shown);
  });

  it.each<[unknown[], string]>([
    [['999999999999999', '0.01'], '999999999999999.01'],
    [[999999999999999, 999999999999999], '1999999999999998'],
    [[2n ** 64n, 1.1 * 3], '18446744073709551619.3'],
    [[1234567890123456, 0.5], '1234567890123456.5'],
    [['0.123456789012345', 1000.5], '1000.623456789012345'],
    [['0.12345678901234567891', 0.5], '0.62345678901234567891'],
  ])('keeps the total of %s exact', async (values, total) => {
    rows = values;
    expect([await inXlsx('plain'), (await inHtml('plain')).replaceAll(',', '')]).toEqual([
      total,
      total,
    ]);
  });

  it('shows a float that is only noise, and its total, in the currency', async () => {
    rows = [0.1 + 0.2 - 0.3];
    expect((await app.get('/euros.html')).text.match(/>€0\.00</g)).toHaveLength(2);
  });
});

/** The sheets' sizes before compression, as the archive's directory states them. */
function sheetSizes(archive: Buffer) {
  const entries = archive.toString('latin1').split('PK\u0001\u0002').slice(1);
  return entries
    .filter((entry) => entry.startsWith('xl/worksheets/', 42))
    .map((entry) => Buffer.from(entry, 'latin1').readUInt32LE(20));
}

onOnePlatform('a sheet that is full', (platform) => {
  const columns = Columns(['id', 'text', { key: 'amount', total: 'sum' }]);
  const app = serve(platform, {
    controllers: [routes({ rows: [columns, () => rows] }, Formats('xlsx'))],
  });
  const HEADER = ['id', 'text', 'amount'];
  const orders = (count: number) =>
    range(count).map(({ id }) => ({ id, text: '東'.repeat(1 + (id % 90)), amount: 1.1 * 3 }));
  const download = async () => {
    const { bytes } = await app.get('/rows.xlsx');
    const sheets = await readXlsx(bytes);
    return { bytes, sheets, tables: sheets.map((sheet) => valuesOf(sheet)) };
  };

  it.each([
    ['in memory', (list: object[]) => list],
    ['streamed', streamOf],
  ])('is followed by another before its size passes the limit, for rows %s', async (_, given) => {
    setLimit('sheetBytes', 100_000);
    rows = given(orders(2000));
    const { bytes, sheets, tables } = await download();
    const sizes = sheetSizes(bytes);
    expect(sizes).toHaveLength(sheets.length);
    // The limit leaves room for the totals and the closing tags.
    expect(Math.max(...sizes)).toBeLessThan(100_500);
    expect(Math.min(...sizes.slice(0, -1))).toBeGreaterThan(99_000);
    expect(tables.map(([header]) => header)).toEqual(tables.map(() => HEADER));
    expect(tables.flatMap((table) => table.slice(1))).toEqual([
      ...orders(2000).map(Object.values),
      ['Total', null, 6600],
    ]);
    expect(sheets[0].autoFilter).toBe(`A1:C${tables[0].length}`);
  });

  it('holds at least one row', async () => {
    setLimit('sheetBytes', 1);
    rows = streamOf(orders(3));
    expect((await download()).tables.map((table) => table.map(([id]) => id))).toEqual([
      ['id', 0],
      ['id', 1],
      ['id', 2, 'Total'],
    ]);
  });

  it.each([
    [3, [5]],
    [4, [4, 3]],
    [6, [4, 5]],
  ])('keeps its last row for the total of %i rows', async (count, lengths) => {
    setLimit('sheetRows', 5);
    rows = streamOf(orders(count));
    expect((await download()).tables.map(({ length }) => length)).toEqual(lengths);
  });
});
