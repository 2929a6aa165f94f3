import { existsSync, globSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { startMongoDb } from './support/databases';
import { createRepository, TARBALL, write } from './support/packages';
import { fixture, ROOT, run, scratch, tool } from './support/processes';

const repository = await createRepository();
const openMongoDb = await startMongoDb();

function listFunctionNames(files: string[]) {
  return new Set(
    files.flatMap(
      (file) => readFileSync(file, 'utf8').match(/(?<=^(?:export )?function )\w+/gm) ?? [],
    ),
  );
}

/** The functions that only the data layers' sources declare. */
const SOURCE_FUNCTIONS = listFunctionNames(globSync(join(ROOT, 'lib/sources/**/*.ts'))).difference(
  listFunctionNames(
    globSync(join(ROOT, 'lib/**/*.ts'), { exclude: [join(ROOT, 'lib/sources/**')] }),
  ),
);

it('passes publint and attw', async () => {
  expect((await run(tool('publint'), ['run', '--strict', TARBALL])).stdout).not.toMatch(
    /Errors|Warnings/,
  );
  // It exits with an error for any problem outside `node10`, which the package does not support.
  const { stdout } = await run(tool('attw'), [TARBALL, '--profile', 'node16', '--format', 'ascii']);
  expect(stdout).toContain('node16 (from ESM): 🟢');
});

describe.each([
  ['11', 'commonjs', 'a git URL', `git+file://${repository}`],
  ['12', 'module', 'the tarball', TARBALL],
])('Nest %s as %s, from %s', (nest, type, _sourceName, source) => {
  const cwd = join(scratch, `app-${nest}`);
  const npx = (...args: string[]) => run('npx', ['--no', '--', ...args], { cwd });

  beforeAll(async () => {
    const compilerOptions = {
      module: 'nodenext',
      target: 'es2025',
      strict: true,
      declaration: true,
      experimentalDecorators: true,
      emitDecoratorMetadata: true,
      skipLibCheck: true,
      types: ['node'],
      rootDir: 'src',
      outDir: 'dist',
    };
    write(cwd, {
      'package.json': { type },
      'tsconfig.json': { compilerOptions, include: ['src'], exclude: ['**/*.spec.ts'] },
      'src/app.ts': readFileSync(fixture('fresh-app/app.ts'), 'utf8'),
      'src/node.test.ts':
        "import { test } from 'node:test'; import { check } from './app.js'; test('the app', () => check());",
    });
    const packages = ['common', 'core', 'platform-express', 'platform-fastify'].map(
      (name) => `@nestjs/${name}@${nest}`,
    );
    await run(
      'npm',
      [
        'install',
        ...packages,
        'rxjs',
        'reflect-metadata',
        'typescript@~6.0.3',
        '@types/node@26',
        source,
      ],
      { cwd },
    );
    await npx('tsc');
  });

  it('runs with no optional package', async () => {
    expect(
      ['js-yaml', 'hucre', 'pdfkit', 'class-validator', '@nestjs/swagger'].filter((name) =>
        existsSync(join(cwd, 'node_modules', name)),
      ),
    ).toEqual([]);
    expect(
      (await run(process.execPath, ['--test', '--test-reporter=tap', 'dist/node.test.js'], { cwd }))
        .stdout,
    ).toContain('# pass 1');
  });

  it('installs and loads no data layer until its entry point is used, and then lists with each', async () => {
    expect(
      ['drizzle-orm', 'mongoose'].filter((name) => existsSync(join(cwd, 'node_modules', name))),
    ).toEqual([]);
    // By content, because the bundler may move a source's code to a shared file.
    const findLoadedSourceFunctions = async (entryPoint: string) => {
      const script = `require('${entryPoint}'); JSON.stringify(Object.keys(require.cache))`;
      const files: string[] = JSON.parse(
        (await run(process.execPath, ['-p', script], { cwd })).stdout,
      );
      const loaded = listFunctionNames(
        files.filter((file) => file.includes('nest-api-response/dist/')),
      );
      return [...loaded.intersection(SOURCE_FUNCTIONS)];
    };
    expect(await findLoadedSourceFunctions('nest-api-response')).toEqual([]);
    expect(await findLoadedSourceFunctions('nest-api-response/sql')).toContain('fromSql');

    // In a folder of its own, which finds the app's packages above it.
    const folder = join(cwd, 'layers');
    write(folder, {
      'package.json': { type },
      'tsconfig.json': {
        extends: '../tsconfig.json',
        compilerOptions: { rootDir: '.', outDir: 'dist' },
        include: ['main.ts'],
      },
      'main.ts': readFileSync(fixture('fresh-app/layers.ts'), 'utf8'),
    });
    const mongoose = `mongoose@${type === 'module' ? 9 : 8}`;
    await run(
      'npm',
      [
        'install',
        'drizzle-orm@0.45',
        'better-sqlite3',
        '@types/better-sqlite3',
        mongoose,
        '--legacy-peer-deps',
      ],
      { cwd: folder },
    );
    await npx('tsc', '-p', 'layers');
    const { host, port } = await openMongoDb('installs');
    const url = `mongodb://${host}:${port}/on_${nest}?directConnection=true`;
    const { stdout } = await run(process.execPath, ['dist/main.js', url], { cwd: folder });
    expect(JSON.parse(stdout)).toEqual(
      Array(3).fill({ names: ['Oslo', 'Bergen'], total: 2, csvLines: 4, twice: 409 }),
    );
  });

  it.runIf(source === TARBALL)(
    'has declarations that compile, and names a missing package',
    async () => {
      // Other packages' declarations may have errors, but tsc must have run.
      const { stdout } = await npx('tsc', '--noEmit', '--skipLibCheck', 'false').catch((error) => {
        expect(error.stdout).toContain('error TS');
        return error;
      });
      expect(stdout).not.toContain('node_modules/nest-api-response');
      write(cwd, {
        'create.cjs':
          "const { NestFactory } = require('@nestjs/core'); module.exports = () => NestFactory.create(require('nest-api-response').ApiResponseModule, { logger: false });",
      });
      await expect(npx('nest-api-response', 'openapi', '--app', 'create.cjs')).rejects.toThrow(
        'npm install @nestjs/swagger',
      );
    },
  );

  it.runIf(nest === '11')('runs under Jest, as does what the Nest CLI generates', async () => {
    await run('npm', ['install', 'jest', '@types/jest', '@nestjs/cli@11'], { cwd });
    write(cwd, {
      'nest-cli.json': { sourceRoot: 'src' },
      'src/models/town.entity.ts': 'export class Town { id = 1; }',
      // Nest 11's Fastify adapter has an ESM-only dependency of its own, which Jest cannot load without a flag.
      'src/app.spec.ts': `import { ExpressAdapter } from '@nestjs/platform-express'; import { check } from './app';
        test('the app', () => check([new ExpressAdapter()]));`,
    });
    await npx('nest', 'g', '-c', 'nest-api-response', 'transformer', 'city');
    await npx(
      'schematics',
      'nest-api-response:transformer',
      'small-town',
      '--model',
      'Town',
      '--plain',
    );
    write(cwd, {
      'tsconfig.spec.json': {
        extends: './tsconfig.json',
        compilerOptions: { types: ['node', 'jest'] },
        exclude: [],
      },
    });
    await npx('tsc', '-p', 'tsconfig.spec.json');
    expect((await npx('jest', 'dist/.*spec')).stderr).toContain('3 passed, 3 total');
  });

  it.runIf(nest === '12')(
    "generates with the Nest CLI, and documents its Swagger plugin's types",
    async () => {
      await run('npm', ['install', '@nestjs/cli@12', '@nestjs/swagger@12'], { cwd });
      write(cwd, {
        'nest-cli.json': { sourceRoot: 'src', compilerOptions: { plugins: ['@nestjs/swagger'] } },
        'src/town.dto.ts': 'export class TownDto { id!: number; }',
        'src/towns.controller.ts': `import { Controller, Get } from '@nestjs/common'; import { Page, Reply } from 'nest-api-response'; import { TownDto } from './town.dto.js';
        @Controller('towns') export class TownsController { @Get() async list(): Promise<TownDto[]> { return []; } @Get('reply') reply() { return Reply.ok(1); }
        @Get('page') async page(): Promise<Page<TownDto>> { return Page.of([], { page: 1, perPage: 1 }); } }`,
        'src/create-app.ts': `import { Module } from '@nestjs/common'; import { NestFactory } from '@nestjs/core'; import { ApiResponseModule } from 'nest-api-response'; import { TownsController } from './towns.controller.js';
        @Module({ imports: [ApiResponseModule], controllers: [TownsController] }) class App {} export const createApp = () => NestFactory.create(App);`,
      });
      await npx(
        'nest',
        'g',
        '-c',
        'nest-api-response',
        'transformer',
        'town',
        '--type',
        'TownDto,plain',
        '--spec',
      );
      expect(readFileSync(join(cwd, 'src/town/town.transformer.ts'), 'utf8')).toMatch(
        /from '..\/town.dto.js';\n\nexport function transformTown\(model: TownDto\)/,
      );
      await expect(
        npx('schematics', 'nest-api-response:transformer', 'ghost', '--model', 'Ghost'),
      ).rejects.toThrow('No file in src exports Ghost');
      await npx('nest', 'build');
      const { schemas } = JSON.parse(
        (await npx('nest-api-response', 'openapi', '--app', 'dist/create-app.js')).stdout,
      ).components;
      expect([
        schemas.TownListResponse.properties.data,
        schemas.AnyResponse.properties.data,
        schemas.Reply,
      ]).toEqual([
        { type: 'array', items: { $ref: '#/components/schemas/TownDto' } },
        {},
        undefined,
      ]);
      await expect(
        npx('nest-api-response', 'openapi', '--app', 'dist/create-app.js', '--strict'),
      ).rejects.toMatchObject({
        code: 1,
        stdout: '',
        stderr: expect.stringContaining(
          'routes:\n  GET /towns/reply (TownsController.reply)\n  GET /towns/page (TownsController.page)\nGive',
        ),
      });
    },
  );
});
