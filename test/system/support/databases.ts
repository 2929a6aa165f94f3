import { chmodSync, mkdtempSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { PrismaMariaDb } from '@prisma/adapter-mariadb';
import { PrismaPg } from '@prisma/adapter-pg';
import driver from 'mysql2';
import mysql from 'mysql2/promise';
import pg from 'pg';
import { afterAll, expect, vi } from 'vitest';
import type { Engine } from '../../lists/stores';
import type { Database } from './library-runners';
import { run, scratch, startService } from './processes';

/* Real servers, on loopback and with a separate data directory, until the test file ends. */

/** Each library keeps its pool open until the test file ends. */
const MAX_CONNECTIONS = 500;

const isRoot = process.getuid?.() === 0;

function createDataDirectory(name: string) {
  const directory = mkdtempSync(join(scratch, name));
  chmodSync(scratch, 0o755);
  chmodSync(directory, 0o777);
  return directory;
}

/** Gives a function that makes an empty database and returns its URL. */
export async function startPostgres() {
  const versions = '/usr/lib/postgresql';
  const bin = join(versions, readdirSync(versions).at(-1)!, 'bin');
  const cwd = createDataDirectory('postgres');
  // It refuses to run as root.
  const user = isRoot ? { uid: Number((await run('id', ['-u', 'postgres'])).stdout) } : {};
  await run(
    join(bin, 'initdb'),
    ['-D', 'data', '-U', 'test', '-A', 'trust', '-E', 'UTF8', '--locale=C', '-N'],
    { cwd, user },
  );
  const { port } = await startService(
    join(bin, 'postgres'),
    (own) => [
      '-D',
      'data',
      '-p',
      String(own),
      '-h',
      '127.0.0.1',
      '-k',
      cwd,
      '-F',
      '-N',
      `${MAX_CONNECTIONS}`,
    ],
    { cwd, user },
  );
  const urlOf = (name: string) => `postgres://test@127.0.0.1:${port}/${name}`;
  return async (name: string) => {
    await vi.waitFor(async () => {
      const client = new pg.Client(urlOf('postgres'));
      await client.connect();
      await client.query(`CREATE DATABASE ${name}`).finally(() => client.end());
    }, 30_000);
    return urlOf(name);
  };
}

/** Starts MySQL or MariaDB. Returns a function that creates an empty database and returns how to connect to it. */
async function startMysql(engine: 'mysql' | 'mariadb', mysqld = process.env.MYSQLD ?? 'mysqld') {
  const cwd = createDataDirectory(engine);
  const common = [
    '--no-defaults',
    `--datadir=${cwd}`,
    // A server that starts deletes every temporary table in this directory, also those of another server.
    `--tmpdir=${createDataDirectory(`${engine}-tmp`)}`,
    '--innodb-flush-log-at-trx-commit=0',
    '--innodb-doublewrite=0',
    `--max-connections=${MAX_CONNECTIONS}`,
    ...(isRoot ? ['--user=root'] : []),
  ];
  const isMysql = engine === 'mysql';
  const command = isMysql ? mysqld : '/usr/sbin/mariadbd';
  if (isMysql) {
    const { stdout } = await run(command, ['--version']);
    // Debian's MariaDB installs a `mysqld` too.
    expect(stdout, "Set MYSQLD to the path of MySQL's mysqld.").not.toContain('MariaDB');
    common.push('--mysqlx=OFF', '--skip-log-bin', '--performance-schema=OFF');
    await run(command, [...common, '--initialize-insecure']);
  } else {
    const options = ['--auth-root-authentication-method=normal', '--skip-test-db'];
    await run('mariadb-install-db', [...common, ...options]);
    common.push('--sql-mode=STRICT_ALL_TABLES,ONLY_FULL_GROUP_BY');
  }
  const { port } = await startService(command, (own) => [
    ...common,
    `--port=${own}`,
    '--bind-address=127.0.0.1',
    `--socket=${cwd}/socket`,
  ]);
  const server = { host: '127.0.0.1', port, user: 'root' };
  return async (database: string) => {
    const connection = await mysql.createConnection(server);
    await connection.query(`CREATE DATABASE \`${database}\` CHARACTER SET utf8mb4`);
    await connection.end();
    return { ...server, database };
  };
}

/** Starts a SQL server. Returns a function that creates an empty database and returns TypeORM's options and Prisma's adapter. */
export async function startSqlServer(
  engine: Exclude<Engine, 'sqlite'>,
  mysqld?: string,
): Promise<(name: string) => Promise<Database>> {
  if (engine === 'postgres') {
    const createDatabase = await startPostgres();
    return async (name) => {
      const url = await createDatabase(name);
      // In any other session zone, Prisma itself shifts every time that it reads or writes.
      const adapter = new PrismaPg({ connectionString: url, options: '-c TimeZone=UTC' });
      return { options: { type: 'postgres', url }, adapter };
    };
  }
  const createDatabase = await startMysql(engine, mysqld);
  return async (name) => {
    const server = await createDatabase(name);
    const options = { ...server, type: engine, driver, timezone: 'Z', username: server.user };
    return { options, adapter: new PrismaMariaDb(server) };
  };
}

/** conda-forge's `mongod`, as a replica set of one, since only that has transactions. Gives a function that opens an empty database. */
export async function startMongoDb() {
  const { default: mongoose } = await import('mongoose');
  const cwd = createDataDirectory('mongodb');
  const { port } = await startService(process.env.MONGOD ?? 'mongod', (own) => [
    '--dbpath',
    cwd,
    '--port',
    String(own),
    '--bind_ip',
    '127.0.0.1',
    '--nounixsocket',
    '--replSet',
    'test',
    '--wiredTigerCacheSizeGB',
    '0.5',
    '--logpath',
    join(cwd, 'log'),
    '--setParameter',
    'shutdownTimeoutMillisForSignaledShutdown=0',
  ]);
  const open = (name: string): Promise<any> =>
    mongoose
      .createConnection(`mongodb://127.0.0.1:${port}/${name}?directConnection=true`)
      .asPromise();
  const admin = await open('admin');
  const members = [{ _id: 0, host: `127.0.0.1:${port}` }];
  await admin.db.command({ replSetInitiate: { _id: 'test', members } });
  await vi.waitFor(
    async () => expect((await admin.db.command({ hello: 1 })).isWritablePrimary).toBe(true),
    30_000,
  );
  afterAll(() => mongoose.disconnect());
  return open;
}
