import { ApiOkResponse, DocumentBuilder, SwaggerModule } from '@nestjs/swagger';
import {
  ApiException,
  CursorPage,
  defineEnvelope,
  defineError,
  envelopes,
  Page,
  Reply,
  slot,
  Throws,
} from 'nest-api-response';
import { describeResponses } from 'nest-api-response/openapi';
import { expectApi, expectTranslated } from 'nest-api-response/testing';
import { AssertionError } from 'node:assert';
import request from 'supertest';
import { describe, expect, it } from 'vitest';
import { serve, start } from '../support/app';
import { routes, throwing } from '../support/routes';

const house = defineEnvelope({
  success: {
    ok: true,
    body: { ...slot.keyed({ one: 'item', many: 'items' }) },
    paging: { ...slot.pagination },
  },
  failure: {
    ok: false,
    error: { code: slot.code, message: slot.message, fields: slot.errorsByField },
  },
});
const Things = routes({
  one: () => Reply.ok({ id: '1', tags: ['a'], at: new Date(0) }).withMeta({ by: 'me' }),
  page: () => Page.of([{ id: '1' }, { id: '2' }], { page: 1, perPage: 2, total: 5 }),
  feed: () => CursorPage.of([{ id: '1' }], { perPage: 1, next: 1 }),
  invalid: throwing(
    () => new ApiException({ status: 422, errors: [{ field: 'a.b', message: 'Too short' }] }),
  ),
  lying: [ApiOkResponse({ type: Number }), () => 'text'],
});

describe.each(Object.entries({ ...envelopes, house }))(
  'expectApi with the %s envelope',
  (_name, envelope) => {
    const app = serve('fastify', {
      controllers: [Things],
      options: { envelope, keyCase: 'camel' },
    });

    it.each([
      ['supertest', (url: string) => request(app.url).get(url)],
      ['inject', (url: string) => (app.nest as any).inject({ url })],
    ])('passes what is true and fails what is not, from %s', async (_client, get) => {
      const [one, page, feed, invalid] = await Promise.all(
        ['/one', '/page', '/feed', '/invalid'].map(async (url) =>
          expectApi(await get(url), { envelope }),
        ),
      );
      one
        .toSucceed({ status: 200 })
        .toHaveData({ tags: [/a/] })
        .toEqualData({ id: '1', tags: ['a'], at: new Date(0) });
      page.toHaveCount(2).toBePaginated({ total: 5, cursor: false });
      feed.toBePaginated({ cursor: true });
      invalid.toFail({ status: 422, code: 'validation_failed', field: 'a.b', message: /short/ });
      expect(page.data).toEqual([{ id: '1' }, { id: '2' }]);

      const untrue = [
        () => one.toFail(),
        () => one.toSucceed({ status: 201 }),
        () => one.toHaveData({ tags: [] }),
        () => one.toEqualData({ id: '1' }),
        () => one.toBePaginated(),
        () => one.toHaveMeta({ by: 'you' }),
        () => page.toHaveCount(3),
        () => page.toBePaginated({ total: 4 }),
        () => invalid.toSucceed(),
        () => invalid.toFail({ code: 'other' }),
        () => invalid.toFail({ field: 'a' }),
      ];
      for (const assertion of untrue) expect(assertion, String(assertion)).toThrow(AssertionError);
    });
  },
);

describe("expectApi's messages", () => {
  const app = serve('express', { controllers: [Things] });

  it('show the request, the expected and the actual', async () => {
    const one = expectApi(await request(app.url).get('/one'))
      .toSucceed({ message: 'OK' })
      .toHaveMeta({ by: 'me' });
    expect(() => one.toHaveData({ id: 2 })).toThrow(
      /^GET \/one: expected data with\n {2}expected: { id: 2 }\n {2}actual: {3}{ id: '1'.*\n {2}response: 200 {"success"/,
    );
  });

  it('name a wrong envelope, and a body that the document does not describe', async () => {
    const response = await request(app.url).get('/lying');
    const document = describeResponses(
      app.nest,
      SwaggerModule.createDocument(app.nest, new DocumentBuilder().build()),
    );
    expect(() => expectApi(response, { envelope: house }).toSucceed()).toThrow(
      'body.ok should be true',
    );
    expect(() => expectApi(response).toMatchDocument(document)).toThrow('body/data must be number');
    expect(() => expectApi(response).toMatchDocument({ paths: {} })).toThrow('no such operation');
  });

  it('list the errors without a text', async () => {
    const [Said, Mute] = [
      defineError({ code: 'said', status: 400, message: 'Said' }),
      defineError({ code: 'mute', status: 400 }),
    ];
    const own = await start('express', {
      controllers: [routes({ a: [Throws(Said), () => 1] })],
      options: { i18n: { messages: { de: { mute: 'Stumm' }, 'de-AT': {} } } },
    });
    expect(() => expectTranslated(own.nest, [Mute])).toThrow(
      'Missing:\n  de: said\n  de-AT: said\n  en: mute',
    );
  });
});
