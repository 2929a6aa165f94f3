import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import type { PrismaModel } from 'nest-api-response/prisma';
import { COPIES } from './database';

/** Prisma is too large for the root install, so it is borrowed from the system tests. */
const MODULES = join(__dirname, '../../test/system/node_modules');
/** Within node_modules, where a generated client finds its runtime. */
const FOLDER = join(MODULES, '.cache/bench-prisma');

export function hasPrisma(): boolean {
  return existsSync(join(MODULES, 'prisma'));
}

/** `prisma generate` needs no network, if it is given any program as its engine. */
export function generatePrismaClient(): void {
  const models = COPIES.map(
    ({ name, key }) => `model ${name} {
      id ${key === 'uuid' ? 'String @db.Uuid' : 'Int'} @id
      name String
      country String
      address String
      lat Float
      budget Decimal @db.Decimal(12, 2)
      capital Boolean
      updatedAt DateTime @db.Timestamptz(6)
    }`,
  );
  const head = `generator client {\n provider = "prisma-client-js"\n output = "client"\n}\ndatasource db {\n provider = "postgresql"\n}`;
  mkdirSync(FOLDER, { recursive: true });
  writeFileSync(join(FOLDER, 'schema.prisma'), [head, ...models].join('\n'));
  execFileSync(process.execPath, [join(MODULES, 'prisma/build/index.js'), 'generate'], {
    cwd: FOLDER,
    env: { ...process.env, CHECKPOINT_DISABLE: '1', PRISMA_SCHEMA_ENGINE_BINARY: process.execPath },
    stdio: 'pipe',
  });
}

export function connectPrisma(): Record<string, PrismaModel> {
  const load = createRequire(join(FOLDER, 'index.js'));
  const { PrismaPg } = load('@prisma/adapter-pg') as { PrismaPg: new (options: object) => object };
  const { PrismaClient } = load('./client') as {
    PrismaClient: new (options: object) => Record<string, PrismaModel>;
  };
  const connectionString = process.env.BENCH_DATABASE_URL;
  return new PrismaClient({
    adapter: new PrismaPg({ connectionString, options: '-c TimeZone=UTC' }),
  });
}
