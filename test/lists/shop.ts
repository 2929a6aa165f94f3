import * as fc from 'fast-check';

/* The orders that every source is filled with, and a plain reference for what a query means. */

export const STATUSES = ['open', 'paid', 'held'];
export const ZONE = 'Europe/Berlin';

export interface Traits {
  /** It keeps and reads microseconds, and decimals of 20 digits. */
  microseconds: boolean;
  longDecimals: boolean;
  relations: boolean;
  /** The fields that it cannot filter or sort by. */
  lacks?: string[];
  /** The list's key, if the source's own is not the shop and the number. */
  key?: string[];
  /** Enums sort as they are declared, not as text. */
  declaredEnums?: boolean;
  /** It finds text by the column's collation, which here heeds case. */
  heedsCase?: boolean;
  /** What it may refuse with a 422. */
  refuses?: RegExp;
}

const uuid = (n: number) =>
  `${((n * 2654435761) % 2 ** 32).toString(16).padStart(8, '0')}-0000-4000-8000-${String(n).padStart(12, '0')}`;
export const CUSTOMERS = ['Ada', 'Ada', 'Émile', '100% Co', 'zed'].map((name, n) => ({
  id: uuid(n + 1),
  name,
}));

const TITLES = [
  'Köln',
  'KÖLN Süd',
  'koln',
  '50% off',
  '50 off',
  'a_b',
  'axb',
  'a\\b',
  'a!b',
  "o'k",
  '[x]*?',
  'οδός',
  '',
];
const TIMES = [
  '2026-03-28T22:59:59.999999Z',
  '2026-03-28T23:00:00.000000Z',
  '2026-03-29T10:00:00.123000Z',
  '2026-03-29T10:00:00.123001Z',
  '2026-03-29T10:00:00.123999Z',
  '2026-03-29T21:59:59.999000Z',
  '2026-03-29T22:00:00.000000Z',
  '1999-12-31T12:00:00.000000Z',
];
const DAYS = ['2026-03-29', '2026-03-30', '2025-12-31'];
const TOTALS = ['-7919', '0', '0.1', '9.99', '10', '100.5'];
const LONG_TOTALS = ['1234567890123456.0001', '1234567890123456.0002'];
const BIGS = ['-5', '7', '9007199254740992', '9007199254740993', '9223372036854775807'];
const RATIOS = ['0.1', '0.30000000000000004', '0.3', '-2.5', '1000000'];
const SKUS = ['A-1', 'b-2', 'C-3'];

const oneOf = <T>(values: readonly T[]) => fc.constantFrom(...values);
const orNull = <T>(values: readonly T[]) => fc.option(oneOf(values), { freq: 4 });

export async function ordersFor(traits: Traits, count: number, first = 0) {
  const times = traits.microseconds ? TIMES : TIMES.map((time) => time.replace(/\d{3}Z/, '000Z'));
  const order = fc.record({
    title: orNull(TITLES),
    status: oneOf(STATUSES),
    total: orNull(traits.longDecimals ? [...TOTALS, ...LONG_TOTALS] : TOTALS),
    big: oneOf(BIGS),
    ratio: oneOf(RATIOS),
    placedAt: orNull(times),
    dueOn: orNull(DAYS),
    paid: orNull([true, false]),
    customer: orNull(CUSTOMERS),
    lines: fc.array(fc.record({ sku: orNull(SKUS) }), { maxLength: 3 }),
  });
  const samples = await fc.sample(fc.noBias(order), { seed: 7 + first, numRuns: count });
  return samples.map((each, at) => ({
    ...each,
    shop: 1 + ((first + at) % 3),
    no: (first + at) >> 1,
    ref: uuid(first + at + 10),
  }));
}
export type Order = Awaited<ReturnType<typeof ordersFor>>[number];

