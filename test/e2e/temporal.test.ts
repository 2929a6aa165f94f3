import { decode } from '@msgpack/msgpack';
import * as fc from 'fast-check';
import { Columns, Formats } from 'nest-api-response';
import { fromTypeOrm } from 'nest-api-response/typeorm';
import { EntitySchema } from 'typeorm';
import { expect, it } from 'vitest';
import { parse as parseYaml } from 'yaml';
import { cursorOf, failureOf, listApp } from '../lists/edges/list-app';
import { openTypeOrm, SQLITE } from '../lists/stores';
import { start } from '../support/app';
import { assertProperty } from '../support/properties';
import { readCsv, readXlsx, valuesOf } from '../support/readers';
import { routes, streamOf } from '../support/routes';

const ZONE = 'America/New_York';
const NOON = Temporal.Instant.from('2026-07-01T12:00:00.000000001Z');
const ROW = {
  instant: NOON,
  zoned: NOON.toZonedDateTimeISO('Asia/Tokyo'),
  calendar: NOON.toZonedDateTimeISO('Asia/Tokyo').withCalendar('japanese'),
  dateTime: Temporal.PlainDateTime.from('2026-07-01T08:00'),
  date: Temporal.PlainDate.from('2026-07-01'),
  time: Temporal.PlainTime.from('08:00'),
  yearMonth: Temporal.PlainYearMonth.from('2026-07'),
  monthDay: Temporal.PlainMonthDay.from('07-01'),
  duration: Temporal.Duration.from('PT90M'),
};

const toRows = (values: unknown[]) => values.map((at, index) => ({ id: index + 1, at }));
const options = { timeZone: ZONE };

it.each(['array', 'stream'])('sends every Temporal type as in JSON, from an %s', async (path) => {
  const table = { array: () => [ROW], stream: () => streamOf([ROW]) };
  const formats = Formats('json', 'ndjson', 'yaml', 'msgpack', 'xml', 'csv', 'xlsx', 'text');
  const app = await start('fastify', { controllers: [routes(table, formats)] });
  const getFile = (format: string) => app.get(`/${path}.${format}`);
  const expected = JSON.parse(JSON.stringify(ROW));
  expect([
    (await getFile('json')).body.data[0],
    JSON.parse((await getFile('ndjson')).text),
    parseYaml((await getFile('yaml')).text).data[0],
    (decode((await getFile('msgpack')).bytes) as any).data[0],
    readCsv((await getFile('csv')).bytes, { columns: true })[0],
  ]).toEqual(Array(5).fill(expected));
  for (const format of ['xml', 'text']) {
    const { text } = await getFile(format);
    for (const value of Object.values(expected)) expect(text).toContain(value);
  }
  const [sheet] = await readXlsx((await getFile('xlsx')).bytes);
  expect(valuesOf(sheet)[1]).toEqual([
    ...Array(3).fill(new Date('2026-07-01T12:00Z')),
    new Date('2026-07-01T08:00Z'),
    new Date('2026-07-01'),
    ...Object.values(expected).slice(5),
  ]);
});

it("converts the times of a typed column to the request's zone", async () => {
  const keys = ['instant', 'zoned', 'calendar', 'dateTime'];
  const columns = Columns(keys.map((key) => ({ key, type: 'datetime' })));
  const app = await start('express', {
    controllers: [routes({ rows: [Formats('csv'), columns, () => [ROW]] })],
    options,
  });
  expect(readCsv((await app.get('/rows')).bytes)[1]).toEqual([
    ...Array(3).fill(NOON.toString({ timeZone: ZONE })),
    '2026-07-01T08:00:00.000-04:00',
  ]);
});

// Nearby values, so that ties and differences of one nanosecond are common. Monrovia's offset had seconds until 1972.
const instants = fc
  .tuple(
    fc.constantFrom('2026-07-01T00:00Z', '2026-03-08T05:00Z', '1971-01-01T00:00Z'),
    fc.constantFrom(0, 1, 5, 20, 26),
    fc.constantFrom(0, 1, 999, 1000, 1_000_000, 20e9),
  )
  .map(([base, hours, nanoseconds]) => Temporal.Instant.from(base).add({ hours, nanoseconds }));
const zones = fc.constantFrom('UTC', 'Asia/Tokyo', ZONE, 'Africa/Monrovia', '-09:30');
const calendars = fc.constantFrom('iso8601', 'iso8601', 'hebrew');
const zonedTimes = fc
  .tuple(instants, zones, calendars)
  .map(([instant, zone, calendar]) => instant.toZonedDateTimeISO(zone).withCalendar(calendar));
const localTimes = instants.map((instant) => instant.toZonedDateTimeISO(ZONE));
const durations = fc
  .record({ days: fc.nat(2), hours: fc.nat(30), minutes: fc.nat(100) })
  .map((parts) => Temporal.Duration.from(parts));

const TYPES: [name: string, filterType: any, values: fc.Arbitrary<any>][] = [
  ['Instant', 'datetime', instants],
  ['ZonedDateTime', 'datetime', zonedTimes],
  ['PlainDateTime', 'datetime', localTimes.map((time) => time.toPlainDateTime())],
  ['PlainDate', 'date', zonedTimes.map((time) => time.toPlainDate())],
  ['PlainTime', 'text', localTimes.map((time) => time.toPlainTime())],
  ['PlainYearMonth', 'text', localTimes.map((time) => time.toPlainDate().toPlainYearMonth())],
  ['Duration', undefined, durations],
];

