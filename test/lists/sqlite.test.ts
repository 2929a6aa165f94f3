import { PLATFORMS } from '../support/platforms';
import { conformance } from './conformance';
import { typeOrmRunner } from './sql-runners';
import { shopTables, sqlStore, sqlTraits } from './sql-store';
import { arrayStore, SQLITE, sqliteFile, typeOrmStore } from './stores';

conformance(
  'an array',
  PLATFORMS.at(-1)!,
  { microseconds: true, longDecimals: true, relations: true },
  arrayStore,
);

conformance(
  'TypeORM on SQLite',
  'express',
  { microseconds: true, longDecimals: false, relations: true },
  () => typeOrmStore('sqlite', SQLITE),
);

conformance(
  'fromSql() on SQLite, with times in ISO form',
  'fastify',
  sqlTraits('sqlite'),
  async () => {
    const options = sqliteFile('shop');
    const shop = await shopTables('sqlite', options, String);
    return sqlStore(shop, await typeOrmRunner('sqlite', options));
  },
);
