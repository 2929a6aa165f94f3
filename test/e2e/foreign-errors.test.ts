import rateLimit from '@fastify/rate-limit';
import {
  BadRequestException,
  Body,
  Controller,
  HttpException,
  Post,
  UseInterceptors,
  ValidationPipe,
} from '@nestjs/common';
import axios from 'axios';
import { Exclude } from 'class-transformer';
import { IsEmail, MinLength } from 'class-validator';
import { expressjwt } from 'express-jwt';
import { defineError } from 'nest-api-response';
import {
  I18nLoader,
  I18nModule,
  i18nValidationMessage,
  I18nValidationPipe,
  QueryResolver,
} from 'nestjs-i18n';
import {
  createZodDto,
  ZodSerializerDto,
  ZodSerializerInterceptor,
  ZodValidationPipe,
} from 'nestjs-zod';
import { expect, it } from 'vitest';
import { z } from 'zod';
import { logs, onPlatforms, serve, start } from '../support/app';
import { routes, throwing } from '../support/routes';

const SUBMITTED = { email: 'hunter2', password: 'hunter2' };

class Signup {
  @IsEmail() email!: string;
  @MinLength(8, { message: i18nValidationMessage('rules.short') }) password!: string;
}
class ZodSignup extends createZodDto(z.object({ email: z.email() })) {}

const pipeWith = (exceptionFactory: (errors: any) => unknown) =>
  new ValidationPipe({ exceptionFactory });

@Controller()
class SignupsController {
  @Post('listed')
  listed(@Body(pipeWith((errors) => new BadRequestException(errors))) _body: Signup) {}

  @Post('nested')
  nested(@Body(pipeWith((errors) => new HttpException({ why: { errors } }, 412))) _body: Signup) {}

  @Post('zod')
  zod(@Body(new ZodValidationPipe()) _body: ZodSignup) {}

  @Post('i18n')
  i18n(@Body(new I18nValidationPipe()) _body: Signup) {}
}

class Refusal {
  message = 'Closed today';
  opens = 'Monday';
  @Exclude() hash = 'hunter2';
  toJSON() {
    return { message: this.message, opens: this.opens };
  }
}

const bad = (body: any, options?: object) => throwing(() => new BadRequestException(body, options));
const zodError = z
  .object({ age: z.number() })
  .safeParse({ age: 'hunter2' }, { reportInput: true }).error!;
const AGE = { field: 'age', rule: 'invalid_type', message: zodError.issues[0].message };

const BODIES: Record<string, [handler: unknown, entries: object[]]> = {
  entries: [
    bad({
      message: [{ field: 'a', message: 'No.', code: 'own', max: 3, value: 'hunter2' }, 'Text'],
    }),
    [{ code: 'own', field: 'a', message: 'No.', details: { max: 3 } }, { message: 'Text' }],
  ],
  lists: [
    bad([{ property: 'a', errors: ['One', 'Two'] }]),
    [
      { field: 'a', message: 'One' },
      { field: 'a', message: 'Two' },
    ],
  ],
  byField: [
    bad({ errors: { a: ['One'], b: 'Two' } }),
    [
      { field: 'a', message: 'One', details: { errors: { a: ['One'], b: 'Two' } } },
      { field: 'b', message: 'Two' },
    ],
  ],
  grant: [
    throwing(() => new HttpException({ error: 'invalid_grant' }, 400)),
    [{ message: 'Bad Request', details: { error: 'invalid_grant' } }],
  ],
  described: [
    bad('No', { description: 'Too late' }),
    [{ message: 'No', details: { error: 'Too late' } }],
  ],
  phrase: [bad('No', { description: 'bad request' }), [{ message: 'No' }]],
  caught: [
    bad({ message: 'No', error: Object.assign(new Error(), { sql: 'hunter2' }) }),
    [{ message: 'No' }],
  ],
  instance: [bad(new Refusal()), [{ message: 'Closed today', details: { opens: 'Monday' } }]],
  issues: [bad(zodError.issues), [AGE]],
  zodError: [bad(zodError), [AGE]],
};

