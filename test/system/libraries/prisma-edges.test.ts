import { prismaEdgeSuite } from '../../lists/edges/suite';
import { sqliteDatabase } from '../support/sqlite';

await prismaEdgeSuite('sqlite', async (name) => sqliteDatabase(name));