it.each(TYPES)(
  'sorts and filters an array by a %s as Temporal compares',
  async (name, type, values) => {
    const { compare } = (Temporal as any)[name];
    let rows: any[] = [];
    const summary = { min: { min: 'at' } };
    const inferred = await listApp({ sort: ['at'], summary }, () => rows, { options });
    const declared =
      type && (await listApp({ sort: ['at'], filter: { at: type } }, () => rows, { options }));
    const toIds = (some: any[]) => some.map(({ id }) => id);
    const check = async (generated: any[]) => {
      rows = toRows(generated);
      const sorted = rows.toSorted((a, b) => compare(a.at, b.at));
      expect(await inferred.ids('sort=at')).toEqual(toIds(sorted));
      expect(toIds(await inferred.walked('/cursor?sort=at&per_page=3'))).toEqual(toIds(sorted));
      expect(await inferred.summary()).toEqual({ min: sorted[0].at.toJSON() });
      if (!declared) return;
      expect(await declared.ids('sort=at')).toEqual(toIds(sorted));
      const [pivot] = generated;
      const precision =
        type === 'datetime' ? { fractionalSecondDigits: 9 } : { calendarName: 'never' };
      const text = encodeURIComponent(pivot.toString(precision));
      for (const [op, sign] of Object.entries({ lt: -1, eq: 0, gt: 1 }))
        expect(toIds(await declared.data(`/page?filter[at][${op}]=${text}`)), op).toEqual(
          toIds(rows.filter(({ at }) => compare(at, pivot) === sign)),
        );
    };
    const lists = fc.array(values, { minLength: 6, maxLength: 12 });
    await assertProperty(
      fc.property(lists, (generated) => check(generated)),
      { numRuns: 5 },
    );
  },
);

it.each(['date', 'datetime'] as const)(
  "filters and summarizes by the request's day in a %s field",
  async (type) => {
    const instant = Temporal.Instant.from('2026-07-02T03:00Z');
    const zoned = instant.toZonedDateTimeISO(ZONE);
    const values = [
      new Date(instant.epochMilliseconds),
      instant,
      zoned,
      zoned.toPlainDateTime(),
      zoned.toPlainDate(),
    ];
    const declaration = { filter: { at: type }, summary: { max: { max: 'at' } } };
    const app = await listApp(declaration, () => toRows(values), { options });
    expect(await app.ids('filter[at]=2026-07-01')).toEqual([1, 2, 3, 4, 5]);
    expect(await app.ids('filter[at]=2026-07-02')).toEqual([]);
    expect(await app.summary()).toEqual({
      max: type === 'date' ? '2026-07-01' : '2026-07-02T03:00:00.000Z',
    });
  },
);

it.each([
  ['PlainTime', { at: 'datetime' }, ROW.time],
  ['PlainMonthDay', { at: 'date' }, ROW.monthDay],
  ['Duration', { at: 'number' }, ROW.duration],
  ['Duration', {}, Temporal.Duration.from('P1M')],
] as const)('fails for a %s that it cannot compare under %j', async (name, filter, value) => {
  const app = await listApp({ sort: ['at'], filter }, () => toRows([value]));
  expect(await failureOf(app.get('/page?sort=at'))).toContain(
    `Temporal.${name} ${value.toJSON()} in "at"`,
  );
});

it("reads a cursor whose position is a ZonedDateTime's JSON, or has six fraction digits", async () => {
  const values = [0, 1].map((hours) => ROW.zoned.add({ hours, nanoseconds: 999 }));
  const app = await listApp({ sort: ['at'] }, () => toRows(values));
  for (const position of [values[0].toJSON(), '2026-07-01T12:00:00.000001Z'])
    expect(await app.data(`/cursor?sort=at&cursor=${cursorOf('at', '>', position, 1)}`)).toEqual([
      { id: 2 },
    ]);
});

it('filters and summarizes a TypeORM column whose transformer returns a ZonedDateTime', async () => {
  const transformer = {
    from: (date: Date) => date.toTemporalInstant().toZonedDateTimeISO('Asia/Tokyo'),
    to: (time: Temporal.ZonedDateTime) => new Date(time.epochMilliseconds),
  };
  const columns = {
    id: { type: 'int', primary: true },
    at: { type: 'datetime', transformer },
  } as const;
  const entities = [new EntitySchema<any>({ name: 'events', columns })];
  const database = await openTypeOrm({ ...SQLITE, entities, synchronize: true });
  const events = database.getRepository('events');
  await events.insert(toRows([2, 0, 1].map((hours) => ROW.zoned.add({ hours }))));
  const declaration = {
    sort: ['at'],
    filter: { at: 'datetime' },
    summary: { max: { max: 'at' } },
  } as const;
  const app = await listApp(declaration, () => fromTypeOrm(events));
  expect(await app.ids('sort=at&filter[at][gte]=2026-07-01T13:00Z')).toEqual([3, 1]);
  expect(await app.summary()).toEqual({ max: '2026-07-01T14:00:00.000Z' });
});
