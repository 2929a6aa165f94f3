import { createClient } from '@libsql/client';
import Sqlite from 'better-sqlite3';
import mysql from 'mysql2/promise';
import pg from 'pg';
import { afterAll } from 'vitest';
import { DIALECTS, type Engine } from '../../lists/stores';

/* Opens each SQL library on a database, which TypeORM's options name. All are closed when the test file ends. */

const closers: (() => unknown)[] = [];
afterAll(async () => {
  for (const close of closers.reverse()) await close();
});

function closing<T>(opened: T, close: (opened: T) => unknown) {
  closers.push(() => close(opened));
  return opened;
}

const mysqlOptionsOf = ({ host, port, user, database }: any) => ({
  host,
  port,
  user,
  database,
  timezone: 'Z',
  supportBigNumbers: true,
});

export async function openDrizzle(engine: Engine, options: any, config = {}): Promise<any> {
  if (engine === 'sqlite') {
    const { drizzle } = await import('drizzle-orm/libsql');
    const client = createClient({ url: `file:${options.database}`, intMode: options.intMode });
    return drizzle(
      closing(client, (it) => it.close()),
      config,
    );
  }
  if (engine === 'postgres')
    return (await import('drizzle-orm/node-postgres')).drizzle(openPool(options), config);
  const pool = closing(mysql.createPool(mysqlOptionsOf(options)), (it) => it.end());
  return (await import('drizzle-orm/mysql2')).drizzle(pool, config);
}

export async function openDrizzleOnPostgresJs({ url }: any): Promise<any> {
  const { drizzle } = await import('drizzle-orm/postgres-js');
  return closing(drizzle(url), (it) => it.$client.end());
}

export const openPool = ({ url }: any) =>
  closing(new pg.Pool({ connectionString: url }), (it) => it.end());

export async function openKysely(engine: Engine, options: any, plugins: any[] = []): Promise<any> {
  const { Kysely, MysqlDialect, PostgresDialect, SqliteDialect } = await import('kysely');
  const dialect = {
    sqlite: () => new SqliteDialect({ database: new Sqlite(options.database) }),
    postgres: () => new PostgresDialect({ pool: new pg.Pool({ connectionString: options.url }) }),
    mysql: () => new MysqlDialect({ pool: mysql.createPool(mysqlOptionsOf(options)).pool }),
  }[DIALECTS[engine]]();
  return closing(new Kysely({ dialect, plugins }), (it) => it.destroy());
}

export async function openKnex(engine: Engine, options: any): Promise<any> {
  const { default: knex } = await import('knex');
  const config: any = {
    sqlite: {
      client: 'better-sqlite3',
      connection: { filename: options.database },
      useNullAsDefault: true,
    },
    postgres: { client: 'pg', connection: options.url },
    mysql: { client: 'mysql2', connection: mysqlOptionsOf(options) },
  }[DIALECTS[engine]];
  return closing(knex(config), (it) => it.destroy());
}

/** The part of the `sqlite3` package that Sequelize uses. That package has no build without a download. */
class Sqlite3 {
  private readonly database: any;
  constructor(file: string, _: number, opened: (error: null) => void) {
    this.database = new Sqlite(file);
    queueMicrotask(() => opened(null));
  }
  serialize = (work: () => void) => work();
  close = (closed: () => void) => (this.database.close(), closed());
  run = (sql: string, ...rest: any[]) => this.call('run', sql, rest);
  all = (sql: string, ...rest: any[]) => this.call('all', sql, rest);
  private call(method: string, sql: string, rest: any[]) {
    const done = typeof rest.at(-1) === 'function' ? rest.pop() : () => {};
    const named = Object.entries(rest[0] ?? {}).map(([name, value]) => [name.slice(1), value]);
    let result: any;
    try {
      const statement = this.database.prepare(sql);
      const parameters = named.length ? Object.fromEntries(named) : [];
      result = statement[statement.reader ? method : 'run'](parameters);
    } catch (error: any) {
      // It has one code for all constraints.
      const code = error.code.replace(/(?<=CONSTRAINT)_.*/, '');
      return done.call({}, Object.assign(new Error(`${code}: ${error.message}`), { code }));
    }
    done.call({ lastID: result.lastInsertRowid, changes: result.changes }, null, result);
  }
}

export async function openSequelize(engine: Engine, options: any): Promise<any> {
  const { Sequelize } = await import('sequelize');
  const dialectModule = { Database: Sqlite3, OPEN_READWRITE: 2, OPEN_CREATE: 4 };
  const quiet = { logging: false, define: { timestamps: false } } as const;
  const sequelize = {
    sqlite: () =>
      new Sequelize({ ...quiet, dialect: 'sqlite', storage: options.database, dialectModule }),
    postgres: () => new Sequelize(options.url, quiet),
    mysql: () =>
      new Sequelize(options.database, options.user, '', {
        ...quiet,
        dialect: 'mysql',
        host: options.host,
        port: options.port,
      }),
  }[DIALECTS[engine]]();
  return closing(sequelize, (it) => it.close());
}

export const importMikroOrm = (engine: Engine): Promise<any> =>
  ({
    sqlite: () => import('@mikro-orm/sqlite'),
    postgres: () => import('@mikro-orm/postgresql'),
    mysql: () => import('@mikro-orm/mysql'),
    mariadb: () => import('@mikro-orm/mariadb'),
  })[engine]();

/** Gives an entity manager. `schemas` are the options of each `EntitySchema`. */
export async function openMikroOrm(engine: Engine, options: any, schemas: object[]): Promise<any> {
  const { MikroORM, EntitySchema } = await importMikroOrm(engine);
  const { host, port, user, database: dbName, url } = options;
  const orm = await MikroORM.init({
    ...(engine === 'postgres' ? { clientUrl: url } : { host, port, user, dbName }),
    entities: schemas.map((schema) => new EntitySchema(schema)),
    forceUtcTimezone: true,
    ensureDatabase: false,
    allowGlobalContext: true,
  });
  return closing(orm, (it) => it.close()).em;
}
