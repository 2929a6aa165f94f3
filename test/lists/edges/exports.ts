import { fromPrisma } from 'nest-api-response/prisma';
import { fromTypeOrm } from 'nest-api-response/typeorm';
import { type DataSource, EntitySchema } from 'typeorm';
import { describe, expect, it, vi } from 'vitest';
import { logs } from '../../support/app';
import { type Engine, openPrisma, openTypeOrm, PROVIDERS } from '../stores';
import { idsOf, listApp, range } from './list-app';

const COUNT = 4500;

async function createSales(options: object) {
  const int = { type: 'int' } as const;
  const columns = { id: { ...int, primary: true }, shop: int, total: int, number: int };
  const database = await openTypeOrm({
    ...options,
    entities: [new EntitySchema<any>({ name: 'sales', columns })],
  });
  await database.query('CREATE TABLE sales (id int PRIMARY KEY, shop int, total int, number int)');
  return database;
}

export async function typeOrmExports(engine: Engine, options: object) {
  const database = await createSales(options);
  changingExports('TypeORM', engine, database, () =>
    fromTypeOrm(database.createQueryBuilder('sales', 's').where({ shop: 1 })),
  );
}

export async function prismaExports(engine: Engine, options: object, adapter: unknown) {
  const database = await createSales(options);
  const model = 'model sales {\n id Int @id\n shop Int\n total Int\n number Int\n}';
  const prisma = await openPrisma(PROVIDERS[engine], model, adapter);
  changingExports('Prisma', engine, database, () =>
    fromPrisma(prisma.sales, { where: { shop: 1 } }),
  );
}

/** Exports of `source` whose rows are changed meanwhile, through `database`. */
function changingExports(
  name: string,
  engine: Engine,
  database: DataSource,
  source: () => unknown,
) {
  const insert = (ids: number[]) =>
    database.query(
      `INSERT INTO sales VALUES ${ids.map((id) => `(${id}, 1, ${(id * 7919) % 1000}, ${COUNT - id})`).join()}`,
    );

  describe(`an export with ${name} on ${engine}`, () => {
    /** `change` runs when the first row is transformed. */
    async function appWith(declaration: object, change: () => Promise<unknown>, limits = {}) {
      await database.query('DELETE FROM sales');
      await insert(range(COUNT));
      let changed: Promise<unknown> | undefined;
      const transformer = async ({ id }: any) => (await (changed ??= change()), { id });
      return listApp({ sort: ['total'], filter: { total: 'integer' }, ...declaration }, source, {
        transformer,
        options: { limits },
      });
    }
    const idsBy = async (sql: string) => idsOf(await database.query(`SELECT id FROM sales ${sql}`));

    it.each([
      ['total', {}, 'sort=total'],
      ['number', { key: 'number' }, ''],
    ])(
      'has each row once, in its first order, although %s is updated',
      async (field, declaration, query) => {
        const app = await appWith(declaration, () =>
          database.query(`UPDATE sales SET ${field} = 9999 - ${field}`),
        );
        const expected = await idsBy(`ORDER BY ${field}, id`);
        expect(idsOf(await app.exported(query))).toEqual(expected);
      },
    );

    it("leaves out a row that has left the handler's conditions or the filter", async () => {
      const app = await appWith({}, async () => {
        await database.query('UPDATE sales SET shop = 2 WHERE total = 990');
        await database.query('UPDATE sales SET total = -1 WHERE total = 991');
        await database.query('DELETE FROM sales WHERE total = 992');
      });
      const ids = idsOf(await app.exported('sort=total&filter[total][gte]=0'));
      expect(ids).toEqual(await idsBy('WHERE shop = 1 AND total >= 0 ORDER BY total, id'));
      expect(ids.length).toBeLessThan(COUNT - 10);
    });

    it('never runs past the limit', async () => {
      const grow = () => insert([COUNT + 1]);
      const app = await appWith({}, grow, { exportedRows: COUNT });
      await expect(app.get('/page.ndjson')).rejects.toThrow('aborted');
      expect(logs.errors.join()).toContain('limits.exportedRows');
      await insert([COUNT + 2]);
      for (const query of ['', 'sort=total'])
        expect(await app.get(`/page.ndjson?${query}`)).toMatchObject({
          status: 406,
          text: expect.stringContaining(`${COUNT + 2} rows match`),
        });
    });

    it.runIf(name === 'TypeORM')('needs one query if it fits one', async () => {
      const app = await appWith({}, async () => undefined);
      const { length } = await idsBy('WHERE total < 10');
      using log = vi.spyOn(database.logger, 'logQuery');
      for (const sort of ['', 'total'])
        expect(await app.exported(`sort=${sort}&filter[total][lt]=10`)).toHaveLength(length);
      expect(log).toHaveBeenCalledTimes(2);
    });
  });
}
