import { hash } from 'node:crypto';
import {
  copyFileSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  renameSync,
  rmSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { afterAll, beforeAll } from 'vitest';
import { createApp } from '../src/create-app';
import { Seeder } from '../src/database/seeder';

const SEED_INPUTS = [
  '../src/database/entities.ts',
  '../src/database/seeder.ts',
  '../../package-lock.json',
];

/** Seeds a template on first use, and again whenever one of its inputs changes. Returns its path. */
async function ensureTemplate() {
  const inputs = SEED_INPUTS.map((path) => readFileSync(join(import.meta.dirname, path)));
  const name = `${hash('sha1', Buffer.concat(inputs))}.sqlite`;
  const template = join(import.meta.dirname, '../../node_modules/.cache/sample-app', name);
  if (existsSync(template)) return template;
  mkdirSync(dirname(template), { recursive: true });
  // Another worker may be seeding too, so the file gets its name only when it is complete.
  const databaseFile = `${template}.${process.pid}`;
  const app = await createApp({ databaseFile });
  await app.get(Seeder).seedIfEmpty(() => undefined);
  await app.close();
  renameSync(databaseFile, template);
  return template;
}

/** A database file with every city, for one test file. */
export function seededDatabase() {
  const directory = mkdtempSync(join(tmpdir(), 'cities-'));
  const databaseFile = join(directory, 'cities.sqlite');
  beforeAll(async () => copyFileSync(await ensureTemplate(), databaseFile));
  afterAll(() => rmSync(directory, { recursive: true }));
  return databaseFile;
}
