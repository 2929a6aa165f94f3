import { execFile } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { fromPrisma } from 'nest-api-response/prisma';
import { fromTypeOrm } from 'nest-api-response/typeorm';
import { DataSource, EntitySchema } from 'typeorm';
import { afterAll } from 'vitest';
import type { Store } from './conformance';
import { CUSTOMERS, type Order, STATUSES } from './shop';

export const DIALECTS = {
  sqlite: 'sqlite',
  postgres: 'postgres',
  mysql: 'mysql',
  mariadb: 'mysql',
} as const;
export type Engine = keyof typeof DIALECTS;
export const PROVIDERS = { ...DIALECTS, postgres: 'postgresql' };

/** The collation of MySQL or MariaDB that compares by code point, including trailing spaces. */
export const getBinaryCollation = (engine: Engine) =>
  engine === 'mysql' ? 'utf8mb4_0900_bin' : 'utf8mb4_nopad_bin';

type Run = (sql: string) => Promise<unknown>;

/** Prisma is no part of the root install, so only tests in test/system may open it. */
const SYSTEM_MODULES = join(import.meta.dirname, '../system/node_modules');
const closers: (() => unknown)[] = [];
afterAll(async () => {
  for (const close of closers.reverse()) await close();
});

function temporaryFolder(parent: string) {
  mkdirSync(parent, { recursive: true });
  const folder = mkdtempSync(join(parent, 'lists-'));
  closers.push(() => rmSync(folder, { recursive: true }));
  return folder;
}

/** The tables, and the SQL that fills them. Text sorts by code point, as in the reference. */
export async function tables(
  engine: Engine,
  run: Run,
  digits: number,
  timeOf: (iso: string) => string,
) {
  const statuses = STATUSES.map((status) => `'${status}'`).join();
  const [text, uuid, status, time] = {
    sqlite: ['text', 'text', 'text', 'datetime'],
    postgres: ['text COLLATE "C.utf8"', 'uuid', '"Status"', `timestamptz(${digits})`],
    mysql: [
      `varchar(50) COLLATE ${getBinaryCollation(engine)}`,
      'char(36)',
      `enum(${statuses})`,
      `datetime(${digits})`,
    ],
  }[DIALECTS[engine]];
  if (engine === 'postgres') await run(`CREATE TYPE "Status" AS ENUM (${statuses})`);
  await run(`CREATE TABLE customers (id ${uuid} PRIMARY KEY, name ${text} NOT NULL)`);
  await run(`CREATE TABLE orders (shop int, no int, ref ${uuid} NOT NULL UNIQUE, title ${text}, status ${status} NOT NULL,
    total ${engine === 'sqlite' ? 'decimal' : 'decimal(20, 4)'}, big bigint NOT NULL, ratio double precision NOT NULL, placed_at ${time}, due_on date, paid boolean,
    customer_id ${uuid}, PRIMARY KEY (shop, no))`);
  await run(
    `CREATE TABLE order_lines (id int PRIMARY KEY, shop int NOT NULL, no int NOT NULL, sku ${text})`,
  );

  const literal = (value: unknown) => {
    if (typeof value !== 'string') return String(value);
    return `'${value.replaceAll("'", "''").replaceAll('\\', DIALECTS[engine] === 'mysql' ? '\\\\' : '\\')}'`;
  };
  const insert = async (table: string, rows: unknown[][]) =>
    rows.length > 0 &&
    run(`INSERT INTO ${table} VALUES ${rows.map((row) => `(${row.map(literal).join()})`).join()}`);
  await insert(
    'customers',
    CUSTOMERS.map(({ id, name }) => [id, name]),
  );
  const lineIds = ({ shop, no }: Order) => [0, 1, 2].map((at) => no * 100 + shop * 10 + at);
  return {
    async insert(orders: Order[]) {
      await insert(
        'order_lines',
        orders.flatMap((order) =>
          order.lines.map(({ sku }, at) => [lineIds(order)[at], order.shop, order.no, sku]),
        ),
      );
      await insert(
        'orders',
        orders.map((order) => [
          order.shop,
          order.no,
          order.ref,
          order.title,
          order.status,
          order.total,
          order.big,
          order.ratio,
          order.placedAt && timeOf(order.placedAt),
          order.dueOn && timeOf(order.dueOn),
          order.paid,
          order.customer?.id ?? null,
        ]),
      );
    },
    async remove(orders: Order[]) {
      if (orders.length === 0) return;
      await run(
        `DELETE FROM orders WHERE ref IN (${orders.map(({ ref }) => literal(ref)).join()})`,
      );
      await run(`DELETE FROM order_lines WHERE id IN (${orders.flatMap(lineIds).join()})`);
    },
  };
}

export const inUtc = (iso: string) => iso.replace('T', ' ').replace('Z', '');

export function arrayStore(): Promise<Store> {
  let orders: Order[] = [];
  const typed = (order: Order) => ({
    ...order,
    big: BigInt(order.big),
    ratio: Number(order.ratio),
    dueOn: order.dueOn && new Date(order.dueOn),
  });
  return Promise.resolve({
    source: (variant) =>
      orders.filter(({ shop }) => shop < 3).map((order) => (variant ? typed(order) : order)),
    insert: async (added) => orders.push(...added),
    remove: async (removed) => (orders = orders.filter((order) => !removed.includes(order))),
  });
}

export const SQLITE = { type: 'better-sqlite3', database: ':memory:' };

/** TypeORM's options for one empty file. */
export function sqliteFile(name: string) {
  return { ...SQLITE, database: join(temporaryFolder(tmpdir()), `${name}.db`) };
}

