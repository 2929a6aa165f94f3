import { once } from 'node:events';
import { mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import Database from 'better-sqlite3';
import { build } from 'vite';
import { afterAll, expect } from 'vitest';
import { readPage } from '../../docs/examples';
import { write } from './packages';
import { ROOT, run, scratch, startService } from './processes';

export const PAGE = readPage('docs/front-ends.md');
const SHOWN_URL = 'http://localhost:3000';
const DATABASE_FILE = join(scratch, 'cities.sqlite');

/** The code block of the page whose first line is a comment with this file name. */
export function fileOnPage(name: string) {
  const blocks = [...PAGE.matchAll(/^```\w+\n((?:\/\/|<!--) (\S+).*?)^```/gms)];
  const block = blocks.find((match) => match[2] === name);
  if (!block) throw new Error(`docs/front-ends.md has no file ${name}.`);
  return block[1];
}

/** Serves the bundle of one front end, on another origin than the sample app's. */
const site = createServer(({ url }, response) => {
  const isScript = url!.endsWith('.js');
  response.setHeader('Content-Type', `text/${isScript ? 'javascript' : 'html'}; charset=utf-8`);
  response.end(readFileSync(join(scratch, 'site/dist', isScript ? url! : 'index.html')));
});
afterAll(() => void site.close());

/** Starts the sample app, and makes a Vite project of the page's files and the test's own. */
export async function startFrontEnd(names: string[], ownFiles: Record<string, string> = {}) {
  await once(site.listen(0, '127.0.0.1'), 'listening');
  const url = `http://127.0.0.1:${(site.address() as AddressInfo).port}`;
  const sample = await startService(process.execPath, () => ['sample-app/dist/main.js'], {
    env: { DATABASE_FILE, DATABASE_URL: '', CORS_ORIGIN: url },
  });
  const root = join(scratch, 'site');
  mkdirSync(root);
  // React is among the system tests' tools, and openapi-fetch in the root install.
  symlinkSync(join(ROOT, 'test/system/node_modules'), join(root, 'node_modules'));
  symlinkSync(join(ROOT, 'node_modules'), join(scratch, 'node_modules'));
  const files = names.map((name) => [name, fileOnPage(name).replace(SHOWN_URL, sample.url)]);
  write(root, { ...Object.fromEntries(files), ...ownFiles });
  await build({ root, configFile: false, logLevel: 'error', build: { minify: false } });
  return { url, root, sample };
}

/** Compiles a project's `.ts` files under `strict`, and rejects with the compiler's errors. */
export function compile(root: string) {
  const compilerOptions = {
    strict: true,
    noUncheckedIndexedAccess: true,
    erasableSyntaxOnly: true,
    verbatimModuleSyntax: true,
    target: 'es2022',
    module: 'preserve',
    types: [],
    skipLibCheck: true,
    noEmit: true,
  };
  write(root, { 'tsconfig.json': { compilerOptions, include: ['*.ts'] } });
  return run(join(ROOT, 'node_modules/.bin/tsc'), [], { cwd: root });
}

/** Reads the sample app's database past the app. */
export function select(sql: string): any[] {
  const database = new Database(DATABASE_FILE);
  try {
    return database.prepare(sql).all();
  } finally {
    database.close();
  }
}

/** Runs the page's `curl` command that has this text, and compares the answer that follows it. */
export async function expectShownAnswer(text: string, sampleUrl: string) {
  const shown = [...PAGE.matchAll(/^```sh\n(curl [^`]*)```\n\n```json\n([^`]*)```/gm)];
  const [, command, answer] = shown.find((match) => match[1].includes(text))!;
  const { stdout } = await run('sh', ['-c', command.replace(SHOWN_URL, sampleUrl)]);
  expect(JSON.parse(stdout)).toEqual(
    JSON.parse(answer, (_, value) => (value === '…' ? expect.any(String) : value)),
  );
}