const FIELDS: Record<string, { type: any; values: string[] }> = {
  title: {
    type: 'text',
    values: [...TITLES.filter(Boolean), 'kÖ', '%', '_', '\\', '!', 'ΟΔΌΣ', '[', '*'],
  },
  status: { type: STATUSES, values: STATUSES },
  no: { type: 'number', values: ['3', '7.5', '-1', '1e12', '2147483648'] },
  total: { type: 'decimal', values: [...TOTALS, ...LONG_TOTALS, '10.00', '1e30'] },
  big: { type: 'integer', values: [...BIGS, '9223372036854775808', '-99999999999999999999'] },
  ratio: { type: Number, values: RATIOS },
  placedAt: {
    type: 'datetime',
    values: [
      ...TIMES,
      ...DAYS,
      '2026-03-29T12:00:00.123',
      '2026-03-29T00:00+01:00',
      '0001-01-01',
      '9999-12-31',
    ],
  },
  dueOn: { type: 'date', values: [...DAYS, '0001-01-01', '9999-12-31'] },
  paid: { type: 'boolean', values: ['true', 'false'] },
  ref: { type: 'uuid', values: [uuid(10), uuid(13).toUpperCase(), uuid(999)] },
  'customer.name': { type: 'text', values: ['Ada', 'émi', '0%', 'zed'] },
  'lines.sku': { type: 'text', values: [...SKUS, 'a', '-'] },
};

const fieldsOf = (traits: Traits) =>
  Object.keys(FIELDS).filter(
    (name) => (traits.relations || !name.includes('.')) && !traits.lacks?.includes(name),
  );

export function declarationFor(traits: Traits) {
  const fields = fieldsOf(traits);
  return {
    sort: fields.filter((name) => name !== 'lines.sku'),
    filter: Object.fromEntries(fields.map((name) => [name, FIELDS[name].type])),
    search: fields.filter((name) => FIELDS[name].type === 'text'),
  };
}

function operatorsOf(type: unknown) {
  const ordered = ['eq', 'ne', 'gt', 'gte', 'lt', 'lte', 'null'];
  if (type === 'boolean') return ['eq', 'ne', 'null'];
  if (type === 'datetime') return ordered;
  if (type === 'uuid' || Array.isArray(type)) return ['eq', 'ne', 'in', 'nin', 'null'];
  return [...ordered, 'in', 'nin', ...(type === 'text' ? ['contains', 'starts', 'contains'] : [])];
}

export function queriesFor(traits: Traits) {
  const filter = oneOf(fieldsOf(traits)).chain((field) =>
    oneOf(operatorsOf(FIELDS[field].type)).chain((op) => {
      const value = oneOf(op === 'null' ? ['true', 'false'] : FIELDS[field].values);
      const values = fc.array(value, { minLength: 1, maxLength: op.endsWith('in') ? 3 : 1 });
      return fc.record({ field: fc.constant(field), op: fc.constant(op), values });
    }),
  );
  const term = fc.record({ field: oneOf(declarationFor(traits).sort), isDown: fc.boolean() });
  return fc.noBias(
    fc.record({
      sort: fc.uniqueArray(term, { maxLength: 3, selector: ({ field }) => field }),
      filters: fc.uniqueArray(filter, { maxLength: 2, selector: ({ field, op }) => field + op }),
      words: fc.oneof(
        { weight: 4, arbitrary: fc.constant([]) },
        {
          weight: 1,
          arbitrary: fc.array(oneOf(['köln', 'SÜD', 'a', '%', 'b-']), { maxLength: 2 }),
        },
      ),
      key: oneOf(['composite', 'uuid']),
    }),
  );
}
export type Query = ReturnType<typeof queriesFor> extends fc.Arbitrary<infer T> ? T : never;

export function searchOf({ sort, filters, words }: Query) {
  return new URLSearchParams([
    ['sort', sort.map(({ field, isDown }) => (isDown ? `-${field}` : field)).join()],
    ['q', words.join(' ')],
    ...filters.flatMap(({ field, op, values }) =>
      values.map((value) => [`filter[${field}][${op}]${op.endsWith('in') ? '[]' : ''}`, value]),
    ),
  ]).toString();
}

