import { eq } from 'drizzle-orm';
import { databaseErrors, Formats, List } from 'nest-api-response';
import { EntitySchema } from 'typeorm';
import { describe, expect, it } from 'vitest';
import { recipe } from '../../docs/examples';
import { openingController } from '../../docs/signed-in';
import { range } from '../../lists/edges/list-app';
import { DIALECTS, type Engine, openPrisma, openTypeOrm, PROVIDERS } from '../../lists/stores';
import { logs, start } from '../../support/app';
import { readCsv } from '../../support/readers';
import { routes } from '../../support/routes';
import { drizzleTypes } from './drizzle-types';
import type { Database } from './library-runners';
import {
  importMikroOrm,
  openDrizzle,
  openKnex,
  openKysely,
  openMikroOrm,
  openSequelize,
} from './sql-libraries';

/* Each SQL library, through the manual's recipe and through `databaseErrors`. */

type Invoice = {
  id: number;
  tenant_id: number;
  number: string | null;
  customer: string | null;
  total: number;
};

/** MikroORM's entity. */
class InvoiceEntity {}

async function openLayers(engine: Engine, { options, adapter }: Database) {
  const columns = {
    id: { type: 'int', primary: true },
    tenantId: { type: 'int', name: 'tenant_id' },
    number: { type: 'varchar' },
    customer: { type: 'varchar' },
    total: { type: 'int' },
  } as const;
  const typeorm = await openTypeOrm({
    ...options,
    entities: [new EntitySchema<any>({ name: 'Invoice', tableName: 'invoices', columns })],
  });
  await typeorm.query('CREATE TABLE secret_tenants (id int PRIMARY KEY)');
  await typeorm.query(`CREATE TABLE invoices (id int PRIMARY KEY, tenant_id int NOT NULL, number varchar(20), customer varchar(20) NOT NULL, total int NOT NULL,
    UNIQUE (tenant_id, number), FOREIGN KEY (tenant_id) REFERENCES secret_tenants (id))`);
  await typeorm.query('INSERT INTO secret_tenants VALUES (1), (2)');
  const rows = range(900).map(
    (id) => `(${id}, ${1 + (id % 2)}, 'SECRET-${id}', 'c${id % 149}', ${(id * 7919) % 1009})`,
  );
  await typeorm.query(`INSERT INTO invoices VALUES ${rows.join()}`);

  const text = { type: 'string', nullable: true };
  const properties = {
    id: { type: 'number', primary: true, autoincrement: false },
    tenantId: { type: 'number' },
    number: text,
    customer: text,
    total: { type: 'number' },
  };
  const filters = { paid: { cond: { total: { $gte: 0 } }, default: true } };
  const layers = {
    typeorm,
    kysely: await openKysely(engine, options),
    knex: await openKnex(engine, options),
    sequelize: await openSequelize(engine, options),
    em: await openMikroOrm(engine, options, [
      { class: InvoiceEntity, tableName: 'invoices', properties, filters },
    ]),
    drizzle: await openDrizzle(engine, options),
    // One instance cannot have two definitions of a table.
    drizzleOfManual: await openDrizzle(engine, options),
    prisma: await openPrisma(
      PROVIDERS[engine],
      `model invoices {\n id Int @id\n tenant_id Int\n number String?\n customer String?\n total Int\n}\nmodel secret_tenants {\n id Int @id\n}`,
      adapter,
    ),
  };
  return layers;
}

/** `database` is empty. */
export async function layerSuites(engine: Engine, database: Database) {
  const layers = await openLayers(engine, database);
  describe(`the manual's SQL recipes on ${engine}`, () => recipes(engine, layers));
  describe(`databaseErrors on ${engine}`, () => errors(engine, layers));
}

type Layers = Awaited<ReturnType<typeof openLayers>>;

