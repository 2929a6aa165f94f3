import { readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { createRepository } from './support/packages';
import { ROOT, run } from './support/processes';

/* Runs the tests again in a copy of the repository that has older versions of the peer dependencies. */

const repository = await createRepository();
// For Prisma. That directory has no Nest, so the tests still get the one that is installed below.
symlinkSync(join(ROOT, 'test/system/node_modules'), join(repository, 'test/system/node_modules'));

const { peerDependencies } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
const lowestPeers = Object.entries<string>({ ...peerDependencies, typeorm: '0.3.20' })
  // The ORMs' ranges are open, so that they stop no app that does not use these entry points.
  .filter(([, range]) => range !== '*')
  .map(([name, range]) => `${name}@${/\d[\d.]*/.exec(range)![0]}`);
const NEST_11_PACKAGES = [
  'platform-express',
  'platform-fastify',
  'testing',
  'microservices',
  'websockets',
].map((name) => `@nestjs/${name}@11`);
// These depend on a peer's version and use nothing that only Nest 12 has.
const PEER_SUITES = [
  'internals',
  'successes',
  'failures',
  'handlers',
  'negotiation',
  'middleware',
  'browsers-and-caches',
  'error-path',
  'every-way-out',
  'expect-api',
  'foreign-errors',
  'formats',
  'i18n',
  'joining',
  'large-bodies',
  'method-not-allowed',
  'neighbours',
  'no-envelope',
  'queries',
  'relayed-rows',
  'replies',
  'representations',
  'secrets',
  'several-apps',
  'sources',
  'streaming',
  'streams-and-interceptors',
  'trailer-header',
  'transformers',
];
// The lists' SQL depends on the ORM's version alone, so it is tested only where that differs.
const ORM_SUITES = ['lists/typeorm', 'lists/sqlite', 'libraries/prisma-conformance'];

it('passes its tests on the lowest version of every peer', async () => {
  const packages = [...NEST_11_PACKAGES, ...lowestPeers];
  const files = [...PEER_SUITES.map((name) => `e2e/${name}.test`), ...ORM_SUITES];
  await run(
    'npm',
    [
      'install',
      '--ignore-scripts',
      '--legacy-peer-deps',
      '--save-dev',
      '--save-exact',
      ...packages,
    ],
    {
      cwd: repository,
    },
  );
  const { stdout } = await run('npm', ['test', '--', '--project=libraries', ...files], {
    cwd: repository,
    env: { NO_COLOR: '1' },
  });
  expect(stdout).toContain(`Test Files  ${files.length} passed`);
});
