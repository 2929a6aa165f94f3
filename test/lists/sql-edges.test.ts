import { sqlStatements } from './edges/sql-statements';
import { sqliteFile } from './stores';

await sqlStatements('sqlite', sqliteFile('statements'));
