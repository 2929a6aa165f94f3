import { fromSql } from 'nest-api-response/sql';
import type { Store } from './conformance';
import type { Traits } from './shop';
import { type Runner, writeFor } from './sql-runners';
import { type Engine, inUtc, openTypeOrm, tables } from './stores';

export const sqlTraits = (engine: Engine): Traits => ({
  microseconds: true,
  longDecimals: engine !== 'sqlite',
  relations: false,
  declaredEnums: engine === 'postgres',
});

/** The shop's tables in an empty database. `options` are TypeORM's. */
export async function shopTables(engine: Engine, options: object, timeOf = inUtc) {
  const database = await openTypeOrm(options);
  return tables(engine, (sql) => database.query(sql), 6, engine === 'postgres' ? String : timeOf);
}

const COLUMNS = `shop, no, ref, title, status, total, big, ratio, placed_at AS "placedAt", due_on AS "dueOn", paid`;
const STATEMENTS = [
  `SELECT ${COLUMNS} FROM orders WHERE shop = ? OR shop = ? ORDER BY title;`,
  `SELECT ${COLUMNS} FROM orders WHERE shop = ? UNION ALL SELECT ${COLUMNS} FROM orders WHERE shop = ? -- both`,
  `WITH ours AS (SELECT * FROM orders WHERE shop IN (?, ?)) SELECT ${COLUMNS}, COUNT(*) OVER () AS everything FROM ours`,
];

export function sqlStore(shop: Omit<Store, 'source'>, runner: Runner): Store {
  return {
    ...shop,
    source: (variant) =>
      fromSql(
        { sql: writeFor(runner, STATEMENTS[variant]), parameters: [1, 2] },
        { ...runner, key: ['shop', 'no'] },
      ),
  };
}
