import { parse } from 'csv-parse/sync';
import * as fc from 'fast-check';
import { unpack } from 'msgpackr';
import { envelopes, Formats } from 'nest-api-response';
import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, it } from 'vitest';
import { parse as parseYaml } from 'yaml';
import { onOnePlatform, serve, start } from '../support/app';
import { assertProperty } from '../support/properties';
import { readCsv, readXlsx, readXml, valuesOf, type XmlNode } from '../support/readers';
import { routes, streamOf } from '../support/routes';

const AWKWARD = [
  '"',
  "'",
  ',',
  ';',
  '\r',
  '\n',
  '\r\n',
  '\t',
  ' ',
  '\0',
  '\x01',
  '\x1f',
  '\x7f',
  '\x85',
  '\u2028',
  '\uFEFF',
  '\uFFFE',
  '\uFFFF',
  '\uD800',
  '\uDC00',
  '😀',
  '<',
  '&',
  ']]>',
  '=',
  '-',
  '#',
  ':',
  '.',
  '_x0041_',
  '_x0041',
  'no',
  '007',
  'null',
  '~',
  'é',
  'a',
  '1',
];
const text = fc.array(fc.constantFrom(...AWKWARD), { maxLength: 5 }).map((parts) => parts.join(''));
// Keys that differ only in a character that is replaced would merge, which is no fault of a format.
const key = fc.oneof(
  text.map((name) => name.replace(/[\uD800-\uDFFF]/gu, '')),
  fc.constantFrom('id', 'constructor', 'toJSON', 'item', 'entry', 'xml:a', '1 key'),
);
const scalar = fc.oneof(
  text,
  fc.integer(),
  fc.double({ noNaN: true, noDefaultInfinity: true }),
  fc.boolean(),
  fc.constant(null),
  fc.bigInt(),
);
const nested = fc.oneof(
  { arbitrary: scalar, weight: 4 },
  fc.array(scalar, { maxLength: 2 }),
  fc.dictionary(key, scalar, { minKeys: 1, maxKeys: 2 }),
);
const rowLists = fc.array(fc.dictionary(key, nested, { minKeys: 1, maxKeys: 4 }), {
  minLength: 1,
  maxLength: 4,
});

const asJson = (value: unknown) =>
  JSON.parse(
    JSON.stringify(value, (_key, each) => (typeof each === 'bigint' ? String(each) : each)),
  );
const isObject = (value: unknown) =>
  typeof value === 'object' && value !== null && !Array.isArray(value);
const mapText = (value: any, change: (text: string) => string): any => {
  if (typeof value === 'string') return change(value);
  if (Array.isArray(value)) return value.map((item) => mapText(item, change));
  return isObject(value)
    ? Object.fromEntries(
        Object.entries(value).map(([name, member]) => [change(name), mapText(member, change)]),
      )
    : value;
};

/** A row's filled cells as `[header, value]` pairs, which hold whatever the columns' order is. */
function cellsOf(row: object, prefix = ''): [string, unknown][] {
  return Object.entries(row).flatMap(([name, value]): [string, unknown][] => {
    if (isObject(value)) return cellsOf(value, `${prefix}${name}.`);
    return [[prefix + name, Array.isArray(value) ? JSON.stringify(value) : value]];
  });
}
const filled = (pairs: unknown[][]) =>
  pairs
    .filter(([, value]) => value !== null && value !== '')
    .map((pair) => JSON.stringify(pair))
    .sort();
const pairsOf = ([header, ...rows]: unknown[][]) =>
  rows.map((row) => filled(row.map((value, at) => [header[at] ?? '', value])));

function asXml(name: string, value: any): XmlNode {
  const legal = (raw: string) =>
    Array.from(raw, (char) =>
      /[\t\n\r]|[^\p{Cc}\p{Cs}\uFFFE\uFFFF]|[\x7f-\x9f]/u.test(char) ? char : '\uFFFD',
    ).join('');
  const isLeaf = typeof value !== 'object' || value === null;
  const children = isLeaf
    ? []
    : Object.entries(value).map(([inner, member]) =>
        asXml(Array.isArray(value) ? 'item' : inner, member),
      );
  return {
    key: legal(name),
    nil: value === null,
    text: isLeaf ? legal(String(value ?? '')) : '',
    children,
  };
}