onPlatforms("an app's and a library's errors", (platform) => {
  const app = serve(platform, {
    controllers: [
      SignupsController,
      routes({
        ...Object.fromEntries(Object.entries(BODIES).map(([path, [handler]]) => [path, [handler]])),
        unfit: [UseInterceptors(ZodSerializerInterceptor), ZodSerializerDto(ZodSignup), () => ({})],
        teapot: throwing(() => new HttpException('Short and stout', 418)),
      }),
    ],
  });

  it.each(Object.entries(BODIES))('keeps all that /%s says', async (path, [, entries]) => {
    expect((await app.get(`/${path}`)).body.errors).toEqual(
      entries.map((entry) => ({ code: 'bad_request', ...entry })),
    );
  });

  it.each([
    ['listed', 400, ['email', 'password']],
    ['nested', 412, ['email', 'password']],
    ['zod', 422, ['email']],
    ['i18n', 400, ['email', 'password']],
  ])('gives the fields of /%s, and no submitted value', async (path, status, fields) => {
    const answer = await app.post(`/${path}`, SUBMITTED);
    expect([answer.status, answer.body.errors.map(({ field }: any) => field)]).toEqual([
      status,
      fields,
    ]);
    expect(answer.text).not.toContain('hunter2');
  });

  it("logs why nestjs-zod's serializer has failed", async () => {
    const { status, text } = await app.get('/unfit');
    expect([status, text.includes('email')]).toEqual([500, false]);
    expect(logs.stacks).toEqual([expect.stringMatching(/Caused by: [^]*email/)]);
  });

  it("gives a message of nestjs-i18n in the request's language", async () => {
    class Loader extends I18nLoader {
      languages = async () => ['en', 'de'];
      load = async () => ({
        en: {},
        de: { rules: { short: '{property}: mindestens {constraints.0}' } },
      });
    }
    const own = await start(platform, {
      imports: [
        I18nModule.forRoot({
          fallbackLanguage: 'en',
          loader: Loader,
          loaderOptions: {},
          resolvers: [new QueryResolver(['lang'])],
          disableMiddleware: platform === 'node',
        }),
      ],
      controllers: [SignupsController],
    });
    expect((await own.post('/i18n?lang=de', SUBMITTED)).body.errors[1]).toMatchObject({
      field: 'password',
      message: 'password: mindestens 8',
    });
  });

  it("keeps a middleware's own 4xx, but not an HTTP client's or a handler's", async () => {
    const jwt = expressjwt({ secret: 'test', algorithms: ['HS256'] });
    const failWith = (error: object) => (_: any, __: any, next: any) => next(error);
    const upstream = (_: any, __: any, next: any) =>
      void axios.get(`${app.url}/teapot`, { proxy: false }).catch(next);
    const own = await start(platform, {
      controllers: [routes({ handler: throwing(() => ({ status: 401 })), bound: () => 1 })],
      middleware: (consumer) =>
        consumer.apply(throwing(() => ({ statusCode: 402 }))).forRoutes('bound'),
      setup: (nest) => {
        nest.use('/jwt', jwt);
        nest.use('/exposed', failWith({ status: 403, expose: true, message: 'Members only' }));
        nest.use('/upstream', upstream);
      },
    });
    const answers = await Promise.all(
      ['jwt', 'exposed', 'bound', 'upstream', 'handler'].map((path) => own.get(`/${path}`)),
    );
    expect(answers.map(({ status, body }) => [status, body.message])).toEqual([
      [401, 'Unauthorized'],
      [403, 'Members only'],
      [402, 'Payment Required'],
      [500, 'Internal server error'],
      [500, 'Internal server error'],
    ]);
  });
});

it.each([undefined, () => ({ statusCode: 429, error: 'Slow down', message: 'from 10.0.0.1' })])(
  'keeps the 429 of @fastify/rate-limit',
  async (errorResponseBuilder) => {
    const app = await start('fastify', {
      controllers: [routes({ one: () => 1 })],
      setup: (nest) =>
        nest.register(rateLimit, { max: 1, timeWindow: 60_000, errorResponseBuilder }),
    });
    await app.get('/one');
    expect(await app.get('/one')).toMatchObject({
      status: 429,
      body: { message: 'Too Many Requests', meta: { retry_after: expect.any(Number) } },
    });
  },
);

it('warns of a parameter that ICU text takes for a quotation', async () => {
  const messages = {
    en: { paid: "Order '{number}' is paid.", fine: "Order ''{number}'' '{'ok'}'" },
  };
  await start('express', { options: { i18n: { messages } } });
  defineError({ code: 'paid', status: 409, message: "L'{item} est payé" });
  expect(logs.warnings).toEqual([
    expect.stringMatching(/^i18n.messages.en.paid: .* ''\{number\}''/),
    expect.stringMatching(/^defineError\("paid"\): .* shows \{item\} as it is/),
  ]);
});