export async function openTypeOrm(options: any) {
  const database = await new DataSource(options).initialize();
  closers.push(() => database.destroy());
  return database;
}

export async function typeOrmStore(engine: Engine, options: object): Promise<Store> {
  const uuid = engine === 'postgres' ? 'uuid' : 'varchar';
  const nullable = true;
  const ofOrder = ['shop', 'no'].map((name) => ({ name, referencedColumnName: name }));
  const entities = [
    new EntitySchema<any>({
      name: 'customers',
      columns: { id: { type: uuid, primary: true }, name: { type: 'varchar' } },
      relations: { orders: { type: 'one-to-many', target: 'orders', inverseSide: 'customer' } },
    }),
    new EntitySchema<any>({
      name: 'orders',
      columns: {
        shop: { type: 'int', primary: true },
        no: { type: 'int', primary: true },
        ref: { type: uuid },
        title: { type: 'varchar', nullable },
        status: { type: 'simple-enum', enum: STATUSES },
        total: { type: 'decimal', nullable },
        big: { type: 'bigint' },
        ratio: { type: 'double precision' },
        placedAt: {
          name: 'placed_at',
          type: engine === 'postgres' ? 'timestamptz' : 'datetime',
          nullable,
        },
        dueOn: { name: 'due_on', type: 'date', nullable },
        paid: { type: Boolean, nullable },
      },
      relations: {
        customer: { type: 'many-to-one', target: 'customers', joinColumn: { name: 'customer_id' } },
        lines: { type: 'one-to-many', target: 'order_lines', inverseSide: 'order' },
      },
    }),
    new EntitySchema<any>({
      name: 'order_lines',
      columns: { id: { type: 'int', primary: true }, sku: { type: 'varchar', nullable } },
      relations: { order: { type: 'many-to-one', target: 'orders', joinColumn: ofOrder } },
    }),
  ];
  const database = await openTypeOrm({ ...options, entities });
  const source = (variant: number) => {
    const builder = database
      .createQueryBuilder('orders', 'o')
      .where({ shop: 1 })
      .orWhere('o.shop = :other', { other: 2 });
    if (variant > 0) builder.leftJoinAndSelect('o.customer', 'c').orderBy('o.title');
    if (variant > 1) builder.leftJoinAndSelect('o.lines', 'l');
    return fromTypeOrm(builder);
  };
  return {
    ...(await tables(
      engine,
      (sql) => database.query(sql),
      6,
      engine === 'postgres' ? String : inUtc,
    )),
    source,
  };
}

export const clientFolders: string[] = [];

/** `prisma generate` needs no network, if it is given any program as its engine. */
export async function openPrisma(provider: string, models: string, adapter: unknown, options = {}) {
  // Within node_modules, where a generated client finds its runtime.
  const folder = temporaryFolder(join(SYSTEM_MODULES, '.cache'));
  const head = `generator client {\n provider = "prisma-client-js"\n output = "client"\n previewFeatures = ["views"]\n}\ndatasource db {\n provider = "${provider}"\n}\n`;
  writeFileSync(join(folder, 'schema.prisma'), head + models);
  await promisify(execFile)(
    process.execPath,
    [join(SYSTEM_MODULES, 'prisma/build/index.js'), 'generate'],
    {
      cwd: folder,
      env: {
        ...process.env,
        CHECKPOINT_DISABLE: '1',
        PRISMA_SCHEMA_ENGINE_BINARY: process.execPath,
      },
    },
  );
  const { PrismaClient } = createRequire(import.meta.filename)(join(folder, 'client'));
  const prisma = new PrismaClient({ adapter, ...options });
  clientFolders.push(join(folder, 'client'));
  closers.push(() => prisma.$disconnect());
  return prisma;
}

export async function prismaStore(engine: Engine, adapter: unknown): Promise<Store> {
  const on = (where: Engine[], attribute: string) => (where.includes(engine) ? attribute : '');
  const uuid = on(['postgres'], '@db.Uuid');
  const models = `
    enum Status {
      ${STATUSES.join('\n')}
    }
    model Customer {
      id String @id ${uuid} // A comment with a brace }
      name String @default("a } @id")
      orders Order[]
      @@map("customers")
    }
    model Order {
      shop Int
      no Int
      ref String @unique ${uuid}
      title String?
      status Status
      total Decimal?
      big BigInt
      ratio Float
      placedAt DateTime? @map("placed_at") ${on(['postgres'], '@db.Timestamptz(3)')}
      dueOn DateTime? @map("due_on") ${on(['postgres', 'mysql', 'mariadb'], '@db.Date')}
      paid Boolean?
      customerId String? @map("customer_id") ${uuid}
      customer Customer? @relation(fields: [customerId], references: [id])
      lines Line[]
      @@id([shop, no])
      @@map("orders")
    }
    model Line {
      id Int @id
      shop Int
      no Int
      sku String?
      order Order @relation(fields: [shop, no], references: [shop, no])
      @@map("order_lines")
    }`;
  const prisma = await openPrisma(PROVIDERS[engine], models, adapter);
  const where = { OR: [{ shop: 1 }, { shop: 2 }] };
  const shapes = [
    {},
    { select: { ref: true } },
    { omit: { total: true, no: true }, include: { customer: { select: { id: true } } } },
  ];
  const asPrisma = (iso: string) => new Date(iso).toISOString().replace('Z', '+00:00');
  const timeOf = { sqlite: asPrisma, postgres: String, mysql: inUtc }[DIALECTS[engine]];
  return {
    ...(await tables(engine, (sql) => prisma.$executeRawUnsafe(sql), 3, timeOf)),
    source: (variant) => fromPrisma(prisma.order, { where, ...shapes[variant] }),
  };
}
