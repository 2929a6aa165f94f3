import * as fc from 'fast-check';
import { Formats, List, UseTransformer } from 'nest-api-response';
import { beforeAll, describe, expect, it } from 'vitest';
import { logs, type Platform, serve } from '../support/app';
import { assertProperty } from '../support/properties';
import { readCsv } from '../support/readers';
import { routes } from '../support/routes';
import {
  declarationFor,
  type Order,
  ordersFor,
  queriesFor,
  type Query,
  reference,
  searchOf,
  type Traits,
  ZONE,
} from './shop';

/** A source of orders, and a way to change them behind its back. */
export interface Store {
  /** Its own conditions keep the shops 1 and 2, with an OR. `variant` picks among ways to say so. */
  source(variant: number): unknown;
  insert(orders: Order[]): Promise<unknown>;
  remove(orders: Order[]): Promise<unknown>;
}

const same = (row: any) => row;

class Orders {
  relations = {
    customer: { transformer: () => Customers },
    lines: { transformer: () => (line: any) => line.sku },
  };
  transform = ({ ref }: any) => ({ ref });
}

class Customers {
  relations = { orders: { transformer: () => Orders } };
  transform = ({ name }: any) => ({ name });
}

const isOurs = ({ shop }: Order) => shop !== 3;

/** What every source must do. It runs through real HTTP. */
export function conformance(
  name: string,
  platform: Platform,
  traits: Traits,
  open: () => Promise<Store>,
  runs = 25,
) {
  describe(`a list of ${name}`, () => {
    let orders: Order[];
    let store: Store;
    let onRow: (row: any) => unknown = same;
    const source = ({ request }: any) => store.source(Number(request.headers['x-variant'] ?? 0));
    const table = Object.fromEntries(
      ['page', 'cursor'].flatMap((paging) =>
        Object.entries({
          composite: name === 'an array' ? ['shop', 'no'] : traits.key,
          uuid: 'ref',
        }).map(([keyName, key]) => [
          `${paging}/${keyName}`,
          [List({ ...declarationFor(traits), paging: paging as 'page', key }), source],
        ]),
      ),
    );
    const watched = UseTransformer(async ({ ref }: any) => (await onRow({ ref }), { ref }));
    const app = serve(platform, {
      options: { timeZone: ZONE },
      controllers: [
        routes(
          {
            ...table,
            watched: [watched, List({ ...declarationFor(traits), key: 'ref' }), source],
            one: (context: any) => (source(context) as any).one(),
          },
          Formats('json', 'csv'),
          UseTransformer(Orders),
        ),
      ],
    });
    beforeAll(async () => {
      orders = await ordersFor(traits, 60);
      store = await open();
      await store.insert(orders);
      return () => store.remove(orders);
    });

    const refsOf = (rows: any[]) => rows.map(({ ref }) => ref);
    const exported = async (path: string, headers = {}) =>
      refsOf(readCsv((await app.get(path, headers)).bytes, { columns: true }));
    async function walk(
      start: string,
      rel: string,
      headers = {},
      between?: () => Promise<unknown>,
    ) {
      const pages: { refs: string[]; url: string; pagination: any }[] = [];
      for (let url = start; url; url = pages.at(-1)!.pagination.links[rel]) {
        const { status, body } = await app.get(url, headers);
        expect(status, `${url} ${body.errors?.[0].message} ${logs.errors.join()}`).toBe(200);
        expect(
          pages.push({ refs: refsOf(body.data), url, pagination: body.meta.pagination }),
        ).toBeLessThan(200);
        await between?.();
      }
      return pages;
    }

    it('gives each matching row once, in order, by cursor both ways, by page and as an export', async () => {
      let answered = 0;
      let withSeveralPages = 0;
      const check = async (query: Query, variant: number) => {
        const headers = { 'x-variant': variant };
        const search = searchOf(query);
        const first = await app.get(`/page/${query.key}?${search}`, headers);
        if (first.status === 422 && traits.refuses?.test(first.body.errors[0].message)) return;
        answered++;
        const expected = reference(orders.filter(isOurs), query, traits);
        if (expected.length > 7) withSeveralPages++;
        const numbered = await walk(`/page/${query.key}?${search}&per_page=15`, 'next', headers);
        expect(
          numbered.flatMap(({ refs }) => refs),
          'pages',
        ).toEqual(expected);
        expect(numbered[0].pagination.total).toBe(expected.length);
        const forwards = await walk(`/cursor/${query.key}?${search}&per_page=7`, 'next', headers);
        expect(
          forwards.flatMap(({ refs }) => refs),
          'forwards',
        ).toEqual(expected);
        const backwards = await walk(forwards.at(-1)!.url, 'prev', headers);
        expect(
          backwards.reverse().flatMap(({ refs }) => refs),
          'backwards',
        ).toEqual(expected);
        expect(await exported(`/page/${query.key}.csv?${search}`, headers), 'export').toEqual(
          expected,
        );
      };
      const runCount = await assertProperty(fc.property(queriesFor(traits), fc.nat(2), check), {
        seed: 13,
        numRuns: runs,
      });
      expect(answered).toBeGreaterThan(runCount * 0.7);
      expect(withSeveralPages, 'queries whose cursor has several pages').toBeGreaterThan(
        runCount * 0.2,
      );
    }, 600_000);

    it.each(['-placedAt,total', 'title', 'status,-paid'])(
      'neither repeats nor misses a row that stays while others come and go, by %s',
      async (sort) => {
        const [staying, leaving, coming] = await Promise.all(
          [100, 600, 1200].map((first) => ordersFor(traits, 330, first)),
        );
        await store.insert([...staying, ...leaving]);
        const steady = new Set(refsOf([...orders, ...staying].filter(isOurs)));
        const [toRemove, toInsert] = [[...leaving], [...coming]];
        const churn = async () => {
          await store.remove(toRemove.splice(0, 15));
          await store.insert(toInsert.splice(0, 15));
        };
        try {
          const before = (await exported(`/watched.csv?sort=${sort}`)).filter((ref) =>
            steady.has(ref),
          );
          const walked = (
            await walk(`/cursor/uuid?sort=${sort}&per_page=60`, 'next', {}, churn)
          ).flatMap(({ refs }) => refs);
          let seen = 0;
          onRow = () => seen++ % 100 === 0 && seen < 200 && churn();
          const streamed = await exported(`/watched.csv?sort=${sort}`);
          expect([before.length, toInsert.length < 200]).toEqual([steady.size, true]);
          for (const refs of [walked, streamed]) {
            expect(refs.filter((ref) => steady.has(ref))).toEqual(before);
            expect(new Set(refs).size).toBe(refs.length);
          }
        } finally {
          onRow = same;
          await store.remove([...staying, ...leaving, ...coming]);
        }
      },
    );

    it('answers no forged cursor with a 500, or with a row of another shop', async () => {
      const values = fc.oneof(
        fc.jsonValue({ maxDepth: 1 }),
        fc.constantFrom(
          '0000-01-01',
          '2026-13-45',
          '2026-03-29T01:00:00+01:00[Europe/Berlin]',
          '1e999',
          'NaN',
          'infinity',
          '9'.repeat(40),
          '\0',
          '😀',
          "'",
          '1.5',
          'open',
          1e300,
        ),
      );
      const ours = refsOf(orders.filter(isOurs));
      const seen = { refusals: 0, rows: 0 };
      const check = async (sort: string, side: string, value: unknown) => {
        const json = JSON.stringify([sort, side, value, 1, 1]);
        const cursor = `2.${Buffer.from(json).toString('base64url')}`;
        const { status, body } = await app.get(`/cursor/composite?sort=${sort}&cursor=${cursor}`);
        expect([200, 422], `${json} ${logs.errors.join()}`).toContain(status);
        expect(ours).toEqual(expect.arrayContaining(refsOf(body.data ?? [])));
        if (status === 422) seen.refusals++;
        else seen.rows += body.data.length;
      };
      const sorts = fc.constantFrom(...declarationFor(traits).sort);
      await assertProperty(fc.property(sorts, fc.constantFrom('>', '<='), values, check), {
        seed: 3,
        numRuns: runs * 4,
      });
      // If every cursor were refused for its form, no value would reach the source.
      expect(seen.rows).toBeGreaterThan(0);
      expect(seen.refusals).toBeGreaterThan(0);
    });

    it.runIf(traits.relations && name !== 'an array')(
      'includes relations at any depth',
      async () => {
        const byKey = (a: Order, b: Order) => a.shop - b.shop || a.no - b.no;
        const shown = (order: Order) => ({
          ref: order.ref,
          lines: order.lines.map(({ sku }) => sku),
        });
        const expected = orders
          .filter(isOurs)
          .sort(byKey)
          .map((order) => ({
            ...shown(order),
            customer: order.customer && {
              name: order.customer.name,
              orders: orders
                .filter(({ customer }) => customer?.id === order.customer!.id)
                .sort(byKey)
                .map(shown),
            },
          }));
        const include = 'include=lines,customer.orders.lines';
        expect(await app.data(`/page/composite?${include}&per_page=100`)).toEqual(expected);
        expect(await app.data(`/one?${include}`)).toEqual(expected[0]);
      },
    );
  });
}
