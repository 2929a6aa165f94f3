import { describe } from 'vitest';
import { PLATFORMS } from '../../support/platforms';
import { typeOrmRunner } from '../sql-runners';
import { type Engine, openTypeOrm } from '../stores';
import { differential } from './differential';
import { fillLibrary } from './library';
import { openPrismaLibrary, PRISMA_SCHEMAS, prismaSubject } from './prisma-subject';
import { SQL_SCHEMAS, sqlSubject } from './sql-subject';
import { TYPEORM_SCHEMAS, typeOrmSubject } from './typeorm-subject';

export const platformFor = (at: number) => PLATFORMS[at % PLATFORMS.length];

/** Fills an empty database for the suites below, which only read it. `options` are TypeORM's. */
export async function createLibrary(engine: Engine, options: object) {
  const database = await openTypeOrm(options);
  await fillLibrary(engine, (sql) => database.query(sql));
}

export function typeOrmDifferentialSuite(engine: Engine, options: object, runs: number) {
  describe(`on ${engine}`, () => {
    for (const [at, schema] of TYPEORM_SCHEMAS.entries())
      differential(`TypeORM and the ${schema} schema`, platformFor(at), runs, () =>
        typeOrmSubject(schema, engine, options),
      );
  });
}

export async function sqlDifferentialSuite(engine: Engine, options: object, runs: number) {
  const runner = await typeOrmRunner(engine, options);
  describe(`on ${engine}`, () => {
    for (const [at, schema] of SQL_SCHEMAS.entries())
      differential(`fromSql() and the ${schema} schema`, platformFor(at), runs, async () =>
        sqlSubject(schema, runner),
      );
  });
}

export async function prismaDifferentialSuite(engine: Engine, adapter: unknown, runs: number) {
  const prisma = await openPrismaLibrary(engine, adapter);
  describe(`on ${engine}`, () => {
    for (const [at, schema] of PRISMA_SCHEMAS.entries())
      differential(`Prisma and the ${schema} schema`, platformFor(at), runs, async () =>
        prismaSubject(schema, engine, prisma),
      );
  });
}
