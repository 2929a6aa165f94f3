import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { parse as parseYaml } from 'yaml';
import { exampleUnder, recipe, typeErrorsOf } from '../docs/examples';
import { readCsv } from '../support/readers';
import { run, scratch, type Service, startSample, tool } from './support/processes';

const cli = (...args: string[]) =>
  run(process.execPath, ['dist/cli/main.js', ...args], { env: { DATABASE_FILE: ':memory:' } });

async function exported(name: string, ...args: string[]) {
  const output = join(scratch, name);
  await cli('openapi', '--app', 'sample-app/dist/create-app.js', '--output', output, ...args);
  return output;
}

let sample: Service;
beforeAll(async () => {
  sample = await startSample();
});

async function listSummaries() {
  const { paths } = (await sample.get('/api-docs/openapi.json')).body;
  const operations = Object.values(paths).flatMap((methods) => Object.values(methods as object));
  const summaries = operations.map(({ summary }): string => summary).sort();
  expect(summaries).toContain('Explore cities');
  return summaries;
}

describe('the command line', () => {
  it('writes what the page serves, to a file or to standard output', async () => {
    const served = (await sample.get('/api-docs/openapi.json')).body;
    expect(
      JSON.parse((await cli('openapi', '--app', 'sample-app/dist/create-app.js')).stdout),
    ).toEqual(served);
    expect(parseYaml(readFileSync(await exported('new/folder/api.yaml'), 'utf8'))).toEqual(served);
    expect((await cli('--help')).stdout).toContain('--json-only');
  });

  it.each([
    [[], 2, 'Name a command'],
    [['openapi'], 2, '--app is missing'],
    [
      ['openapi', '--app', 'a.js', '--format', 'har'],
      2,
      '--format is "har". Use one of json, yaml',
    ],
    [['openapi', '--nope'], 2, "Unknown option '--nope'"],
    [['openapi', '--app', 'missing.js'], 1, 'missing.js does not exist'],
    [['openapi', '--app', 'dist/openapi/index.js'], 1, 'exports no function'],
  ])('refuses %j with exit code %i', async (args, code, message) => {
    await expect(cli(...args)).rejects.toMatchObject({
      code,
      stdout: '',
      stderr: expect.stringContaining(message),
    });
  });

  it('leaves no partial file', async () => {
    const [app, output] = [join(scratch, 'broken.mjs'), join(scratch, 'kept.json')];
    writeFileSync(
      app,
      'export default () => { console.log("noise"); throw new Error("no database"); }',
    );
    writeFileSync(output, 'old');
    await expect(cli('openapi', '--app', app, '--output', output)).rejects.toMatchObject({
      code: 1,
      stdout: '',
      stderr: expect.stringContaining('no database'),
    });
    await expect(exported('new')).rejects.toMatchObject({
      code: 1,
      stderr: expect.stringContaining('could not be written'),
    });
    expect([
      readFileSync(output, 'utf8'),
      readdirSync(scratch).filter((name) => name.endsWith('.tmp')),
    ]).toEqual(['old', []]);
  });
});

it("passes Redocly's linter", async () => {
  const env = { REDOCLY_TELEMETRY: 'off', REDOCLY_SUPPRESS_UPDATE_NOTICE: 'true' };
  const { stdout } = await run(
    tool('redocly'),
    ['lint', '--format', 'json', await exported('api.json')],
    { env },
  );
  expect(JSON.parse(stdout).totals.errors).toBe(0);
});

async function runInNewman(collection: string) {
  const report = join(scratch, 'newman.json');
  const variables = [
    '--env-var',
    `baseUrl=${sample.url}`,
    '--env-var',
    'bearerToken=demo-ada',
    '--env-var',
    'apiKey=demo-ada',
  ];
  await run(tool('newman'), [
    'run',
    collection,
    ...variables,
    '-r',
    'json',
    '--reporter-json-export',
    report,
  ]);
  return JSON.parse(readFileSync(report, 'utf8'));
}

it('sends no optional parameter from a collection, so that an export has every row', async () => {
  const file = await exported('export.json', '--format', 'postman');
  const collection = JSON.parse(readFileSync(file, 'utf8'));
  const item = collection.item[0].item.find(({ name }: any) => name === 'List cities');
  const entered: Record<string, string> = { format: 'csv', 'filter[country]': 'NO' };
  for (const field of item.request.url.query)
    if (field.key in entered) Object.assign(field, { value: entered[field.key], disabled: false });
  writeFileSync(file, JSON.stringify({ ...collection, item: [item] }));
  const [{ response }] = (await runInNewman(file)).run.executions;
  const { total } = (await sample.get('/cities?filter[country]=NO')).body.meta.pagination;
  expect(total).toBeGreaterThan(100);
  expect(readCsv(Buffer.from(response.stream.data))).toHaveLength(total + 1);

  const { convert } = createRequire(tool('..'))('insomnia-importers');
  const { data } = await convert((await sample.get('/api-docs/insomnia.json')).text);
  const { parameters } = data.resources.find(({ name }: any) => name === 'List cities');
  expect(parameters.map(({ name }: any) => name)).toContain('per_page');
  expect(parameters.filter(({ disabled }: any) => !disabled)).toEqual([]);
});

it("is read by Insomnia's importer", async () => {
  const { convert } = createRequire(tool('..'))('insomnia-importers');
  const { type, data } = await convert(
    readFileSync(await exported('insomnia.json', '--format', 'insomnia'), 'utf8'),
  );
  const named = (name: string) => data.resources.find((resource: any) => resource.name === name);
  const requests = data.resources.filter(({ _type }: any) => _type === 'request');
  expect([type.id, requests.map(({ name }: any) => name).sort()]).toEqual([
    'insomnia-4',
    await listSummaries(),
  ]);
  expect(named('Add a city')).toMatchObject({
    parentId: named('Cities')._id,
    url: '{{ _.baseUrl }}/cities',
    body: { text: expect.stringContaining('Nybyen') },
  });
  expect(['bearer', 'apikey']).toContain(named('Who am I?').authentication.type);
});

it('runs each operation of the Postman collection in Newman', async () => {
  const { executions } = (await runInNewman(await exported('all.json', '--format', 'postman'))).run;
  expect(executions.map(({ item }: any) => item.name).sort()).toEqual(await listSummaries());
  // The admin's examples conflict with the city that an earlier request has added.
  const statuses = executions
    .filter(({ request }: any) => request.url.path[0] !== 'admin')
    .map(({ response }: any) => response.code);
  expect(statuses.filter((status: number) => status !== 200)).toEqual([201]);
});

it('gives a typed client', async () => {
  const types = join(scratch, 'api.d.ts');
  await run(tool('openapi-typescript'), [
    await exported('client.json', '--json-only'),
    '--output',
    types,
  ]);
  const client = exampleUnder('openapi', 'A typed client');
  const errors = (source: string) =>
    typeErrorsOf({ 'api.d.ts': readFileSync(types, 'utf8'), 'client.ts': source });
  expect([existsSync(types), errors(client)]).toEqual([true, []]);
  expect(
    errors(
      client
        .replace("code === 'not_found'", "code === 'unknown_country'")
        .replace('data.data.name', 'data.data.nam'),
    ),
  ).toHaveLength(2);

  const { cityName } = await recipe('openapi', 'A typed client');
  expect([await cityName(sample.url, 1), await cityName(sample.url, 0)]).toEqual([
    'Vila',
    undefined,
  ]);
});
