import { CacheInterceptor, CacheModule } from '@nestjs/cache-manager';
import { ConflictException, Header, UseInterceptors } from '@nestjs/common';
import { RouteSchema } from '@nestjs/platform-fastify';
import { Keyv } from 'keyv';
import { decode } from '@msgpack/msgpack';
import {
  Columns,
  defineError,
  envelopes,
  Formats,
  List,
  Reply,
  Restrict,
  UseEnvelope,
  UseTransformer,
} from 'nest-api-response';
import { expect, it } from 'vitest';
import { parse as parseYaml } from 'yaml';
import { z } from 'zod';
import { onOnePlatform, serve, start } from '../support/app';
import { readCsv, readXlsx, valuesOf } from '../support/readers';
import { routes, streamOf, throwing } from '../support/routes';

const { rawJSON } = JSON;
const BIG = '9007199254740993';
const LONG = '0.12345678901234567890123';
const ROW = {
  id: 1,
  big: rawJSON(BIG),
  negative: rawJSON(`-${BIG}`),
  long: rawJSON(LONG),
  price: rawJSON('1.50'),
  power: rawJSON('1e3'),
  text: rawJSON('"007"'),
  flag: rawJSON('true'),
  none: rawJSON('null'),
};
const AMOUNTS = ['10.50', BIG, '9007199254740992', '-2', 'null', '9.25'];

const Taken = defineError({ code: 'taken', status: 409, message: 'No {id}.' });

class Money {}
class WithView {
  view = z.object(Object.fromEntries(Object.keys(ROW).map((key) => [key, z.any()])));
  transform = (row: object) => ({ ...row, secret: 1 });
}
class JsonLines {
  format = 'custom';
  mediaTypes = ['text/x-custom'];
  render = ({ data }: any) => JSON.stringify(data);
}

/** Each route sends the same row through another step of the pipeline. */
const PIPELINES = {
  array: () => [ROW],
  stream: () => streamOf([ROW]),
  transformer: [
    UseTransformer((row: object) => ({ ...row, secret: 1 }), { only: Object.keys(ROW) }),
    () => [ROW],
  ],
  view: [UseTransformer(WithView), () => [ROW]],
  restricted: [Restrict({ fields: { secret: () => false } }), () => [{ ...ROW, secret: 1 }]],
  list: [List(), () => [ROW]],
  converter: () => [{ ...ROW, big: new Money() }],
  toJson: () => [{ ...ROW, big: { toJSON: () => ROW.big } }],
};

