import { CacheInterceptor, CacheModule } from '@nestjs/cache-manager';
import { UseInterceptors } from '@nestjs/common';
import * as fc from 'fast-check';
import {
  Columns,
  envelopes,
  Formats,
  HttpCache,
  List,
  Reply,
  Restrict,
  UseEnvelope,
  UseTransformer,
} from 'nest-api-response';
import { fromTypeOrm } from 'nest-api-response/typeorm';
import { EntitySchema } from 'typeorm';
import { expect, it, onTestFinished, vi } from 'vitest';
import { openTypeOrm, sqliteFile } from '../lists/stores';
import { logs, onOnePlatform, start } from '../support/app';
import { PLATFORMS } from '../support/platforms';
import { assertProperty } from '../support/properties';
import { routes } from '../support/routes';

/* Two apps have the same rows but for their restricted values. A refused user must not be able to tell them apart. */

const isAdmin = ({ request }: any) => request.headers['x-role'] === 'admin';
const WORDS = ['ada', 'bo', 'cy'];
const FORMATS = ['json', 'ndjson', 'csv', 'xml', 'yaml', 'msgpack', 'text', 'html', 'xlsx', 'pdf'];

const word = fc.constantFrom(...WORDS);
const secrets = fc.record({
  margin: fc.option(fc.integer({ min: -3, max: 3 })),
  note: fc.option(word),
  cost: fc.oneof(word, fc.nat(3), fc.constant(undefined), fc.dictionary(word, word)),
  credit: fc.option(word),
  auditors: fc.array(word, { maxLength: 3 }),
});

async function buildInvoices(seed: number) {
  const drawn = await fc.sample(secrets, { seed, numRuns: 12 });
  return drawn.map(({ margin, note, cost, auditors }, at) => ({
    id: at + 1,
    total: (at * 7) % 5,
    margin,
    note,
    custom: { region: WORDS[at % 3], ...(cost !== undefined && { cost }) },
    customer: { id: (at % 4) + 1, name: WORDS[(at % 4) % 3], credit: drawn[at % 4].credit },
    audits: auditors.map((by, index) => ({ id: at * 3 + index + 1, by })),
  }));
}

const id = { type: 'int', primary: true };
const text = { type: 'text', nullable: true };
const ENTITIES = [
  { name: 'customer', columns: { id, name: text, credit: text } },
  {
    name: 'audit',
    columns: { id, by: text },
    relations: { invoice: { type: 'many-to-one', target: 'invoice' } },
  },
  {
    name: 'invoice',
    columns: {
      id,
      total: { type: 'int' },
      margin: { type: 'int', nullable: true },
      note: text,
      custom: { type: 'simple-json' },
    },
    relations: {
      customer: { type: 'many-to-one', target: 'customer' },
      audits: { type: 'one-to-many', target: 'audit', inverseSide: 'invoice', cascade: true },
    },
  },
].map((options) => new EntitySchema<any>(options as any));

async function openSources(seed: number) {
  const options = { ...sqliteFile(`restricted${seed}`), entities: ENTITIES, synchronize: true };
  const database = await openTypeOrm(options);
  const invoices = await buildInvoices(seed);
  for (const invoice of await buildInvoices(seed)) {
    await database.getRepository('customer').save(invoice.customer);
    await database.getRepository('invoice').save(invoice);
  }
  const joined = database
    .createQueryBuilder('invoice', 'i')
    .leftJoinAndSelect('i.customer', 'c')
    .leftJoinAndSelect('i.audits', 'a');
  return { array: () => invoices, typeorm: () => fromTypeOrm(joined) };
}
const worlds = [await openSources(1), await openSources(2)];

const OWN_RULES = { margin: isAdmin, note: isAdmin, 'custom.cost': isAdmin, audits: isAdmin };
const asItIs = (row: object) => ({ ...row });

@Restrict({ fields: { credit: async (context) => isAdmin(context) } })
class CustomerTransformer {
  transform = asItIs;
}

@Restrict({ fields: OWN_RULES })
class InvoiceTransformer {
  relations = {
    customer: { transformer: () => CustomerTransformer },
    audits: { transformer: () => asItIs, default: true },
  };
  transform = ({ customer: _customer, audits: _audits, ...own }: any) => own;
}

const TEXTS = [
  'note',
  'custom',
  'custom.region',
  'custom.cost',
  'customer.name',
  'customer.credit',
  'audits.by',
];
const NUMBERS = ['total', 'margin', 'profit', 'audits._count'];
const SORTS = [...NUMBERS, ...TEXTS.filter((name) => name !== 'audits.by')];
const DECLARATION = {
  sort: SORTS,
  filter: Object.fromEntries([
    ...TEXTS.map((name) => [name, 'text']),
    ...NUMBERS.map((name) => [name, 'integer']),
  ]),
  search: ['note', 'customer.name', 'customer.credit', 'custom.cost', 'audits.by'],
  paths: { profit: 'margin' },
  matchAny: true,
  summary: Object.fromEntries([
    ...TEXTS.map((name) => [name, { countBy: name }]),
    ...NUMBERS.map((name) => [name, { avg: name }]),
  ]),
};