/** In Berlin the clocks go forward on 29 March 2026. */
const DAY_SPANS: Record<string, string[]> = {
  '2026-03-29': ['2026-03-28T23:00:00.000000Z', '2026-03-29T21:59:59.999999Z'],
  '2026-03-30': ['2026-03-29T22:00:00.000000Z', '2026-03-30T21:59:59.999999Z'],
  '2025-12-31': ['2025-12-30T23:00:00.000000Z', '2025-12-31T22:59:59.999999Z'],
  '2026-03-29T12:00:00.123': ['2026-03-29T10:00:00.123000Z', '2026-03-29T10:00:00.123999Z'],
  '2026-03-29T00:00+01:00': ['2026-03-28T23:00:00.000000Z', '2026-03-28T23:00:00.000999Z'],
};

function comparable(field: string, value: any): any {
  const { type } = FIELDS[field] ?? {};
  if (type === 'decimal' || type === 'integer') {
    const [whole, fraction = ''] = (value === '1e30' ? `1${'0'.repeat(30)}` : value).split('.');
    return BigInt(whole + fraction.padEnd(4, '0'));
  }
  if (type === 'number' || type === Number) return Number(value);
  return type === 'uuid' ? value.toLowerCase() : type === 'boolean' ? String(value) : value;
}

function valuesOf(order: Order, field: string): any[] {
  if (field === 'lines.sku')
    return order.lines.length > 0 ? order.lines.map(({ sku }) => sku) : [null];
  return [field === 'customer.name' ? (order.customer?.name ?? null) : (order as any)[field]];
}

function holds(value: any, { field, op, values }: Query['filters'][number], traits: Traits) {
  const fold = (text: string) => (traits.heedsCase ? text : text.toUpperCase());
  if (op === 'null') return (value === null) === (values[0] === 'true');
  if (value === null) return op === 'ne' || op === 'nin';
  if (op === 'contains') return fold(value).includes(fold(values[0]));
  if (op === 'starts') return fold(value).startsWith(fold(values[0]));
  const own = comparable(field, value);
  if (op.endsWith('in'))
    return values.some((each) => comparable(field, each) === own) === (op === 'in');
  const [from, to = from] = (field === 'placedAt' && DAY_SPANS[values[0]]) || [
    comparable(field, values[0]),
  ];
  const isEqual = own >= from && own <= to;
  return {
    eq: isEqual,
    ne: !isEqual,
    gt: own > to,
    gte: own >= from,
    lt: own < from,
    lte: own <= to,
  }[op];
}

/** The refs of the orders that a query should give, in their order. */
export function reference(orders: Order[], { sort, filters, words, key }: Query, traits: Traits) {
  const matches = (order: Order) =>
    filters.every(({ field }) =>
      valuesOf(order, field).some((value) =>
        filters.every((filter) => filter.field !== field || holds(value, filter, traits)),
      ),
    ) &&
    words.every((word) =>
      declarationFor(traits).search.some((field) =>
        valuesOf(order, field).some((value) =>
          holds(value, { field, op: 'contains', values: [word] }, traits),
        ),
      ),
    );
  const isDown = sort.at(-1)?.isDown ?? false;
  const terms = [
    ...sort,
    ...(key === 'uuid' ? ['ref'] : ['shop', 'no']).map((field) => ({ field, isDown })),
  ];
  const rank = (order: Order, field: string) => {
    const [value] = valuesOf(order, field);
    if (field === 'status' && traits.declaredEnums) return STATUSES.indexOf(value);
    return value === null ? null : comparable(field, value);
  };
  const compare = (a: Order, b: Order) => {
    for (const term of terms) {
      const [x, y] = [rank(a, term.field), rank(b, term.field)];
      if (x !== y) return (x === null || (y !== null && x > y) ? 1 : -1) * (term.isDown ? -1 : 1);
    }
    return 0;
  };
  return orders
    .filter(matches)
    .sort(compare)
    .map(({ ref }) => ref);
}
