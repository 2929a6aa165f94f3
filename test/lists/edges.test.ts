import { typeOrmEdgeSuite } from './edges/suite';
import { sqliteFile } from './stores';

await typeOrmEdgeSuite('sqlite', async (name) => ({ options: sqliteFile(name) }));
