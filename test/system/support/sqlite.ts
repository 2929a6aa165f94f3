import { PrismaBetterSqlite3 } from '@prisma/adapter-better-sqlite3';
import { sqliteFile } from '../../lists/stores';

/** TypeORM's options and Prisma's adapter for one empty file. */
export function sqliteDatabase(name: string) {
  const options = sqliteFile(name);
  const adapter = new PrismaBetterSqlite3({ url: `file:${options.database}` });
  return { options, adapter };
}
