import { fromPrisma } from 'nest-api-response/prisma';
import { describe, expect, it } from 'vitest';
import { type Engine, openPrisma, PROVIDERS } from '../stores';
import { fillDocuments, jsonFilterTests } from './json-values';
import { failureOf, idsOf, listApp, range, referenceIds } from './list-app';

/** Derived fields and summaries: what Prisma can do, and that it says so of the rest. */
export async function prismaFields(engine: Engine, adapter: unknown) {
  const isSqlite = engine === 'sqlite';
  const models = `
    model documents {
      id Int @id
      custom Json?
      payments payments[]
    }
    model payments {
      id Int @id
      amount Decimal ${isSqlite ? '' : '@db.Decimal(20, 2)'}
      big BigInt
      ratio Float
      shop Int?
      document_id Int?
      document documents? @relation(fields: [document_id], references: [id])
    }`;
  const queries: unknown[] = [];
  const log = [{ level: 'query', emit: 'event' }];
  const prisma = await openPrisma(PROVIDERS[engine], models, adapter, { log });
  prisma.$on('query', (query: unknown) => queries.push(query));
  const big = 2n ** 53n + 1n;
  const rows = range(300).map(
    (n) =>
      `(${n}, ${n % 2 ? '9876543.87' : '0.1'}, ${n === 1 ? big : n % 150}, 0.1, ${n % 3 || null}, ${(n * n) % 23 || null})`,
  );
  for (const sql of [
    ...fillDocuments(engine),
    'CREATE TABLE payments (id int PRIMARY KEY, amount decimal(20, 2), big bigint, ratio double precision, shop int, document_id int)',
    `INSERT INTO payments VALUES ${rows.join()}`,
  ])
    await prisma.$executeRawUnsafe(sql);
  const documents = () => fromPrisma(prisma.documents);
  const payments = () => fromPrisma(prisma.payments);

  describe(`Prisma's derived fields on ${engine}`, () => {
    jsonFilterTests(documents, (type, query) => {
      if (['date', 'datetime', 'uuid'].includes(type) || (isSqlite && type.operators)) return 500;
      return isSqlite && /\[(?:gt|lte|null)\]/.test(query) ? 422 : undefined;
    });

    it('sorts by a count, also through a relation that may be missing', async () => {
      const count = (id: string) => `(SELECT COUNT(*) FROM payments c WHERE c.document_id = ${id})`;
      for (const [source, field, table, id] of [
        [documents, 'payments._count', 'documents', 't.id'],
        [payments, 'document.payments._count', 'payments', 't.document_id'],
      ] as const) {
        const app = await listApp({ sort: [field], nulls: 'last' }, source);
        const sql = `SELECT t.id FROM ${table} t ORDER BY ${count(id)} DESC, t.id DESC`;
        const expected = referenceIds(await prisma.$queryRawUnsafe(sql));
        expect(idsOf(await app.walked(`/page?sort=-${field}`))).toEqual(expected);
        expect(idsOf(await app.exported(`sort=-${field}`))).toEqual(expected);
        expect(await failureOf(app.get('/cursor'))).toContain('cannot walk a cursor by a count');
      }
    });

    const where = { shop: 1 };
    it.each<[any, object, string]>([
      [{ sort: ['custom.v'], filter: { 'custom.v': 'text' } }, {}, 'cannot sort by JSON'],
      [{ filter: { 'payments._count': 'integer' } }, {}, 'can only sort by a count'],
      [
        { sort: ['payments._count'] },
        { include: { payments: { where } } },
        'would count the rows of payments',
      ],
      [
        { sort: ['payments._count'] },
        { include: { payments: { take: 1 } } },
        'would count the rows of payments',
      ],
      [
        { sort: ['payments._count'] },
        { include: { _count: { select: { payments: { where } } } } },
        'would count the rows',
      ],
      [{ summary: { total: { sum: 'payments.amount' } } }, {}, "only a model's own plain fields"],
      [{ summary: { values: { countBy: 'custom.v' } } }, {}, "only a model's own plain fields"],
    ])(
      'says at the first request that it cannot serve %j with %j',
      async (declaration, args, message) => {
        const app = await listApp(declaration, () => fromPrisma(prisma.documents, args));
        expect(await failureOf(app.get('/page'))).toContain(message);
      },
    );
  });

  describe(`Prisma's summaries on ${engine}`, () => {
    const summary = {
      total: { sum: 'amount' },
      mean: { avg: 'amount' },
      most: { max: 'amount' },
      big: { sum: 'big' },
      ratio: { sum: 'ratio' },
      shops: { countBy: 'shop' },
    };

    it('is exact, with one query for the figures and one for the facet', async () => {
      const app = await listApp(
        { filter: { ratio: 'number', shop: 'integer' }, summary },
        payments,
      );
      const shops = [1, 2, null].map((value) => ({ value, count: 100 }));
      await app.summary();
      queries.length = 0;
      expect(await app.summary()).toEqual({
        total: isSqlite ? '1481481595.5' : '1481481595.50',
        mean: '4938271.985',
        most: '9876543.87',
        big: String(big + 22_349n),
        ratio: expect.closeTo(30, 10),
        shops,
      });
      expect(queries).toHaveLength(4);
      expect(await app.summary('filter[shop]=7')).toMatchObject({ total: '0', mean: null, shops });
    });

    it.each([
      { total: { sum: 'amount' } },
      { shops: { countBy: 'shop' } },
      { values: { countBy: 'id' } },
    ])(
      'does not tell of the rows that an extension hides from findMany alone, for %j',
      async (figures) => {
        const narrow = ({ args, query }: any) =>
          query({ ...args, where: { AND: [args.where ?? {}, { shop: 1 }] } });
        const through = (operation: string) =>
          listApp({ summary: figures as any }, () =>
            fromPrisma(prisma.$extends({ query: { payments: { [operation]: narrow } } }).payments),
          );
        const leaking = await through('findMany');
        expect(await failureOf(leaking.get('/page'))).toContain('Give both the same condition');
        const own = await listApp({ summary: figures as any }, () =>
          fromPrisma(prisma.payments, { where: { shop: 1 } }),
        );
        expect(await (await through('$allOperations')).summary()).toEqual(await own.summary());
      },
    );
  });
}
