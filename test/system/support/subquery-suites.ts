import { describe } from 'vitest';
import { conformance } from '../../lists/conformance';
import { differential } from '../../lists/differential/differential';
import { SQL_SCHEMAS } from '../../lists/differential/sql-subject';
import { platformFor } from '../../lists/differential/suite';
import { shopTables, sqlStore, sqlTraits } from '../../lists/sql-store';
import type { Engine } from '../../lists/stores';
import { drizzleStore, drizzleSubject } from './drizzle-suites';
import { type Database, RUNNERS } from './library-runners';
import { openDrizzle } from './sql-libraries';

/** Makes an empty database. */
export type Connect = (name: string) => Promise<Database>;

/** Holds `fromSql()` with each library, and `fromDrizzle()`, to the conformance suite. */
export function subqueryConformance(engine: Engine, connect: Connect) {
  for (const [at, [library, open]] of Object.entries(RUNNERS).entries())
    conformance(
      `fromSql() with ${library} on ${engine}`,
      platformFor(at),
      sqlTraits(engine),
      async () => {
        const database = await connect(`shop_${at}`);
        return sqlStore(await shopTables(engine, database.options), await open(engine, database));
      },
      6,
    );
  conformance(`Drizzle on ${engine}`, 'fastify', sqlTraits(engine), async () => {
    const { options } = await connect('shop_drizzle');
    const db = await openDrizzle(engine, { ...options, intMode: 'bigint' });
    return drizzleStore(await shopTables(engine, options), engine, db);
  });
}

/** `options` are TypeORM's, for a database that `createLibrary()` has filled. */
export async function drizzleDifferentialSuite(engine: Engine, options: object, runs: number) {
  const db = await openDrizzle(engine, options);
  describe(`on ${engine}`, () => {
    for (const [at, schema] of SQL_SCHEMAS.entries())
      differential(`Drizzle and the ${schema} schema`, platformFor(at), runs, async () =>
        drizzleSubject(schema, engine, db),
      );
  });
}
