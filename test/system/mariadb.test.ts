import { runServerSuites } from './support/server-suites';

await runServerSuites('mariadb', 'America/St_Johns');