function recipes(engine: Engine, layers: Layers) {
  const { typeorm, kysely, knex, sequelize, em, prisma, drizzleOfManual } = layers;
  /** The changes that the manual names for another database. */
  const adapt = (heading: string) => (source: string) => {
    const own = source.replace("'postgres'", `'${DIALECTS[engine]}'`);
    if (engine === 'postgres') return own;
    if (heading === 'Knex') return own.replace(')).rows', engine === 'sqlite' ? '))' : '))[0]');
    return heading.startsWith('Prisma') ? own.replace('$1', '?') : own;
  };
  const load = async (name: string) => {
    if (name === './imagined-app') return { Invoice: InvoiceEntity };
    return name.startsWith('@mikro') ? importMikroOrm(engine) : import(name);
  };

  it.each([
    ['Kysely', kysely],
    ['Knex', knex],
    ['Sequelize', sequelize],
    ['MikroORM', em],
    ['A grouped TypeORM builder', typeorm.manager],
    ["Prisma's raw queries", prisma],
    ...(engine === 'postgres' ? [['Drizzle', drizzleOfManual]] : []),
  ])('%s', async (heading, library) => {
    const { revenueOf } = await recipe(
      heading === 'Drizzle' ? 'list-sources' : 'sql-lists',
      heading,
      load,
      adapt(heading),
    );
    const declaration = {
      sort: ['revenue'],
      filter: { customer: 'text', revenue: 'decimal' },
      summary: { total: { sum: 'revenue' } },
    } as const;
    const app = await start('express', {
      controllers: [
        routes(
          { revenue: [List(declaration), () => revenueOf(library, 2)] },
          Formats('json', 'csv'),
        ),
      ],
    });
    const asText = (rows: any[]) =>
      rows.map(({ customer, revenue }) => ({ customer, revenue: String(revenue) }));
    const expected = asText(
      await typeorm.query(
        'SELECT customer, SUM(total) AS revenue FROM invoices WHERE tenant_id = 2 GROUP BY customer HAVING SUM(total) >= 900 ORDER BY revenue DESC, customer DESC',
      ),
    );
    const search = 'filter[revenue][gte]=900&sort=-revenue';
    const { body } = await app.get(`/revenue?${search}&page=2`);
    expect(body.meta, logs.errors.join()).toMatchObject({
      pagination: { total: expected.length },
      summary: { total: String(expected.reduce((sum, { revenue }) => sum + Number(revenue), 0)) },
    });
    expect([expected.length > 101, asText(body.data)]).toEqual([true, expected.slice(20, 40)]);
    expect(
      asText(readCsv((await app.get(`/revenue.csv?${search}`)).bytes, { columns: true })),
    ).toEqual(expected);
  });

  it.runIf(engine === 'postgres')('the controller with a pool of pg', async () => {
    const controller = await openingController(
      'sql-lists',
      'Lists on any SQL',
      drizzleOfManual.$client,
      2,
    );
    const app = await start('fastify', { controllers: [controller] });
    expect(await app.data('/revenue?filter[revenue][gte]=1000&sort=-revenue')).toEqual(
      await typeorm.query(
        'SELECT customer, SUM(total) AS revenue FROM invoices WHERE tenant_id = 2 GROUP BY 1 ORDER BY 2 DESC, 1 DESC LIMIT 20',
      ),
    );
  });
}

