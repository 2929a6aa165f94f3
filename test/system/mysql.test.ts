import { runServerSuites } from './support/server-suites';

await runServerSuites('mysql', 'Asia/Kolkata');
