import { conformance } from '../../lists/conformance';
import { prismaStore } from '../../lists/stores';
import { sqliteDatabase } from '../support/sqlite';

conformance(
  'Prisma on SQLite',
  'fastify',
  {
    microseconds: false,
    longDecimals: false,
    relations: true,
    refuses: /% or _|optional relation first/,
  },
  () => prismaStore('sqlite', sqliteDatabase('shop').adapter),
);
