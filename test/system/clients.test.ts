import { readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, it } from 'vitest';
import { write } from './support/packages';
import { fixture, ROOT, run, scratch, type Service, startSample, tool } from './support/processes';

const own = (name: string) => join(ROOT, 'node_modules/.bin', name);
const inScratch = (command: string, ...args: string[]) => run(command, args, { cwd: scratch });

let sample: Service;
beforeAll(async () => {
  sample = await startSample();
  symlinkSync(join(ROOT, 'node_modules'), join(scratch, 'node_modules'));
  const compilerOptions = {
    module: 'nodenext',
    target: 'es2023',
    strict: true,
    noUncheckedIndexedAccess: true,
    skipLibCheck: true,
    types: ['node'],
  };
  write(scratch, {
    'package.json': { type: 'module' },
    'tsconfig.json': { compilerOptions, files: ['main.ts'] },
  });
  await run(
    process.execPath,
    [
      'dist/cli/main.js',
      'openapi',
      '--app',
      'sample-app/dist/create-app.js',
      '--strict',
      '--output',
      join(scratch, 'openapi.json'),
    ],
    { env: { DATABASE_FILE: ':memory:' } },
  );
});

it.each([
  ['openapi-fetch', [tool('openapi-typescript'), 'openapi.json', '--output', 'api.d.ts']],
  ['hey-api', [tool('openapi-ts'), '--input', './openapi.json', '--output', 'generated']],
])(
  'gives a client for %s that needs no cast, and calls the sample app',
  async (name, [command, ...args]) => {
    const source = readFileSync(fixture(`clients/${name}.ts.txt`), 'utf8');
    expect(source).not.toMatch(/ as |\w!/);
    write(scratch, { 'main.ts': source });
    await inScratch(command, ...args);
    await inScratch(own('tsc'));
    const { total } = (await sample.get('/cities?filter[country]=AD&filter[lat][gte]=42.55')).body
      .meta.pagination;
    expect(total).toBeGreaterThan(1);
    expect(JSON.parse((await inScratch(process.execPath, 'main.js', sample.url)).stdout)).toEqual({
      isFiltered: true,
      total,
      credit: 'Geo',
      name: 'VILA',
      added: '1.0',
      country: 'zz',
      rows: total,
      xlsx: 'PK',
      continent: 'eu',
      cities: 1,
      northmost: 'hidden',
    });
  },
);
