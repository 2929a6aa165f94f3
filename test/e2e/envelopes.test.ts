import { Injectable, NotFoundException, UseGuards, Version, VersioningType } from '@nestjs/common';
import {
  ApiException,
  DataKey,
  defineEnvelope,
  envelopes,
  EnvelopeService,
  Page,
  Reply,
  ResponseContext,
  slot,
  UseEnvelope,
} from 'nest-api-response';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { onPlatforms, serve, start } from '../support/app';
import { routes, throwing } from '../support/routes';

const invalid = throwing(
  () =>
    new ApiException({
      status: 422,
      retryAfter: 3,
      details: { a: 1 },
      errors: [
        { field: 'a/b.0', message: 'No' },
        { field: 'a/b.0', message: 'Never' },
      ],
    }),
);
const page = () => Page.of([{ first_name: 'a' }], { page: 1, perPage: 1, total: 1 });
const id = { 'x-request-id': 't' };

const everySlot = defineEnvelope({
  success: {
    data: slot.data,
    all: [slot.status, slot.code, slot.number, slot.locale, slot.errors],
    empty: { v: slot.version },
    none: slot.details.orNull,
    meta: slot.meta,
  },
  failure: {
    ...slot.details,
    ...slot.meta,
    a: 'constant',
    fields: slot.errorsByField,
    at: slot.timestamp,
  },
});
const mixed = defineEnvelope({
  success: envelopes.standard.success,
  failure: envelopes.problemDetails.failure,
});

onPlatforms('envelopes', (platform) => {
  const app = serve(platform, {
    controllers: [
      routes({
        slots: [UseEnvelope(everySlot), () => Reply.ok().withCode('done', 7)],
        'slots-fail': [UseEnvelope(everySlot), invalid],
        'bare/text': [UseEnvelope(envelopes.bare), () => 'a "text"'],
        'bare/nothing': [UseEnvelope(envelopes.bare), () => undefined],
        'bare/page': [UseEnvelope(envelopes.bare), page],
        'bare/keyed': [UseEnvelope(envelopes.bare), DataKey('user'), () => 1],
        problem: [UseEnvelope(mixed), invalid],
        guarded: [UseEnvelope(mixed), UseGuards({ canActivate: () => false }), () => 1],
        keyed: [DataKey('user'), () => ({ id: 1 })],
        overwriting: () => Reply.ok().withMeta({ trace_id: 'forged', own: 1 }),
      }),
    ],
  });

  it('fills every slot, and leaves out those without a value', async () => {
    expect((await app.get('/slots')).body).toEqual({
      data: null,
      all: [200, 'done', 7, 'en'],
      empty: {},
      none: null,
    });
    expect((await app.get('/slots-fail')).body).toEqual({
      a: 'constant',
      retry_after: 3,
      fields: { 'a/b.0': ['No', 'Never'] },
      at: expect.stringMatching(/^\d{4}-.*Z$/),
    });
  });

  it('sends bare successes as JSON, with paging in the headers', async () => {
    expect([(await app.get('/bare/text')).text, (await app.get('/bare/nothing')).text]).toEqual([
      '"a \\"text\\""',
      'null',
    ]);
    expect(await app.get('/bare/page')).toMatchObject({
      body: [{ first_name: 'a' }],
      headers: { 'x-total-count': '1' },
    });
  });

  it("sends problem details, for a guard's errors too", async () => {
    const { body, headers } = await app.get('/problem', id);
    expect(headers['content-type']).toBe('application/problem+json; charset=utf-8');
    expect(body).toEqual({
      type: 'about:blank',
      title: 'Unprocessable Entity',
      status: 422,
      detail: 'Unprocessable Entity',
      code: 'validation_failed',
      trace_id: 't',
      errors: ['No', 'Never'].map((detail) => ({
        pointer: '#/a~1b/0',
        detail,
        code: 'validation_failed',
      })),
      details: { a: 1 },
      retry_after: 3,
    });
    expect((await app.get('/guarded')).body).toMatchObject({ type: 'about:blank', status: 403 });
  });

  it("renames the data's key", async () => {
    expect(Object.keys((await app.get('/keyed')).body)).toEqual([
      'success',
      'message',
      'user',
      'meta',
    ]);
    expect((await app.get('/bare/keyed')).body).toEqual({ user: 1 });
  });

  it("never lets meta overwrite the template's keys", async () => {
    expect((await app.get('/overwriting', id)).body.meta).toEqual({ trace_id: 't', own: 1 });
  });

  it("spells its own keys in camel case, and never the data's", async () => {
    const camel = await start(platform, {
      controllers: [routes({ page, invalid })],
      options: { keyCase: 'camel' },
    });
    const { data, meta } = (await camel.get('/page', id)).body;
    expect([data, meta.traceId, Object.keys(meta.pagination)]).toEqual([
      [{ first_name: 'a' }],
      't',
      ['currentPage', 'perPage', 'total', 'lastPage', 'from', 'to', 'links'],
    ]);
    expect((await camel.get('/invalid', id)).body.meta).toEqual({ traceId: 't', retryAfter: 3 });
  });

  it('chooses an envelope by the user that a guard has found', async () => {
    const guard = {
      canActivate: (context: any) =>
        Boolean(
          Object.assign(context.switchToHttp().getRequest(), {
            user: context.getArgByIndex(0).headers.user,
          }),
        ),
    };
    const envelope = ({ user }: any) => (user === 'partner' ? envelopes.bare : envelopes.standard);
    const chosen = await start(platform, {
      controllers: [routes({ one: () => 1 }, UseGuards(guard))],
      options: { envelope },
    });
    expect([
      (await chosen.get('/one', { user: 'partner' })).body,
      await chosen.data('/one'),
    ]).toEqual([1, 1]);
  });

  it("gives errors in middleware the envelope of the route's version", async () => {
    const versions = [
      routes({ one: [Version('1'), () => 1] }),
      routes({ one: [Version('2'), UseEnvelope(mixed), () => 2] }),
    ];
    const versioned = await start(platform, {
      controllers: versions,
      middleware: (consumer) => consumer.apply(invalid).forRoutes('one'),
      setup: (nest) => nest.enableVersioning({ type: VersioningType.HEADER, header: 'V' }),
    });
    expect((await versioned.get('/one', { v: '1' })).body).toMatchObject({
      success: false,
      meta: { version: 'v1' },
    });
    expect((await versioned.get('/one', { v: '2' })).body.type).toBe('about:blank');
  });

  it('builds bodies with EnvelopeService, leaving the response alone', async () => {
    const hook = async (context: ResponseContext) =>
      (await context.resolve(EnvelopeService)).wrap(Reply.accepted(1n), context.request);
    const own = await start(platform, { controllers: [routes({ hook })] });
    expect(await own.get('/hook', id)).toMatchObject({
      status: 200,
      body: { data: { message: 'Accepted', data: '1', meta: { trace_id: 't' } } },
    });
    const service = own.nest.get(EnvelopeService);
    expect(service.wrap(page())).toMatchObject({
      meta: { pagination: { total: 1, links: { first: null } } },
    });
    expect(service.wrapError(new Error('secret'))).toMatchObject({
      message: 'Internal server error',
    });
    expect(() => service.wrap(Promise.resolve(1))).toThrow('cannot wait');
  });
});