onOnePlatform('reading back', (platform) => {
  let current: unknown[];
  const app = serve(platform, {
    options: { envelope: envelopes.bare },
    controllers: [
      routes(
        { list: () => current, stream: () => streamOf(current) },
        Formats('csv', 'xml', 'yaml', 'msgpack', 'xlsx'),
      ),
    ],
  });
  const holds = (format: string, check: (bytes: Buffer, rows: any[]) => unknown, numRuns = 50) =>
    assertProperty(
      fc.property(rowLists, fc.constantFrom('list', 'stream'), async (rows, path) => {
        current = rows;
        await check((await app.get(`/${path}.${format}`)).bytes, asJson(rows));
      }),
      { numRuns },
    );

  it('gives CSV rows back, but for the formula guard and lone surrogates', () =>
    holds('csv', (bytes, rows) => {
      const guarded = (value: unknown) => {
        if (typeof value !== 'string') return value === null ? null : JSON.stringify(value);
        const isNumber = value.trim() === value && !Number.isNaN(Number(value));
        return (/^[=+\-@\t\r\n]/.test(value) && !isNumber ? `'${value}` : value).toWellFormed();
      };
      expect(pairsOf(readCsv(bytes))).toEqual(
        rows.map((row) => filled(cellsOf(row).map((pair) => pair.map(guarded)))),
      );
    }));

  it('gives XML back, but for characters that it cannot hold', () =>
    holds('xml', (bytes, rows) => expect(readXml(String(bytes))).toEqual(asXml('response', rows))));

  it.each(['1.1', '1.2'] as const)('gives YAML back to a reader of version %s', (version) =>
    holds('yaml', (bytes, rows) =>
      expect(asJson(parseYaml(String(bytes), { version }))).toEqual(rows),
    ),
  );

  it('gives MessagePack back, but for lone surrogates', () =>
    holds('msgpack', (bytes, rows) => {
      const read = JSON.parse(
        JSON.stringify(unpack(bytes), (_key, each) =>
          typeof each === 'bigint' ? Number(each) : each,
        ),
      );
      expect(read).toEqual(mapText(rows, (each) => each.toWellFormed()));
    }));

  it('gives XLSX cells back, but for characters that it cannot hold', () =>
    holds(
      'xlsx',
      async (bytes, rows) => {
        const [sheet] = await readXlsx(bytes);
        // ExcelJS leaves the escapes of ECMA-376, 22.9.2.19, in inline strings.
        const unescaped = (each: string) =>
          each.replace(/_x([\dA-F]{4})_/gi, (_escape, code) =>
            String.fromCharCode(Number.parseInt(code, 16)),
          );
        const legal = (each: string) => each.toWellFormed().replace(/[\uFFFE\uFFFF]/g, '\uFFFD');
        expect(pairsOf(mapText(valuesOf(sheet, rows.length + 1), unescaped))).toEqual(
          rows.map((row) => filled(mapText(cellsOf(row), legal))),
        );
      },
      60,
    ));

  const spectrum = dirname(require.resolve('csv-spectrum/package.json'));
  const samples = readdirSync(join(spectrum, 'json'));
  it("finds csv-spectrum's samples", () => expect(samples.length).toBeGreaterThan(5));

  it.each(samples)("gives csv-spectrum's %s back whole", async (file) => {
    current = [JSON.parse(readFileSync(join(spectrum, 'json', file), 'utf8'))].flat();
    expect(parse((await app.get('/list.csv')).bytes, { bom: true, columns: true })).toEqual(
      current,
    );
  });
});

it('quotes the strings that YAML 1.1 would read as numbers', async () => {
  const texts = ['12_', '1_000', '0x_1', '1_.5', '-1_', '1__2:30', '0b1_', 'a_b', '_1'];
  const app = await start('express', {
    controllers: [routes({ texts: [Formats('yaml'), () => texts] })],
  });
  expect(parseYaml((await app.get('/texts')).text, { version: '1.1' }).data).toEqual(texts);
});