const transformed = UseTransformer(InvoiceTransformer);
const columns = [
  'id',
  'custom',
  'note',
  'customer.credit',
  { key: 'margin', total: 'sum' } as const,
];
const WAYS: Record<string, (source: () => any) => any[]> = {
  transformer: (source) => [transformed, source],
  route: (source) => [Restrict({ fields: { ...OWN_RULES, 'customer.credit': isAdmin } }), source],
  reply: (source) => [() => Reply.ok(source()).withTransformer(InvoiceTransformer)],
  columns: (source) => [transformed, Columns(columns), source],
  cached: (source) => [transformed, UseInterceptors(CacheInterceptor), source],
  jsonApi: (source) => [transformed, UseEnvelope(envelopes.jsonApi), source],
};

function buildTable(sources: (typeof worlds)[number]) {
  const entries = Object.entries(sources).flatMap(([name, source]) =>
    Object.entries(WAYS).flatMap(([way, decorate]) =>
      (['page', 'cursor'] as const).map((paging) => [
        `${name}/${way}/${paging}`,
        [List({ ...DECLARATION, paging }), ...decorate(source)],
      ]),
    ),
  );
  return Object.fromEntries(entries);
}

const oneOf = (...values: string[]) => fc.constantFrom(...values);
/** Most requests name only open fields, since any other ends at its 403. */
const nameOf = (open: string[], all: string[]) =>
  fc.oneof({ weight: 5, arbitrary: oneOf(...open) }, oneOf(...all, 'unknown'));
const parameter = fc.oneof(
  fc
    .tuple(
      oneOf('sort', 'sort', 'sort[]', 'sort[0]'),
      oneOf('', '-'),
      nameOf(['total', 'customer.name', 'custom.region'], SORTS),
    )
    .map(([key, sign, name]) => `${key}=${sign}${name}`),
  fc
    .tuple(
      nameOf(['customer.name', 'custom.region'], TEXTS),
      oneOf('', '[ne]', '[contains]', '[none]', '[in][]'),
      word,
    )
    .map(([name, op, value]) => `filter[${name}]${op}=${value}`),
  fc
    .tuple(nameOf(['total'], NUMBERS), oneOf('=1', '[gt]=1', '[null]=false', '[lte]=x'))
    .map(([name, rest]) => `filter[${name}]${rest}`),
  word.map((value) => `q=${value}`),
  nameOf(['customer'], ['audits', 'customer,audits']).map((names) => `include=${names}`),
  oneOf(
    'fields=margin',
    'fields=id,note,custom',
    'fields=custom.cost,audits',
    'fields[customer]=credit,name',
  ),
  oneOf('match=any', 'per_page=3', 'per_page=3', 'page[size]=2'),
);
const requests = fc
  .tuple(
    oneOf(...Object.keys(buildTable(worlds[0]))),
    fc.oneof(oneOf('json'), oneOf(...FORMATS)),
    fc.array(parameter, { maxLength: 3 }),
  )
  .map(([path, format, parameters]) => `/${path}.${format}?${parameters.join('&')}`);

onOnePlatform('two data sets that differ only in restricted values', (platform) => {
  it('give a refused user the same status, headers and bytes', { timeout: 600_000 }, async () => {
    vi.useFakeTimers({ toFake: ['Date'] });
    onTestFinished(() => void vi.useRealTimers());
    const apps = [];
    for (const sources of worlds) {
      const controller = routes(
        buildTable(sources),
        Formats(...FORMATS),
        HttpCache({ maxAge: 60 }),
      );
      apps.push(
        await start(platform, { imports: [CacheModule.register()], controllers: [controller] }),
      );
    }
    const getBoth = (url: string, role: string) =>
      Promise.all(
        apps.map(async (app) => {
          const own = { host: 'shop.test', 'x-request-id': 'same', 'x-role': role };
          const { status, headers, bytes, body } = await app.get(url, own);
          return {
            status,
            headers: { ...headers, date: '' },
            bytes: bytes.toString('latin1'),
            body,
          };
        }),
      );
    const seen = { served: 0, forbidden: 0, followed: 0, differentForAdmin: 0 };
    const check = async (first: string) => {
      for (let url = first, pages = 0; url && pages < 3; pages++) {
        // An admin asks first, so that a cache has their view.
        const [a, b] = await getBoth(url, 'admin');
        if (a.bytes !== b.bytes) seen.differentForAdmin++;
        const [one, other] = await getBoth(url, 'clerk');
        expect(other, url).toEqual(one);
        expect(one.status, `${url} ${logs.errors.join()}`).toBeLessThan(500);
        if (one.status === 200) seen[pages > 0 ? 'followed' : 'served']++;
        if (one.status === 403) seen.forbidden++;
        url = (one.body?.links ?? one.body?.meta?.pagination?.links)?.next;
      }
    };
    const numRuns = await assertProperty(fc.property(fc.noBias(requests), check), {
      seed: PLATFORMS.indexOf(platform),
      numRuns: 150,
    });
    expect(seen.served).toBeGreaterThan(numRuns * 0.4);
    expect(seen.differentForAdmin).toBeGreaterThan(numRuns * 0.4);
    expect(seen.forbidden).toBeGreaterThan(numRuns * 0.05);
    expect(seen.followed).toBeGreaterThan(numRuns * 0.02);
  });
});