function errors(engine: Engine, { typeorm, kysely, knex, sequelize, em, drizzle, prisma }: Layers) {
  const t = drizzleTypes(engine);
  const invoices = t.table('invoices', {
    id: t.int(),
    tenant_id: t.int(),
    number: t.text(),
    customer: t.text(),
    total: t.int(),
  });
  const tenants = t.table('secret_tenants', { id: t.int() });
  const attributes = {
    id: { type: 'INTEGER', primaryKey: true },
    tenant_id: 'INTEGER',
    number: 'TEXT',
    customer: 'TEXT',
    total: 'INTEGER',
  };
  const model = sequelize.define('invoices', attributes);
  const inCamelCase = ({ tenant_id: tenantId, ...rest }: Invoice) => ({ ...rest, tenantId });
  const REMOVE = 'DELETE FROM secret_tenants WHERE id = 1';
  const id = 9999;

  const LIBRARIES: Record<
    string,
    { insert(row: Invoice): unknown; remove(): unknown; find?(): unknown }
  > = {
    TypeORM: {
      insert: (row) => typeorm.manager.insert('Invoice', inCamelCase(row)),
      remove: () => typeorm.query(REMOVE),
      find: () => typeorm.manager.findOneByOrFail('Invoice', { id }),
    },
    Prisma: {
      insert: (data) => prisma.invoices.create({ data }),
      remove: () => prisma.secret_tenants.delete({ where: { id: 1 } }),
      find: () => prisma.invoices.findUniqueOrThrow({ where: { id } }),
    },
    "Prisma's raw queries": {
      insert: (row) =>
        prisma.$executeRaw`INSERT INTO invoices VALUES (${row.id}, ${row.tenant_id}, ${row.number}, ${row.customer}, 1)`,
      remove: () => prisma.$executeRawUnsafe(REMOVE),
    },
    Drizzle: {
      insert: (row) => drizzle.insert(invoices).values(row),
      remove: () => drizzle.delete(tenants).where(eq(tenants.id, 1)),
    },
    Kysely: {
      insert: (row) => kysely.insertInto('invoices').values(row).execute(),
      remove: () => kysely.deleteFrom('secret_tenants').where('id', '=', 1).execute(),
      find: () =>
        kysely.selectFrom('invoices').selectAll().where('id', '=', id).executeTakeFirstOrThrow(),
    },
    Knex: {
      insert: (row) => knex('invoices').insert(row),
      remove: () => knex('secret_tenants').where({ id: 1 }).delete(),
    },
    Sequelize: {
      insert: (row) => model.create(row),
      remove: () => sequelize.query(REMOVE),
      find: () => model.findByPk(id, { rejectOnEmpty: true }),
    },
    MikroORM: {
      insert: (row) => em.insert(InvoiceEntity, inCamelCase(row)),
      remove: () => em.execute(REMOVE),
      find: () => em.findOneOrFail(InvoiceEntity, id),
    },
  };

  it.each(Object.entries(LIBRARIES))('maps those of %s', async (name, library) => {
    const fresh: Invoice = { id, tenant_id: 2, number: 'SECRET-new', customer: 'a', total: 1 };
    const inserting = (changes: Partial<Invoice>) => async () =>
      await library.insert({ ...fresh, ...changes });
    const table = {
      sameId: inserting({ id: 1 }),
      sameNumber: inserting({ number: 'SECRET-1' }),
      noTenant: inserting({ tenant_id: 77 }),
      // Knex puts this value into its message, and Sequelize calls any constraint of SQLite a unique one.
      notNull: inserting({
        customer: null,
        number: engine === 'sqlite' ? 'UNIQUE constraint failed: a.b' : null,
      }),
      referred: async () => await library.remove(),
      missing: async () => await library.find?.(),
    };
    const app = await start('fastify', {
      options: { errors: { map: [databaseErrors] } },
      controllers: [routes(table)],
    });
    const answerOf = async (path: string) => {
      const { status, body, text } = await app.get(`/${path}`);
      expect(text).not.toMatch(/secret|invoices|insert|select/i);
      return [status, ...body.errors.flatMap(({ field }: any) => field ?? [])];
    };
    // MySQL names only the index, and so does Prisma's adapter for PostgreSQL.
    const isNamed = engine === 'sqlite' || (engine === 'postgres' && !name.startsWith('Prisma'));
    expect(await answerOf('sameId'), logs.errors.join()).toEqual(isNamed ? [409, 'id'] : [409]);
    expect(await answerOf('sameNumber')).toEqual(isNamed ? [409, 'tenant_id', 'number'] : [409]);
    expect([await answerOf('noTenant'), await answerOf('referred')], logs.errors.join()).toEqual([
      [409],
      [409],
    ]);
    if (library.find) expect(await answerOf('missing')).toEqual([404]);
    expect(logs.errors).toEqual([]);
    expect(await answerOf('notNull')).toEqual([500]);
  });

  it.runIf(DIALECTS[engine] !== 'mysql')(
    'names no field for an index on an expression',
    async () => {
      await typeorm.query('CREATE UNIQUE INDEX secret_index ON invoices (lower(number))');
      const insert = () =>
        typeorm.query("INSERT INTO invoices VALUES (9999, 1, 'secret-1', 'a', 1)");
      const app = await start('express', {
        options: { errors: { map: [databaseErrors] } },
        controllers: [routes({ insert })],
      });
      expect((await app.get('/insert')).body.errors).toEqual([
        { code: 'state_conflict', message: 'This exists already.' },
      ]);
    },
  );
}