onPlatforms('the context', (platform) => {
  @Injectable()
  class Counter {
    async note(context: ResponseContext) {
      await sleep(Number(context.request.headers.n) % 7);
      context.addMeta({ service: context.request.headers.n });
    }
  }
  const guard = {
    canActivate(context: any) {
      const request = context.switchToHttp().getRequest();
      ResponseContext.of(request).addMeta({ guard: request.headers.n });
      return true;
    },
  };
  const middleware = (request: any, _response: unknown, next: () => void) => {
    ResponseContext.of(request).addMeta({ middleware: request.headers.n });
    ResponseContext.of(request).traceId = `own-${request.headers.n}`;
    next();
  };
  const handler = async (context: ResponseContext) => {
    await (await context.resolve(Counter)).note(context);
    if (Number(context.request.headers.n) % 2) throw new NotFoundException();
  };
  const app = serve(platform, {
    controllers: [routes({ one: handler }, UseGuards(guard))],
    providers: [Counter],
    options: { meta: async ({ headers }) => ({ option: headers.n }) },
    middleware: (consumer) => consumer.apply(middleware).forRoutes('one'),
  });

  it('keeps the meta of concurrent successes and failures apart', async () => {
    const numbers = Array.from({ length: 60 }, (_, n) => String(n));
    const answers = await Promise.all(numbers.map((n) => app.get('/one', { n })));
    expect(answers.map(({ body }) => body.meta)).toEqual(
      numbers.map((n) => ({
        trace_id: `own-${n}`,
        option: n,
        middleware: n,
        guard: n,
        service: n,
      })),
    );
    expect(answers[3].headers['x-request-id']).toBe('own-3');
  });
});
