import { createRequire } from 'node:module';
import { fromDrizzle } from 'nest-api-response/drizzle';
import { expect, it } from 'vitest';

const require = createRequire(import.meta.filename);

it.each([
  ['pg', 'pgTable'],
  ['mysql', 'mysqlTable'],
  ['sqlite', 'sqliteTable'],
])('names the supported version for a %s select of Drizzle 1.0', (dialect, tableFactory) => {
  const core = require(`drizzle-orm-1/${dialect}-core`);
  const { drizzle } = require(`drizzle-orm-1/${dialect}-proxy`);
  const table = core[tableFactory]('orders', { id: core.text().primaryKey() });
  const select = drizzle(async () => ({ rows: [] }))
    .select()
    .from(table);
  expect(() => fromDrizzle(select)).toThrow(/^fromDrizzle\(\) supports drizzle-orm 0\.45.{0,200}$/);
});

it('names the class of a wrong argument, and does not print its members', () => {
  class Pool {
    password = 'secret';
  }
  expect(() => fromDrizzle(new Pool() as any)).toThrow('argument is [Pool]. Use a select');
});
