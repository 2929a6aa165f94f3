import { BadRequestException, HttpException } from '@nestjs/common';
import * as fc from 'fast-check';
import { ApiException, defineEnvelope, Formats, slot } from 'nest-api-response';
import { expect, it } from 'vitest';
import { onPlatforms, serve, start } from '../support/app';
import { PLATFORMS } from '../support/platforms';
import { assertProperty } from '../support/properties';
import { routes, throwing } from '../support/routes';

const explode = throwing(() => new Error('secret'));
const reject = () => Promise.reject(new Error('secret'));

function circular() {
  const error: any = new Error('secret');
  return Object.assign(error, { cause: error, self: error });
}

function withThrowingGetters(target: object) {
  for (const key of [
    'message',
    'stack',
    'cause',
    'name',
    'code',
    'status',
    'statusCode',
    'constructor',
    'toJSON',
    'type',
  ]) {
    Object.defineProperty(target, key, { get: explode, enumerable: true });
  }
  return target;
}

function revoked() {
  const { proxy, revoke } = Proxy.revocable({}, {});
  revoke();
  return proxy;
}

const awkward = fc.constantFrom<() => unknown>(
  () => null,
  () => undefined,
  () => Symbol('s'),
  () => explode,
  () => Object.create(null),
  circular,
  revoked,
  () => withThrowingGetters(new Error()),
  () => withThrowingGetters({}),
  () => withThrowingGetters(new BadRequestException()),
  () => new Proxy({}, { get: explode, getPrototypeOf: explode }),
);
const anything = fc.anything({
  withBigInt: true,
  withDate: true,
  withMap: true,
  withNullPrototype: true,
  withTypedArray: true,
  withBoxedValues: true,
});
const values = fc.oneof(
  awkward,
  anything.map((value) => () => value),
);
const thrownValues = fc.oneof(
  values,
  values.map((make) => () => new HttpException(make() as any, 400)),
  values.map((make) => () => new BadRequestException({ message: 'Bad', extra: make() })),
  values.map((make) => () => new BadRequestException({ message: [make()] })),
  values.map((make) => () => new ApiException({ status: 503, details: make(), cause: make() })),
  values.map((make) => () => new ApiException({ status: 422, errors: make() as any })),
);

function expectContract({ status, body, text }: any, hidesSecrets = true) {
  expect(status).toBeGreaterThanOrEqual(400);
  expect(body).toMatchObject({
    success: false,
    message: expect.any(String),
    meta: { trace_id: expect.any(String) },
  });
  expect(body.errors.length).toBeGreaterThan(0);
  for (const entry of body.errors)
    expect(entry).toMatchObject({ code: expect.any(String), message: expect.any(String) });
  if (hidesSecrets) expect(text).not.toContain('secret');
}

onPlatforms('the error path', (platform) => {
  let make: () => unknown;
  const Things = routes({ fail: [Formats('json', 'xml'), throwing(() => make())], fine: () => 1 });
  const app = serve(platform, { controllers: [Things] });
  const debugging = serve(platform, { controllers: [Things], options: { debug: true } });

  it('answers any thrown value in the contract', async () => {
    await assertProperty(
      fc.property(thrownValues, async (next) => {
        make = next;
        expectContract(await app.get('/fail'));
        expectContract(await debugging.get('/fail'), false);
      }),
      { seed: PLATFORMS.indexOf(platform), numRuns: 100 },
    );
  });

  class BrokenXml {
    format = 'xml';
    mediaTypes = ['application/xml'];
    rendersErrors = true;
    render = explode;
  }
  const reporting = (report: unknown) => ({
    errors: {
      reporter: class {
        report = report;
      },
    },
  });

  it.each<[string, any]>([
    ['a mapper that throws', { errors: { map: [{ from: Error, to: explode }] } }],
    ['a mapper that rejects', { errors: { map: [{ from: Error, to: reject }] } }],
    ['a reporter that throws', reporting(explode)],
    ['a reporter that rejects', reporting(reject)],
    ['a meta function that throws', { meta: explode }],
    ['a meta function that rejects', { meta: reject }],
    ['meta that is circular', { meta: () => ({ error: circular() }) }],
    ['a locale function that throws', { i18n: { locale: explode } }],
    ['a translation that throws', { i18n: { messages: { en: { server_error: '{missing}' } } } }],
    ['an envelope function that throws', { envelope: explode }],
    ['an envelope function that gives none', { envelope: () => undefined }],
    [
      'a slot that throws',
      { envelope: defineEnvelope({ success: slot.data, failure: slot.from(explode) }) },
    ],
    ['a renderer that throws', { renderers: [BrokenXml] }],
  ])('survives %s', async (_name, options) => {
    make = () => new Error('secret');
    const broken = await start(platform, { controllers: [Things], options });
    const answer = await broken.get(options.renderers ? '/fail.xml' : '/fail');
    expect(answer.status).toBe(500);
    expectContract(answer);
  });

  it('keeps a success whose meta function throws', async () => {
    const broken = await start(platform, { controllers: [Things], options: { meta: reject } });
    expect(await broken.data('/fine')).toBe(1);
  });
});
