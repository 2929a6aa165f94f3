import { Ajv } from 'ajv';
import addFormats from 'ajv-formats';
import { Ajv2020 } from 'ajv/dist/2020.js';
import { envelopes } from 'nest-api-response';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import request from 'supertest';
import { describe, expect, it, onTestFinished } from 'vitest';
import { createApp } from '../../sample-app/src/create-app';
import { seededDatabase } from '../../sample-app/test/database';

const databaseFile = seededDatabase();

function validatorOf(file: string) {
  if (!process.env.SPEC_DIR) throw new Error(`Set SPEC_DIR to a folder that has ${file}.`);
  const schema = JSON.parse(readFileSync(join(process.env.SPEC_DIR, file), 'utf8'));
  const ajv = new (schema.$schema.includes('2020') ? Ajv2020 : Ajv)({
    strict: false,
    validateSchema: false,
    allErrors: true,
  });
  return addFormats(ajv).compile(schema);
}

const FAILURES = ['/cities/0', '/cities/x', '/nope', '/cities?include=x', '/cities?format=x'];
const SUCCESSES = [
  '/cities/1',
  '/cities?include=region.country,region.cities&page[number]=2',
  '/cities?fields[cities]=name',
  '/cities?filter[name]=nowhere',
  '/cities/feed',
  '/countries',
];

describe.each(['express', 'fastify'])('on %s', (platform) => {
  it.each([
    ['problemDetails', 'problem-details.schema.json', FAILURES],
    ['jsonApi', 'json-api-1.0.schema.json', [...SUCCESSES, ...FAILURES]],
  ] as const)("%s passes the standard's schema", async (name, file, paths) => {
    const validate = validatorOf(file);
    const app = await createApp({
      platform,
      databaseFile,
      responses: { envelope: envelopes[name], baseUrl: 'https://api.example.com' },
    });
    onTestFinished(() => app.close());
    await app.listen(0, '127.0.0.1');
    const client = request(app.getHttpServer());
    for (const [at, call] of [
      ...paths.map((path) => () => client.get(path)),
      () => client.post('/cities').send({ location: {}, 'a/b': 1 }),
    ].entries()) {
      const { status, body } = await call();
      // The body of a 500 passes the schemas too.
      expect(Math.floor(status / 100), paths[at]).toBe(SUCCESSES.includes(paths[at]) ? 2 : 4);
      expect(
        [Object.keys(body).length > 0, validate(body), validate.errors],
        JSON.stringify(body),
      ).toEqual([true, true, null]);
    }
    expect(validate({ data: 1, status: 'x' })).toBe(false);
  });
});
