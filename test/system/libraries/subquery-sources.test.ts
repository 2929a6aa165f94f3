import { createLibrary } from '../../lists/differential/suite';
import { sqliteDatabase } from '../support/sqlite';
import { drizzleDifferentialSuite, subqueryConformance } from '../support/subquery-suites';

const connect = async (name: string) => sqliteDatabase(name);

subqueryConformance('sqlite', connect);
const { options } = await connect('library');
await createLibrary('sqlite', options);
await drizzleDifferentialSuite('sqlite', options, 4);
