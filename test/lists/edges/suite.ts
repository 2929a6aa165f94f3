import type { Engine } from '../stores';
import { prismaExports, typeOrmExports } from './exports';
import { prismaEdges } from './prisma-edges';
import { prismaFields } from './prisma-fields';
import { typeOrmCounts } from './typeorm-counts';
import { typeOrmFields } from './typeorm-fields';
import { typeOrmQueries } from './typeorm-queries';
import { typeOrmSchemas } from './typeorm-schemas';

/** `connect` gives TypeORM's options for an empty database. */
export async function typeOrmEdgeSuite(
  engine: Engine,
  connect: (name: string) => Promise<{ options: object }>,
) {
  const [queries, schemas, exports, fields, counts] = await Promise.all(
    ['queries', 'layouts', 'exports', 'fields', 'counts'].map(connect),
  );
  await typeOrmQueries(engine, queries.options);
  typeOrmSchemas(engine, schemas.options);
  await typeOrmExports(engine, exports.options);
  await typeOrmFields(engine, fields.options);
  await typeOrmCounts(engine, counts.options);
}

/** `connect` gives TypeORM's options and Prisma's adapter for an empty database. */
export async function prismaEdgeSuite(
  engine: Engine,
  connect: (name: string) => Promise<{ options: object; adapter: unknown }>,
) {
  const [edges, exports, fields] = await Promise.all(
    ['prisma', 'prisma_exports', 'prisma_fields'].map(connect),
  );
  await prismaEdges(engine, edges.adapter);
  await prismaExports(engine, exports.options, exports.adapter);
  await prismaFields(engine, fields.adapter);
}
