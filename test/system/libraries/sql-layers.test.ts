import { sqliteFile } from '../../lists/stores';
import { drizzleEdges } from '../support/drizzle-edges';
import { layerSuites } from '../support/layer-suites';
import { sqlTenantSuites } from '../support/sql-tenants';
import { sqliteDatabase } from '../support/sqlite';

await drizzleEdges('sqlite', sqliteFile('people'));
await sqlTenantSuites('sqlite', sqliteFile('tenants'));
await layerSuites('sqlite', sqliteDatabase('layers'));
