import 'reflect-metadata';

import { conformance } from '../../lists/conformance';
import {
  createLibrary,
  prismaDifferentialSuite,
  sqlDifferentialSuite,
  typeOrmDifferentialSuite,
} from '../../lists/differential/suite';
import { sqlStatements } from '../../lists/edges/sql-statements';
import { prismaEdgeSuite, typeOrmEdgeSuite } from '../../lists/edges/suite';
import { type Engine, prismaStore, typeOrmStore } from '../../lists/stores';
import { DEPTH } from '../../support/properties';
import { startSqlServer } from './databases';
import { drizzleEdges } from './drizzle-edges';
import { layerSuites } from './layer-suites';
import { sqlTenantSuites } from './sql-tenants';
import { type Connect, drizzleDifferentialSuite, subqueryConformance } from './subquery-suites';

/** Starts a server, and runs the conformance, differential and edge suites of every SQL source on it. */
export async function runServerSuites(engine: Exclude<Engine, 'sqlite'>, timeZone: string) {
  // A process zone other than UTC exposes a time that is passed without its offset.
  process.env.TZ = timeZone;
  const connect = await startSqlServer(engine);
  runConformanceSuites(engine, connect);
  // MariaDB gets the same statements as MySQL, so only the deep run repeats this slow suite on it.
  if (engine !== 'mariadb' || DEPTH > 1) await runDifferentialSuites(engine, connect);
  await runEdgeSuites(engine, connect);
  return connect;
}

function runConformanceSuites(engine: Engine, connect: Connect) {
  const isPostgres = engine === 'postgres';
  const traits = {
    microseconds: true,
    longDecimals: true,
    relations: true,
    declaredEnums: isPostgres,
  };
  conformance(`TypeORM on ${engine}`, 'express', traits, async () =>
    typeOrmStore(engine, (await connect('shop_typeorm')).options),
  );
  const prismaTraits = {
    ...traits,
    microseconds: false,
    declaredEnums: true,
    ...(!isPostgres && { heedsCase: true, refuses: /optional relation first/ }),
  };
  conformance(`Prisma on ${engine}`, 'node', prismaTraits, async () =>
    prismaStore(engine, (await connect('shop_prisma')).adapter),
  );
  subqueryConformance(engine, connect);
}

async function runDifferentialSuites(engine: Engine, connect: Connect) {
  const { options, adapter } = await connect('library');
  await createLibrary(engine, options);
  // PostgreSQL would spend seconds compiling each statement on the view.
  const extra = engine === 'postgres' ? { options: '-c jit=off' } : {};
  typeOrmDifferentialSuite(engine, { ...options, extra }, 4);
  await prismaDifferentialSuite(engine, adapter, 4);
  await sqlDifferentialSuite(engine, options, 4);
  await drizzleDifferentialSuite(engine, options, 4);
}

async function runEdgeSuites(engine: Engine, connect: Connect) {
  await typeOrmEdgeSuite(engine, connect);
  await prismaEdgeSuite(engine, connect);
  await sqlStatements(engine, (await connect('statements')).options);
  await drizzleEdges(engine, (await connect('people')).options);
  await sqlTenantSuites(engine, (await connect('tenants')).options);
  await layerSuites(engine, await connect('layers'));
}
