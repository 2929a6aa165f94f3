import * as fc from 'fast-check';
import { expect, it } from 'vitest';
import { readKeysInWindows } from '../../lib/sources/prisma/key-windows';
import { CompactSet } from '../../lib/values/compact-set';
import { assertProperty } from '../support/properties';

const COUNT = 300;
const change = fc.record({
  kind: fc.constantFrom('update', 'delete', 'insert'),
  first: fc.nat(COUNT),
  count: fc.integer({ min: 1, max: 30 }),
  rank: fc.nat(50),
});

it('gives each lasting key once, whatever is changed between two windows', async () => {
  const check = async (rounds: any[][], size: number) => {
    const ranks = new Map(Array.from({ length: COUNT }, (_, id) => [2 * id, (id * 7) % 50]));
    const lasting = new Set(ranks.keys());
    const read = (getRank: (id: number) => number) => async (skip: number, take: number) => {
      const ids = [...ranks.keys()].sort((a, b) => getRank(a) - getRank(b) || a - b);
      for (const { kind, first, count, rank } of rounds.pop() ?? [])
        for (let id = 2 * first; id < 2 * (first + count); id += 2) {
          if (kind === 'insert') ranks.set(id + 1, rank);
          else if (kind === 'update' && ranks.has(id)) ranks.set(id, rank);
          else for (const collection of [ranks, lasting]) collection.delete(id);
        }
      return ids.slice(skip, skip + take).map((id) => [id]);
    };
    const queries = {
      sorted: read((id) => ranks.get(id)!),
      byKey: read(() => 0),
      count: async () => ranks.size,
    };
    const yielded: unknown[] = [];
    for await (const chunk of (await readKeysInWindows(queries, 1e6, size)).chunks)
      yielded.push(...chunk.flat());
    expect(new Set(yielded).size).toBe(yielded.length);
    expect([...lasting].filter((id) => !yielded.includes(id))).toEqual([]);
  };
  const rounds = fc.array(fc.array(change, { maxLength: 2 }), { maxLength: 30, size: 'max' });
  await assertProperty(fc.property(rounds, fc.integer({ min: 20, max: 310 }), check), {
    seed: 19,
    numRuns: 200,
  });
});

it('holds texts as a Set does', async () => {
  const [compact, plain] = [new CompactSet(), new Set<string>()];
  const texts = await fc.sample(
    fc.oneof(fc.string({ unit: 'grapheme' }), fc.nat(9999).map(String)),
    {
      seed: 19,
      numRuns: 30_000,
    },
  );
  // Each pair has one hash.
  for (const text of [...texts, 'costarring', 'liquid', 'declinate', 'macallums'])
    if (compact.add(text) !== plain.size < plain.add(text).size) expect.fail(text);
  expect([compact.add('liquid'), plain.size > 15_000]).toEqual([false, true]);
});
