import * as mysql from 'drizzle-orm/mysql-core';
import * as pg from 'drizzle-orm/pg-core';
import * as sqlite from 'drizzle-orm/sqlite-core';
import { DIALECTS, type Engine } from '../../lists/stores';

/** Drizzle's builders for one database, under the same names for all three. */
export function drizzleTypes(engine: Engine): Record<string, any> {
  const core: any = { postgres: pg, mysql: mysql, sqlite }[DIALECTS[engine]];
  const custom = (type: string, functions = {}) =>
    core.customType({ dataType: () => type, ...functions });
  const own = {
    postgres: {
      table: pg.pgTable,
      view: pg.pgView,
      int: pg.integer,
      text: pg.text,
      decimal: () => pg.numeric({ precision: 20, scale: 4 }),
      big: () => pg.bigint({ mode: 'bigint' }),
      double: pg.doublePrecision,
      time: (name = '') => pg.timestamp(name, { withTimezone: true }),
      json: pg.jsonb,
      list: () => pg.text().array(),
      bytes: custom('bytea'),
      choice: (values: [string]) => pg.pgEnum('Status', values)(),
    },
    mysql: {
      table: mysql.mysqlTable,
      view: mysql.mysqlView,
      text: (name = '') => mysql.varchar(name, { length: 50 }),
      uuid: () => mysql.char({ length: 36 }),
      decimal: () => mysql.decimal({ precision: 20, scale: 4 }),
      big: () => mysql.bigint({ mode: 'bigint' }),
      time: (name = '') => mysql.datetime(name, { fsp: 6 }),
      list: mysql.json,
      bytes: () => mysql.binary({ length: 16 }),
      choice: mysql.mysqlEnum,
    },
    sqlite: {
      table: sqlite.sqliteTable,
      view: sqlite.sqliteView,
      uuid: sqlite.text,
      decimal: sqlite.numeric,
      big: sqlite.integer,
      double: sqlite.real,
      time: sqlite.text,
      date: sqlite.text,
      boolean: () => sqlite.integer({ mode: 'boolean' }),
      json: () => sqlite.text({ mode: 'json' }),
      list: () => sqlite.text({ mode: 'json' }),
      bytes: () => sqlite.blob({ mode: 'buffer' }),
      choice: (values: [string]) => sqlite.text({ enum: values }),
    },
  }[DIALECTS[engine]];
  return { ...core, custom, ...own };
}
