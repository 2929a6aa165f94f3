import { Controller, Get, Injectable, NotFoundException, UseGuards } from '@nestjs/common';
import { AuthGuard, PassportStrategy } from '@nestjs/passport';
import { ThrottlerGuard, ThrottlerModule } from '@nestjs/throttler';
import { ApiException, defineEnvelope, defineError, slot, Throws } from 'nest-api-response';
import { Strategy } from 'passport-http-bearer';
import { expect, it } from 'vitest';
import { logs, onPlatforms, serve, start } from '../support/app';
import { routes, throwing } from '../support/routes';

const OutOfStock = defineError({
  code: 'out_of_stock',
  status: 409,
  message: 'Only {left} left.',
  number: 250,
});
const Mute = defineError({ code: 'mute', status: 400, number: 251 });
const Missing = defineError({ code: 'missing', status: 410, message: 'It is gone.', number: 252 });
const Invalid = defineError({ code: 'invalid', status: 400 });
const numbered = defineEnvelope({
  success: slot.data,
  failure: { number: slot.number, code: slot.code, message: slot.message },
});

class DomainError extends Error {}
class Overdrawn extends DomainError {}
class Frozen extends Overdrawn {}

const Things = routes({
  stock: [Throws(OutOfStock), throwing(() => new OutOfStock({ left: 2 }))],
  full: throwing(
    () =>
      new OutOfStock(
        { left: '{left}' },
        {
          field: 'qty',
          details: { sku: 1n },
          retryAfter: 1.5,
          headers: { 'X-Why': 'sold' },
          cause: new Error('secret'),
        },
      ),
  ),
  mute: throwing(() => new Mute()),
  coded: throwing(() => new NotFoundException('Gone', { errorCode: 'city_gone' })),
  entries: throwing(
    () =>
      new ApiException({
        status: 422,
        code: 'taken',
        message: 'Fix it',
        errors: [{ field: 'email', message: 'Taken.' }],
      }),
  ),
  many: throwing(
    () =>
      new ApiException({
        status: 422,
        errors: Array.from({ length: 130 }, (_, at) => ({ field: `f${at}`, message: 'No' })),
      }),
  ),
  'status/:status': (context) => {
    throw new ApiException({ status: Number(context.request.params.status) });
  },
  domain: throwing(() => new DomainError('rule')),
  overdrawn: throwing(() => new Overdrawn('overdrawn')),
  frozen: throwing(() => new Frozen('frozen')),
  crash: throwing(() => new TypeError('outer', { cause: new RangeError('inner') })),
});

onPlatforms('defined errors', (platform) => {
  const app = serve(platform, { controllers: [Things] });
  const numbers = serve(platform, { controllers: [Things], options: { envelope: numbered } });

  it('sends the code, status and filled message', async () => {
    expect(await app.get('/stock')).toMatchObject({
      status: 409,
      body: {
        message: 'Only 2 left.',
        errors: [{ code: 'out_of_stock', message: 'Only 2 left.' }],
      },
    });
  });

  it("keeps Nest's own errorCode", async () => {
    expect((await app.get('/coded')).body.errors).toEqual([{ code: 'city_gone', message: 'Gone' }]);
  });

  it('sends the options, and takes a parameter as data', async () => {
    const { body, headers, text } = await app.get('/full');
    expect(body.errors).toEqual([
      { code: 'out_of_stock', field: 'qty', message: 'Only {left} left.', details: { sku: '1' } },
    ]);
    expect([
      body.meta.retry_after,
      headers['retry-after'],
      headers['x-why'],
      text.includes('secret'),
    ]).toEqual([2, '2', 'sold', false]);
  });

  it("sends an ApiException's entries, at most 100", async () => {
    expect((await app.get('/entries')).body).toMatchObject({
      message: 'Fix it',
      errors: [{ code: 'taken', field: 'email', message: 'Taken.' }],
    });
    const { body } = await app.get('/many');
    expect([body.errors.length, body.meta.omitted_errors]).toEqual([100, 30]);
  });

  it("numbers the table's codes in status order, and any other error 20th", async () => {
    const statuses = [400, 401, 403, 404, 406, 409, 413, 415, 422, 429, 500, 418];
    const answers = await Promise.all(statuses.map((status) => numbers.get(`/status/${status}`)));
    expect(answers.map(({ body }) => body.number)).toEqual([
      100, 101, 102, 103, 104, 105, 106, 107, 108, 109, 110, 119,
    ]);
    expect((await numbers.get('/mute')).body).toEqual({
      number: 251,
      code: 'mute',
      message: 'Error #251',
    });
  });

  it('lets defined errors stand in for default codes', async () => {
    const errors = {
      defaults: { not_found: Missing, validation_failed: Invalid },
      range: [200, 399] as const,
    };
    const own = await start(platform, {
      controllers: [Things],
      options: { envelope: numbered, errors },
    });
    expect(await own.get('/nope')).toMatchObject({
      status: 410,
      body: { number: 252, code: 'missing', message: 'It is gone.' },
    });
    expect(await own.get('/status/422')).toMatchObject({
      status: 400,
      body: { number: 219, code: 'invalid' },
    });
  });

  it("passes on an upstream's error with its code and number", async () => {
    const pass = (upstream: typeof app) => async () => {
      const { status, body } = await upstream.get('/full');
      throw new ApiException({ status, ...body });
    };
    const gateway = routes({ standard: pass(app), numbered: pass(numbers) });
    const [plain, withNumbers] = [
      await start(platform, { controllers: [gateway] }),
      await start(platform, { controllers: [gateway], options: { envelope: numbered } }),
    ];
    expect((await plain.get('/standard')).body.errors).toEqual(
      (await app.get('/full')).body.errors,
    );
    expect((await withNumbers.get('/numbered')).body).toEqual({
      number: 250,
      code: 'out_of_stock',
      message: 'Only {left} left.',
    });
  });
});

