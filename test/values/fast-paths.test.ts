import * as fc from 'fast-check';
import { concatMap, from, lastValueFrom, materialize, toArray } from 'rxjs';
import { expect, it } from 'vitest';
import { mapInOrder } from '../../lib/nest/interop/map-in-order';
import { parseIsoInstant, toIsoText } from '../../lib/values/scalars/iso-time';
import { encodeFragment, Utf8Writer } from '../../lib/values/text/utf8-writer';
import { assertProperty } from '../support/properties';

/* These functions are written by hand for speed. Each must give the same result as its standard counterpart. */

const assertForAll = <T>(arbitrary: fc.Arbitrary<T>, check: (value: T) => void) =>
  assertProperty(
    fc.property(arbitrary, (value) => check(value)),
    { seed: 1, numRuns: 1000 },
  );

const dates = fc.oneof(
  fc.date({ noInvalidDate: true }),
  fc.date({ min: new Date('0000-01-01'), max: new Date('9999-12-31'), noInvalidDate: true }),
);

it('writes a number as JSON does', async () => {
  const decimals = fc
    .tuple(fc.maxSafeInteger(), fc.nat(15), fc.nat(9))
    .map(([digits, cut, scale]) => Number(`${Math.trunc(digits / 10 ** cut)}e-${scale}`));
  await assertForAll(
    fc.oneof(fc.double(), decimals, fc.constantFrom(-0, 1e9, 999_999_999.999_999)),
    (value) => {
      const writer = new Utf8Writer();
      writer.number(value);
      expect(writer.take().toString()).toBe(JSON.stringify(value));
    },
  );
});

it('encodes any texts as Node does, past the end of its buffer too', async () => {
  const unit = fc.oneof(fc.nat(0x7f), fc.nat(0x900), fc.nat(0xffff)).map(String.fromCharCode);
  const repeatedText = fc.tuple(fc.string({ unit }), fc.constantFrom(1, 1, 1, 20, 3000));
  const writer = new Utf8Writer();
  await assertForAll(fc.array(repeatedText, { maxLength: 4 }), (parts) => {
    const texts = parts.map(([part, times]) => part.repeat(times));
    for (const text of texts) writer.text(text);
    expect(writer.take().equals(Buffer.concat(texts.map((text) => Buffer.from(text))))).toBe(true);
  });
});

it('writes and repeats fragments as a join would, wherever its buffer ends', async () => {
  const parts = fc.array(fc.string({ unit: 'grapheme', maxLength: 9 }), { maxLength: 4 });
  await assertForAll(fc.tuple(fc.nat(40), parts), ([room, texts]) => {
    const writer = new Utf8Writer();
    const start = 'x'.repeat(16 * 1024 - room);
    for (let count = 0; count < start.length; count++) writer.byte(120);
    for (const text of texts) {
      const at = writer.length;
      writer.fragment(encodeFragment(text));
      writer.repeat(at, writer.length - at);
    }
    expect(writer.take().toString()).toBe(start + texts.map((text) => text + text).join(''));
  });
});

it('writes and reads a time as Date does', async () => {
  await assertForAll(dates, (date) => {
    const text = date.toISOString();
    expect(toIsoText(date.getTime())).toBe(text);
    const isRare = !/^(?!00)\d{4}-(?!02-29)/.test(text);
    expect(parseIsoInstant(text)).toBe(isRare ? undefined : date.getTime());
  });
});

it.each(['2026-02-30', '2026-13-01', '2026-00-01', '2026-04-31', '2026-01-00'])(
  'reads no time on %s',
  (day) => expect(parseIsoInstant(`${day}T00:00:00.000Z`)).toBeUndefined(),
);

it('maps values as concatMap does, whichever of them wait or fail', async () => {
  const steps = fc.array(fc.constantFrom('now', 'now', 'later', 'later', 'throw', 'reject'));
  const project = (value: any) => {
    if (value.step === 'throw') throw value;
    if (value.step === 'reject') return Promise.reject(value);
    return value.step === 'now' ? value : Promise.resolve(value);
  };
  const events = (values: any) => lastValueFrom(values.pipe(materialize(), toArray()));
  await assertProperty(
    fc.property(steps, async (list) => {
      const source = from(list.map((step, at) => ({ step, at })));
      expect(await events(mapInOrder(source, project))).toEqual(
        await events(source.pipe(concatMap(async (value) => project(value)))),
      );
    }),
    { seed: 1, numRuns: 300 },
  );
});
