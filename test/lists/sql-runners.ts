import type { fromSql } from 'nest-api-response/sql';
import { DIALECTS, type Engine, openTypeOrm } from './stores';

/** How one library runs SQL on one database: `fromSql()`'s options, but for the key. */
export type Runner = Omit<Parameters<typeof fromSql<any>>[1], 'key'> & { placeholders: '?' | '$' };

export const nativeOn = (engine: Engine) =>
  ({ dialect: DIALECTS[engine], placeholders: engine === 'postgres' ? '$' : '?' }) as const;

export async function typeOrmRunner(engine: Engine, options: object): Promise<Runner> {
  const database = await openTypeOrm(options);
  return { ...nativeOn(engine), run: (sql, values) => database.query(sql, values) };
}

/** Rewrites a statement that has `?` and double quotes for a runner. */
export function writeFor({ dialect, placeholders }: Runner, sql: string) {
  let count = 0;
  const quoted = dialect === 'mysql' ? sql.replaceAll('"', '`') : sql;
  return placeholders === '?' ? quoted : quoted.replaceAll('?', () => `$${++count}`);
}
