import {
  BadRequestException,
  Body,
  Catch,
  Controller,
  Get,
  Header,
  NotFoundException,
  Post,
  Redirect,
  StreamableFile,
  UseGuards,
  ValidationPipe,
  VersioningType,
} from '@nestjs/common';
import { ThrottlerGuard, ThrottlerModule } from '@nestjs/throttler';
import { IsString } from 'class-validator';
import { envelopes, List, Page, RawResponse, Reply, UseEnvelope } from 'nest-api-response';
import { expectApi } from 'nest-api-response/testing';
import request from 'supertest';
import { expect, it } from 'vitest';
import { type AppSpec, logs, onOnePlatform, start } from '../support/app';
import { routes, throwing } from '../support/routes';
import { readPage, recipe } from './examples';

/* The sentences of the manual that say where a promise ends. */

const Cached = () => Header('Cache-Control', 'public, max-age=60');
const notFound = throwing(() => new NotFoundException());
const file = () => new StreamableFile(Buffer.from('a'));

class NewCity {
  @IsString() name!: string;
}

@Controller()
class CitiesController {
  @Get('cities')
  @List()
  list() {
    return [1, 2, 3, 4, 5].map((id) => ({ id }));
  }

  @Get('cities/1')
  findOne() {
    return { id: 1, name: 'Vila' };
  }

  @Post('v2/cities')
  @UseEnvelope(envelopes.problemDetails)
  add(@Body(ValidationPipe) _city: NewCity) {}
}

@Controller({ version: '1' })
class Versioned {
  @Get('one')
  @Cached()
  one() {
    return { id: 1 };
  }
}

onOnePlatform('migrating.md', (platform) => {
  const versioning = (options: object) => (app: any) => app.enableVersioning(options);
  const extractor = ({ headers }: any) => headers['x-version'];

  it.each([
    ['no set-up', undefined, {}],
    [
      'CORS',
      (app: any) => app.enableCors({ exposedHeaders: ['X-Own'] }),
      { 'access-control-expose-headers': expect.stringMatching(/^X-Own, X-Request-Id, /) },
    ],
    [
      'a version header',
      versioning({ type: VersioningType.HEADER, header: 'X-Version' }),
      { vary: 'X-Version' },
    ],
    [
      'a version in the media type',
      versioning({ type: VersioningType.MEDIA_TYPE, key: 'v=' }),
      { vary: 'Accept' },
    ],
    [
      'a version extractor',
      versioning({ type: VersioningType.CUSTOM, extractor }),
      { vary: 'x-version' },
    ],
  ])('names every header that is new with %s', async (_, setup, expected) => {
    const ask = async (options: AppSpec['options']) => {
      const app = await start(platform, { options, controllers: [Versioned], setup });
      const headers = { origin: 'http://a.test', accept: 'application/json;v=1', 'x-version': '1' };
      return app.get('/one', headers);
    };
    const [before, after] = [await ask(false), await ask({ envelope: envelopes.none })];
    const changed = Object.keys({ ...before.headers, ...after.headers }).filter(
      (name) => name !== 'date' && before.headers[name] !== after.headers[name],
    );
    expect([after.status, after.text]).toEqual([200, before.text]);
    expect(Object.fromEntries(changed.map((name) => [name, after.headers[name]]))).toEqual({
      'x-request-id': expect.any(String),
      ...expected,
    });
    for (const name of changed)
      expect(readPage('docs/migrating.md').toLowerCase()).toContain(`\n| \`${name}\``);
  });

  it('says that a catch-all filter gets a warning in step 1', async () => {
    @Catch()
    class Everything {
      catch() {}
    }
    await start(platform, {
      options: { envelope: envelopes.none },
      setup: (app) => app.useGlobalFilters(new Everything()),
    });
    expect(logs.warnings).toEqual([expect.stringContaining('Everything catches everything')]);
  });

  it("says that a validation's message is no longer a list", async () => {
    const heading = '3. Replace a hand-written interceptor and filter';
    @Controller()
    class Plain {
      @Post() add(@Body(ValidationPipe) _city: NewCity) {}
    }
    const { options } = await recipe('migrating', heading);
    const app = await start(platform, { options, controllers: [Plain] });
    expect((await app.post('/', {})).body).toMatchObject({
      statusCode: 400,
      message: 'Validation failed',
    });
  });
});

onOnePlatform('responses.md, errors.md and languages.md', (platform) => {
  it('say what a raw route loses, and what it keeps', async () => {
    const reported: unknown[] = [];
    class Reporter {
      report = (error: unknown) => reported.push(error);
    }
    const table = {
      reply: () => Reply.created({ id: 1 }, '/1'),
      page: () => Page.of([1], { page: 1, perPage: 1, total: 2 }),
      broken: throwing(() => new Error('Broken')),
    };
    const app = await start(platform, {
      options: {
        errors: { reporter: Reporter, map: [{ from: Error, to: () => new BadRequestException() }] },
      },
      controllers: [routes(table, RawResponse())],
    });
    const reply = await app.get('/reply');
    expect([reply.status, reply.body, reply.headers.location]).toEqual([200, { id: 1 }, undefined]);
    expect(reply.headers).toHaveProperty('x-request-id');
    expect((await app.get('/page')).headers).not.toHaveProperty('link');
    expect([(await app.get('/broken')).status, reported]).toEqual([500, []]);
  });

  it("say that a redirecting route's error has the usual shape", async () => {
    const app = await start(platform, {
      controllers: [routes({ old: [Redirect('/'), notFound] })],
    });
    expect((await app.get('/old')).body.errors).toMatchObject([{ code: 'not_found' }]);
  });

  it('say which responses name their language', async () => {
    const table = {
      one: [Cached(), () => 1],
      file,
      raw: [RawResponse(), () => 1],
      none: [UseEnvelope(envelopes.none), () => 1],
    };
    const app = await start(platform, {
      options: { i18n: { messages: { de: {} }, locale: ({ headers }) => String(headers.lang) } },
      controllers: [routes(table)],
    });
    const answers = await Promise.all(
      Object.keys(table).map((path) => app.get(`/${path}`, { lang: 'de' })),
    );
    expect(answers.map(({ headers }) => [headers['content-language'], headers.vary])).toEqual([
      ['de', 'Accept-Language, lang'],
      ...Array.from({ length: 3 }, () => [undefined, undefined]),
    ]);
  });
});

onOnePlatform('error-recipes.md', (platform) => {
  it.each([
    [undefined, true],
    ['short', false],
  ])('says that a throttler named %s has retry_after: %s', async (name, hasIt) => {
    const app = await start(platform, {
      imports: [ThrottlerModule.forRoot([{ name, ttl: 60_000, limit: 1 }])],
      controllers: [routes({ one: [UseGuards(ThrottlerGuard), () => 1] })],
    });
    await app.get('/one');
    const { status, body } = await app.get('/one');
    expect([status, 'retry_after' in body.meta]).toEqual([429, hasIt]);
  });
});

onOnePlatform('testing.md', (platform) => {
  it('shows assertions that pass, and the message of one that fails', async () => {
    const { nest: app, url } = await start(platform, { controllers: [CitiesController] });
    const { run } = await recipe(
      'testing',
      'Testing',
      async (name) => (name === './imagined-app' ? { app } : import(name)),
      (source) => `${source.replace('const page', 'export async function run() { const page')}}`,
    );
    await run();

    const [, message] = /```text\n(.*?)…/s.exec(readPage('docs/testing.md'))!;
    const response = await request(url).get('/cities/1');
    expect(() => expectApi(response).toHaveData({ name: 'Oslo' })).toThrow(message);
  });
});
