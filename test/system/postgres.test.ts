import { conformance } from '../lists/conformance';
import { shopTables, sqlTraits } from '../lists/sql-store';
import { drizzleStore } from './support/drizzle-suites';
import { runServerSuites } from './support/server-suites';
import { openDrizzleOnPostgresJs } from './support/sql-libraries';

const connect = await runServerSuites('postgres', 'America/St_Johns');

conformance('Drizzle on Postgres.js', 'express', sqlTraits('postgres'), async () => {
  const { options } = await connect('postgres_js');
  const db = await openDrizzleOnPostgresJs(options);
  return drizzleStore(await shopTables('postgres', options), 'postgres', db);
});
