import { copyFileSync, existsSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { readXlsx } from 'hucre/xlsx';
import { expect, it } from 'vitest';
import { readPage } from '../docs/examples';
import { openPage } from './support/browser';
import { TARBALL, write } from './support/packages';
import { ROOT, run, scratch, startService } from './support/processes';

/* Does what the page says, block by block: it runs each command, writes each file, and compares each answer. */

const app = join(scratch, 'shop');
const blocks = [...readPage('docs/tutorial.md').matchAll(/^```(\w+)\n(.*?)^```/gms)].map(
  ([, kind, code]) => ({ kind, code }),
);

async function started() {
  await run('npm', ['run', 'build'], { cwd: app });
  return startService(process.execPath, () => ['dist/main.js'], { cwd: app });
}

it('leads from nest new to a list, an error, an export and the docs page', async () => {
  copyFileSync(TARBALL, join(scratch, basename(TARBALL)));
  const settings = () =>
    ['tsconfig.json', 'nest-cli.json'].map((name) => readFileSync(join(app, name), 'utf8'));
  let template: string[] | undefined;
  let server: Awaited<ReturnType<typeof started>> | undefined;
  let compared = 0;
  for (const [at, { kind, code }] of blocks.entries()) {
    if (kind === 'ts') {
      write(app, { [/^\/\/ (\S+)/.exec(code)![1]]: code });
      server?.child.kill();
      server = undefined;
    } else if (kind === 'sh' && code.startsWith('curl')) {
      server ??= await started();
      const { stdout } = await run(
        'sh',
        ['-ec', code.replaceAll('localhost:3000', `127.0.0.1:${server.port}`)],
        { cwd: app },
      );
      const shown = blocks[at + 1];
      if (shown?.kind === 'json')
        expect(JSON.parse(stdout.replace(/[\da-f-]{36}/, '…'))).toEqual(JSON.parse(shown.code));
      else if (shown?.kind === 'text') expect(stdout.replace(/[\uFEFF\r]/g, '')).toBe(shown.code);
      compared += Number(['json', 'text'].includes(shown?.kind));
    } else if (kind === 'sh' && !code.includes('start:dev')) {
      await run('sh', ['-ec', code], { cwd: existsSync(app) ? app : scratch });
      template ??= settings();
    }
  }
  expect([compared, settings()]).toEqual([5, template]);
  const [{ rows }] = (await readXlsx(readFileSync(join(app, 'products.xlsx')))).sheets;
  expect(rows.at(-1)).toEqual(['Total', null, 61.4]);

  server ??= await started();
  const page = await openPage(`${server.url}/api-docs`);
  await page.getByText('Find one').waitFor();
  expect(await page.textContent('#error-rows')).toContain('unknown_product');
  await page.screenshot({ path: join(process.env.SCREENSHOTS ?? scratch, 'tutorial.png') });
  expect(server.output).not.toMatch(/WARN|ERROR/);
});

it("works in the CommonJS variant of nest new, built and under that variant's Jest", async () => {
  const cwd = join(scratch, 'commonjs');
  const flags = [
    '--type=cjs',
    '--package-manager=npm',
    '--no-observe',
    '--skip-git',
    '--skip-skills',
    '--skip-install',
  ];
  await run(join(ROOT, 'node_modules/.bin/nest'), ['new', 'commonjs', ...flags], { cwd: scratch });
  await run('npm', ['install', TARBALL], { cwd });
  const replaceIn = (file: string, pattern: RegExp, replacement: string) => {
    const source = readFileSync(join(cwd, file), 'utf8');
    expect(source).toMatch(pattern);
    write(cwd, { [file]: source.replace(pattern, replacement) });
  };
  replaceIn('src/app.module.ts', /^/, "import { ApiResponseModule } from 'nest-api-response';\n");
  replaceIn('src/app.module.ts', /imports: \[/, '$&ApiResponseModule');
  replaceIn('test/app.e2e-spec.ts', /expect\('Hello World!'\)/, 'expect(/"data":"Hello World!"/)');
  expect((await run('npm', ['run', 'test:e2e'], { cwd })).stderr).toContain('1 passed, 1 total');

  await run('npm', ['run', 'build'], { cwd });
  const server = await startService(process.execPath, () => ['dist/main.js'], { cwd });
  expect(await server.data('/')).toBe('Hello World!');
});
