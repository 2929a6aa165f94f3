import { eq } from 'drizzle-orm';
import { CompiledQuery } from 'kysely';
import { fromDrizzle } from 'nest-api-response/drizzle';
import { fromSql } from 'nest-api-response/sql';
import { DIALECTS, type Engine, openTypeOrm } from '../../lists/stores';
import { drizzleTypes } from './drizzle-types';
import { openDrizzle, openDrizzleOnPostgresJs, openKysely } from './sql-libraries';
import { INVOICES, tenantSuite } from './tenant-suite';

/** Runs the tenant's suite with `fromSql()` and `fromDrizzle()`. `options` are TypeORM's, for an empty database. */
export async function sqlTenantSuites(engine: Engine, options: object) {
  const database = await openTypeOrm(options);
  await database.query(
    'CREATE TABLE invoices (id int PRIMARY KEY, tenant int, total int, margin int)',
  );
  const rows = INVOICES.map((invoice) => `(${Object.values(invoice).join()})`);
  await database.query(`INSERT INTO invoices VALUES ${rows.join()}`);

  const kysely = await openKysely(engine, options);
  tenantSuite(`fromSql() on ${engine}`, 'express', {
    source: (db = kysely) =>
      fromSql(db.selectFrom('invoices').selectAll().where('tenant', '=', 1).compile(), {
        dialect: DIALECTS[engine],
        key: 'id',
        run: async (sql, values) => (await db.executeQuery(CompiledQuery.raw(sql, values))).rows,
      }),
    transaction: (work) => kysely.transaction().execute(work),
    move: (db, id, tenant) =>
      db.updateTable('invoices').set({ tenant }).where('id', '=', id).execute(),
    knowsEnd: false,
  });

  const { table, int } = drizzleTypes(engine);
  const invoices = table('invoices', {
    id: int().primaryKey(),
    tenant: int(),
    total: int(),
    margin: int(),
  });
  const drivers = {
    [engine]: await openDrizzle(engine, options),
    ...(engine === 'postgres' && { 'Postgres.js': await openDrizzleOnPostgresJs(options) }),
  };
  for (const [driver, drizzle] of Object.entries(drivers))
    tenantSuite(`Drizzle on ${driver}`, 'fastify', {
      source: (db = drizzle) =>
        fromDrizzle(db.select().from(invoices).where(eq(invoices.tenant, 1))),
      transaction: (work) => drizzle.transaction(work),
      move: (db, id, tenant) => db.update(invoices).set({ tenant }).where(eq(invoices.id, id)),
      knowsEnd: true,
    });
}