it('refuses a wrong definition at once', () => {
  expect(() => defineError({ code: 'fine', status: 200 })).toThrow(
    'defineError("fine").status is 200. Use a whole number from 400 to 599.',
  );
  expect(() => defineError({ code: 'open', status: 400, message: 'Only {left' })).toThrow(
    'is not an ICU message',
  );
  expect(() => new ApiException({ status: 302 })).toThrow('400 to 599');
  expect(new OutOfStock({ left: 1 })).toMatchObject({
    name: 'OutOfStock',
    message: 'Only 1 left.',
    code: 'out_of_stock',
    number: 250,
  });
});

onPlatforms('mapping and reporting', (platform) => {
  it('maps by the nearest class, and lets a mapping pass', async () => {
    const map = [
      {
        from: DomainError,
        to: (error: Error) => new ApiException({ status: 400, message: error.message }),
      },
      {
        from: Overdrawn,
        to: (error: Error) =>
          error instanceof Frozen ? undefined : new ApiException({ status: 402 }),
      },
    ];
    const app = await start(platform, { controllers: [Things], options: { errors: { map } } });
    const answers = await Promise.all(
      ['domain', 'overdrawn', 'frozen', 'crash'].map((path) => app.get(`/${path}`)),
    );
    expect(answers.map(({ status }) => status)).toEqual([400, 402, 400, 500]);
  });

  it('reports 5xx only, but for dontReport, with injected dependencies', async () => {
    @Injectable()
    class Inbox {
      readonly reports: unknown[] = [];
    }
    @Injectable()
    class Reporter {
      constructor(private readonly inbox: Inbox) {}
      report(error: any, context: any) {
        this.inbox.reports.push([error.message, context.traceId]);
      }
    }
    const app = await start(platform, {
      controllers: [Things],
      providers: [Inbox],
      options: { errors: { reporter: Reporter, dontReport: [DomainError] } },
    });
    for (const path of ['/stock', '/frozen', '/crash', '/status/503'])
      await app.get(path, { 'x-request-id': 't' });
    expect(app.nest.get(Inbox).reports).toEqual([
      ['outer', 't'],
      ['Service Unavailable', 't'],
    ]);
    expect(logs.errors).toHaveLength(3);
    expect(logs.stacks[1]).toContain('Caused by: RangeError: inner');
  });

  it('adds debug only when asked', async () => {
    const app = await start(platform, { controllers: [Things], options: { debug: true } });
    expect((await app.get('/crash')).body.meta.debug).toEqual({
      class: 'TypeError',
      message: 'outer',
      file: expect.stringMatching(/^\/.*error-catalogue\.test\.ts$/),
      line: expect.any(Number),
      stack: expect.stringContaining('TypeError: outer'),
      cause: expect.objectContaining({ class: 'RangeError', message: 'inner' }),
    });
  });
});

onPlatforms('guards of other packages', (platform) => {
  it('gives the throttler rate_limited with retry_after', async () => {
    const app = await start(platform, {
      imports: [ThrottlerModule.forRoot([{ ttl: 60_000, limit: 1 }])],
      controllers: [routes({ one: () => 1 }, UseGuards(ThrottlerGuard))],
    });
    await app.get('/one');
    expect(await app.get('/one')).toMatchObject({
      status: 429,
      body: { errors: [{ code: 'rate_limited' }], meta: { retry_after: 60 } },
    });
  });

  it("gives Passport's guard unauthenticated, and keeps WWW-Authenticate", async () => {
    @Injectable()
    class Bearer extends PassportStrategy(Strategy) {
      validate(token: string) {
        if (token === 'lost') throw new NotFoundException();
        return false;
      }
    }
    class Challenging extends AuthGuard('bearer') {
      override handleRequest(error: any, user: any, info: any, context: any) {
        context
          .switchToHttp()
          .getResponse()
          .header('WWW-Authenticate', info ?? 'Bearer');
        return super.handleRequest(error, user, info, context);
      }
    }
    @Controller()
    class Private {
      @Get() @UseGuards(new Challenging()) show() {}
    }
    const app = await start(platform, { controllers: [Private], providers: [Bearer] });
    expect(await app.get('/')).toMatchObject({
      status: 401,
      headers: { 'www-authenticate': 'Bearer realm="Users"' },
      body: { errors: [{ code: 'unauthenticated' }] },
    });
  });
});
