import { availableParallelism } from 'node:os';
import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

const source = (path: string): string => fileURLToPath(new URL(path, import.meta.url));

const DEPTH = Number(process.env.DEPTH ?? 1);
const SOAK = 'test/system/soak.test.ts';
/** A worker runs several files, so that it loads Nest once. The setup file resets the project's own modules. */
const SHARED_WORKERS = { isolate: false, setupFiles: ['test/support/setup.ts'] };
/** These depend on the identity of a handler or an enhancer, which a tracer changes. */
const OBSERVED_SUITES = [
  'error-catalogue',
  'every-way-out',
  'failures',
  'handlers',
  'in-transaction',
  'joining',
  'neighbours',
  'restrictions',
  'streams-and-interceptors',
  'successes',
  'validation',
];
const createTimeouts = (milliseconds: number) => ({
  testTimeout: milliseconds * DEPTH,
  hookTimeout: milliseconds * DEPTH,
});

export default defineConfig({
  resolve: {
    // test/system/node_modules has a copy too, and a test must use the one that Nest uses.
    dedupe: ['rxjs'],
    alias: {
      'nest-api-response/openapi': source('lib/openapi/index.ts'),
      'nest-api-response/prisma': source('lib/sources/prisma/index.ts'),
      'nest-api-response/typeorm': source('lib/sources/typeorm/index.ts'),
      'nest-api-response/sql': source('lib/sources/raw-sql/index.ts'),
      'nest-api-response/drizzle': source('lib/sources/drizzle/index.ts'),
      'nest-api-response/mongoose': source('lib/sources/mongoose/index.ts'),
      'nest-api-response/testing': source('lib/testing/index.ts'),
      'nest-api-response': source('lib/index.ts'),
    },
  },
  test: {
    // Many tests wait for a timer or another process, so more workers than cores finish sooner.
    maxWorkers: availableParallelism() + 1,
    ...createTimeouts(60_000),
    coverage: { provider: 'v8', include: ['lib/**/*.ts'], reporter: ['text-summary', 'html'] },
    projects: [
      {
        extends: true,
        test: {
          name: 'main',
          include: ['{test,sample-app/test}/**/*.test.ts'],
          exclude: ['test/system/**', 'test/spec/**', 'test/types/**', '**/node_modules/**'],
          ...SHARED_WORKERS,
        },
      },
      {
        extends: true,
        test: {
          name: 'observed',
          include: OBSERVED_SUITES.map((name) => `test/e2e/${name}.test.ts`),
          ...SHARED_WORKERS,
        },
      },
      // These run the compiler, and are part of `npm run typecheck`.
      { extends: true, test: { name: 'types', include: ['test/types/*.test.ts'] } },
      // Like the main tests, but with a library that is too large for `npm ci`: Prisma, Sentry or Drizzle.
      // They need `npm ci --prefix test/system`, and no build or server.
      {
        extends: true,
        test: {
          name: 'libraries',
          include: ['test/system/libraries/*.test.ts'],
          ...SHARED_WORKERS,
        },
      },
      // These need programs or files that `npm ci` does not bring; `.ci/run` provides them.
      { extends: true, test: { name: 'spec', include: ['test/spec/*.test.ts'] } },
      {
        extends: true,
        test: {
          name: 'system',
          include: ['test/system/*.test.ts'],
          exclude: [SOAK],
          ...createTimeouts(900_000),
        },
      },
      // It needs every core, so it runs after the others.
      {
        extends: true,
        test: {
          name: 'soak',
          include: [SOAK],
          sequence: { groupOrder: 1 },
          ...createTimeouts(900_000),
        },
      },
    ],
  },
});