onOnePlatform('raw JSON', (platform) => {
  const listAmounts = () =>
    AMOUNTS.map((text, index) => ({ id: index + 1, amount: rawJSON(text) }));
  const summary = { sum: { sum: 'amount' }, max: { max: 'amount' } };
  const table = {
    ...PIPELINES,
    bigint: () => ({ big: ROW.big, other: 1n }),
    scalar: () => ROW.big,
    scalars: () => streamOf([ROW.big]),
    text: [Header('Content-Type', 'application/json'), () => `[{"big":${BIG}}]`],
    resource: [UseEnvelope(envelopes.jsonApi), () => ({ id: ROW.big, long: ROW.long })],
    meta: [UseInterceptors(CacheInterceptor), () => Reply.ok(1).withMeta({ big: ROW.big })],
    cached: [UseInterceptors(CacheInterceptor), () => [{ big: ROW.big }]],
    details: throwing(() => new ConflictException({ big: ROW.big })),
    message: throwing(() => new Taken({ id: ROW.big })),
    totals: [Columns(['id', { key: 'amount', type: 'decimal', total: 'sum' }]), listAmounts],
    declared: [List({ sort: ['amount'], filter: { amount: 'decimal' }, summary }), listAmounts],
    inferred: [List({ sort: ['amount'], paging: 'cursor' }), listAmounts],
  };
  const formats = [
    'json',
    'ndjson',
    'xml',
    'yaml',
    'msgpack',
    'csv',
    'xlsx',
    'text',
    'html',
    'custom',
  ];
  const app = serve(platform, {
    imports: [CacheModule.register({ stores: [new Keyv()] })],
    controllers: [routes(table, Formats(...formats))],
    options: { renderers: [JsonLines], converters: [{ from: Money, to: () => ROW.big }] },
  });
  const getText = async (url: string) => (await app.get(url)).text;
  const getIds = async (url: string) => (await app.data(url)).map(({ id }: any) => id);

  it.each(Object.keys(PIPELINES))('keeps its value in every format, from /%s', async (path) => {
    expect(await getText(`/${path}`)).toContain(`"data":${JSON.stringify([ROW])}`);
    expect(await getText(`/${path}.ndjson`)).toBe(`${JSON.stringify(ROW)}\n`);
    expect(await getText(`/${path}.xml`)).toContain(
      `<big>${BIG}</big><negative>-${BIG}</negative><long>${LONG}</long><price>1.50</price><power>1e3</power><text>007</text><flag>true</flag><none nil="true"/>`,
    );

    const others = { text: '007', flag: true, none: null };
    const integers = { big: BigInt(BIG), negative: -BigInt(BIG) };
    const yaml = await getText(`/${path}.yaml`);
    expect(yaml).toContain(`long: ${LONG}\n`);
    for (const version of ['1.1', '1.2'] as const)
      expect(parseYaml(yaml, { version, intAsBigInt: true }).data).toEqual([
        { id: 1n, ...integers, long: Number(LONG), price: 1.5, power: 1000n, ...others },
      ]);
    const { bytes } = await app.get(`/${path}.msgpack`);
    expect((decode(bytes, { useBigInt64: true }) as any).data).toEqual([
      { id: 1, ...integers, long: LONG, price: 1.5, power: 1000, ...others },
    ]);
    expect(JSON.parse(await getText(`/${path}.custom`))).toEqual([
      { id: 1, big: BIG, negative: `-${BIG}`, long: LONG, price: 1.5, power: 1000, ...others },
    ]);

    expect(readCsv((await app.get(`/${path}.csv`)).bytes)).toEqual([
      Object.keys(ROW),
      ['1', BIG, `-${BIG}`, LONG, '1.50', '1e3', '007', 'true', ''],
    ]);
    const [sheet] = await readXlsx((await app.get(`/${path}.xlsx`)).bytes);
    expect(valuesOf(sheet)[1].slice(0, 8)).toEqual([
      1,
      BIG,
      `-${BIG}`,
      LONG,
      1.5,
      1000,
      '007',
      true,
    ]);
    for (const format of ['text', 'html']) {
      const text = await getText(`/${path}.${format}`);
      expect([text.includes(BIG), text.includes('rawJSON')]).toEqual([true, false]);
    }
  });

  it.each([
    ['/bigint', `{"big":${BIG},"other":"1"}`],
    ['/scalar', `"data":${BIG}`],
    ['/scalar.csv', `value\r\n${BIG}\r\n`],
    ['/scalars.csv', `value\r\n${BIG}\r\n`],
    ['/text', `"data":[{"big":${BIG}}]`],
    ['/resource', `"id":"${BIG}","attributes":{"long":${LONG}}`],
    ['/details', `"details":{"big":${BIG}}`],
    ['/details.xml', `<big>${BIG}</big>`],
    ['/message', `No ${BIG}.`],
    ['/totals.html', '18,014,398,509,482,002.75'],
  ])('keeps its digits in %s', async (url, expected) => {
    expect(await getText(url)).toContain(expected);
  });

  it('keeps its digits in the meta of a cache hit', async () => {
    for (const state of ['MISS', 'HIT']) {
      const { headers, text } = await app.get('/meta');
      expect([headers['x-cache'], text]).toEqual([state, expect.stringContaining(`"big":${BIG}`)]);
    }
  });

  it('is not rounded by a store that serializes the data', async () => {
    for (const _ of [1, 2]) expect(await getText('/cached')).toContain(`[{"big":${BIG}}]`);
  });

  it('is filtered, sorted and summed as its number', async () => {
    expect(await getIds('/declared?sort=amount')).toEqual([4, 6, 1, 3, 2, 5]);
    expect(await getIds(`/declared?filter[amount]=${BIG}`)).toEqual([2]);
    expect(await getIds('/declared?filter[amount][null]=true')).toEqual([5]);
    expect((await app.get('/declared')).body.meta.summary).toEqual({
      sum: '18014398509482002.75',
      max: BIG,
    });
    const { links } = (await app.get('/inferred?sort=amount&per_page=4')).body.meta.pagination;
    expect(await getIds(links.next)).toEqual([2, 5]);
  });
});

it.each([
  [{ big: { type: 'integer' }, long: { type: 'number' } }, `{"big":${BIG},"long":${LONG}}`],
  [{ big: {}, long: {} }, `{"big":${BIG},"long":${LONG}}`],
  [{ big: { type: 'string' } }, `{"big":"${BIG}"}`],
])(
  "keeps the digits of raw JSON under Fastify's response schema %j",
  async (properties, expected) => {
    const schema = RouteSchema({ response: { 200: { type: 'object', properties } } });
    const app = await start('fastify', { controllers: [routes({ row: [schema, () => ROW] })] });
    expect((await app.get('/row')).text).toContain(`"data":${expected}`);
  },
);
