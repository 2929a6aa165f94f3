import { CamelCasePlugin, CompiledQuery, ParseJSONResultsPlugin } from 'kysely';
import { nativeOn, type Runner, typeOrmRunner } from '../../lists/sql-runners';
import { DIALECTS, type Engine, openPrisma, PROVIDERS } from '../../lists/stores';
import { openKnex, openKysely, openMikroOrm, openSequelize } from './sql-libraries';

/** TypeORM's options and Prisma's adapter for one database. */
export type Database = { options: any; adapter: unknown };

export const rowsOfKnex = (engine: Engine, result: any) =>
  ({ postgres: () => result.rows, mysql: () => result[0], sqlite: () => result })[
    DIALECTS[engine]
  ]();

/** Each library's way to run raw SQL, as the manual has it. */
export const RUNNERS: Record<string, (engine: Engine, database: Database) => Promise<Runner>> = {
  async Kysely(engine, { options }) {
    // Both plugins rewrite the rows of raw SQL too.
    const db = await openKysely(engine, options, [
      new CamelCasePlugin(),
      new ParseJSONResultsPlugin(),
    ]);
    const run = async (sql: string, values: unknown[]) =>
      (await db.executeQuery(CompiledQuery.raw(sql, values))).rows;
    return { ...nativeOn(engine), run };
  },
  async Knex(engine, { options }) {
    const knex = await openKnex(engine, options);
    const run = async (sql: string, values: unknown[]) =>
      rowsOfKnex(engine, await knex.raw(sql, values));
    return { dialect: DIALECTS[engine], placeholders: '?', run };
  },
  async Sequelize(engine, { options }) {
    const sequelize = await openSequelize(engine, options);
    const run = (sql: string, bind: unknown[]) => sequelize.query(sql, { bind, type: 'SELECT' });
    return { dialect: DIALECTS[engine], placeholders: '$', run };
  },
  async MikroORM(engine, { options }) {
    const unused = { name: 'Unused', properties: { id: { type: 'number', primary: true } } };
    const em = await openMikroOrm(engine, options, [unused]);
    return {
      dialect: DIALECTS[engine],
      placeholders: '?',
      run: (sql, values) => em.execute(sql, values),
    };
  },
  TypeORM: (engine, { options }) => typeOrmRunner(engine, options),
  async Prisma(engine, { adapter }) {
    const prisma = await openPrisma(PROVIDERS[engine], '', adapter);
    return { ...nativeOn(engine), run: (sql, values) => prisma.$queryRawUnsafe(sql, ...values) };
  },
};
