import { cpSync, existsSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { readPage } from '../docs/examples';
import { readXlsx, valuesOf } from '../support/readers';
import { TARBALL, write } from './support/packages';
import { fixture, run, scratch, startService } from './support/processes';

const cwd = join(scratch, 'app');
const npx = (...args: string[]) => run('npx', ['--no', '--', ...args], { cwd });

/* Both recipes are the ones that the manual shows. */
const manual = readPage('docs/deployment.md');
const BUNDLERS = {
  async esbuild() {
    await npx('tsc');
    await run('sh', ['-c', /^npx esbuild [^`]*/m.exec(manual)![0]], { cwd });
    return 'bundle';
  },
  async webpack() {
    write(cwd, { 'webpack.config.js': /```js\n(\/\/ webpack.config.js[^`]*)/.exec(manual)![1] });
    await npx('nest', 'build', '--webpack');
    return 'dist';
  },
};

/** Copies a bundle to a folder above which there is no node_modules. */
async function bundle(bundler: keyof typeof BUNDLERS) {
  for (const folder of ['dist', 'bundle'])
    rmSync(join(cwd, folder), { recursive: true, force: true });
  const target = join(scratch, bundler);
  cpSync(join(cwd, await BUNDLERS[bundler]()), target, { recursive: true });
  expect(
    [scratch, join(scratch, '..')].filter((at) => existsSync(join(at, 'node_modules'))),
  ).toEqual([]);
  return target;
}

beforeAll(async () => {
  const compilerOptions = {
    module: 'nodenext',
    target: 'es2025',
    experimentalDecorators: true,
    emitDecoratorMetadata: true,
    skipLibCheck: true,
    types: ['node'],
    rootDir: 'src',
    outDir: 'dist',
  };
  write(cwd, {
    'package.json': {},
    'nest-cli.json': { sourceRoot: 'src' },
    'tsconfig.json': { compilerOptions, include: ['src'] },
    'src/main.ts': readFileSync(fixture('bundled-app/main.ts'), 'utf8'),
  });
  const nest = [
    'common',
    'core',
    'platform-express',
    'platform-fastify',
    'platform-node',
    'cache-manager',
    'cli',
  ];
  const others = 'rxjs reflect-metadata cache-manager keyv class-validator class-transformer';
  const tools =
    'typescript@~6.0.3 @types/node@26 esbuild webpack webpack-node-externals ts-loader@9 tsconfig-paths-webpack-plugin fork-ts-checker-webpack-plugin';
  const names = [...nest.map((name) => `@nestjs/${name}@12`), ...`${others} ${tools}`.split(' ')];
  await run('npm', ['install', ...names, TARBALL], { cwd });
});

describe.each(['esbuild', 'webpack'] as const)('a bundle by %s', (bundler) => {
  let folder: string;
  beforeAll(async () => {
    folder = await bundle(bundler);
  });

  it.each(['express', 'fastify', 'node'])('answers as unbundled on %s', async (PLATFORM) => {
    const app = await startService(process.execPath, () => ['main.js'], {
      cwd: folder,
      env: { PLATFORM, FORMATS: 'json,xlsx' },
    });
    for (const cache of ['MISS', 'HIT']) {
      const { headers, body } = await app.get('/page');
      expect([headers['x-cache'], body.data, body.meta.by, body.meta.pagination.total]).toEqual([
        cache,
        [{ id: 1 }],
        { id: 1 },
        3,
      ]);
    }
    expect(valuesOf((await readXlsx((await app.get('/page.xlsx')).bytes))[0])).toEqual([
      ['id'],
      [1],
    ]);
    expect(await app.data('/transformed')).toEqual({ id: 1 });
    expect((await app.get('/taken')).body.errors[0].details).toEqual({ by: { id: 1 } });
    expect(await app.post('/orders', { qty: 0 }, { 'accept-language': 'de' })).toMatchObject({
      status: 422,
      body: { errors: [{ field: 'qty', message: 'qty muss mindestens 1 sein.' }] },
    });
    expect(app.output).toBe('');
  });

  it('fails at startup only if a route offers pdf, for which pdfkit is missing', async () => {
    const options = { cwd: folder, env: { PLATFORM: 'express' } };
    const app = await startService(process.execPath, () => ['main.js'], options);
    expect(await app.data('/page')).toEqual([{ id: 1 }]);
    const env = { ...options.env, PORT: '0', FORMATS: 'pdf' };
    await expect(run(process.execPath, ['main.js'], { ...options, env })).rejects.toThrow(
      'npm install pdfkit',
    );
  });
});
