import { createLibrary, prismaDifferentialSuite } from '../../lists/differential/suite';
import { sqliteDatabase } from '../support/sqlite';

const { options, adapter } = sqliteDatabase('library');

await createLibrary('sqlite', options);
await prismaDifferentialSuite('sqlite', adapter, 5);
