import { Catch, Module, UseGuards, UseInterceptors } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { ExpressAdapter } from '@nestjs/platform-express';
import { Test } from '@nestjs/testing';
import express from 'express';
import {
  ApiResponseModule,
  type ApiResponseOptions,
  envelopes,
  Formats,
  List,
  ResponseContext,
  UseTransformer,
} from 'nest-api-response';
import { describe, expect, it, onTestFinished } from 'vitest';
import { logger, logs, onPlatforms, start } from '../support/app';
import { Client } from '../support/client';
import { adapterFor, IS_NEST_12 } from '../support/platforms';
import { routes, throwing } from '../support/routes';

const Things = routes({
  thing: [
    Formats('json', 'csv'),
    UseGuards({ canActivate: () => true }),
    UseInterceptors({ intercept: (_: unknown, next: any) => next.handle() }),
    UseTransformer(({ id }: any) => ({ id: id + 1 })),
    () => ({ id: 1, hash: 'secret' }),
  ],
  broken: throwing(() => new Error('a secret')),
  list: [List({ sort: ['id'] }), () => [{ id: 1 }]],
});

async function clientOf(server: any) {
  await new Promise((resolve) => server.once('listening', resolve));
  onTestFinished(() => void server.close());
  return Object.assign(new Client(), { port: server.address().port });
}

// Nest 11 answers every URL that is not the first app's with a 404.
const SHARED = IS_NEST_12 ? ['an Express instance', 'an adapter'] : [];

describe.each([...SHARED, 'a parent app'])('two apps on %s', (shared) => {
  const OPTIONS: Record<string, ApiResponseOptions> = {
    a: { debug: true, version: 'a', traceId: { header: 'X-A' } },
    b: { version: 'b', traceId: { header: 'X-B' }, errors: { methodNotAllowed: true } },
  };

  it.each(['ab', 'ba'])('keep their own options, made in the order %s', async (order) => {
    const server = express();
    const one = new ExpressAdapter(server);
    for (const name of order) {
      @Module({ imports: [ApiResponseModule.forRoot(OPTIONS[name])], controllers: [Things] })
      class AppModule {}
      const adapter =
        shared === 'an adapter'
          ? one
          : new ExpressAdapter(shared === 'a parent app' ? express() : server);
      const app = await NestFactory.create(AppModule, adapter, { logger });
      if (shared === 'a parent app') server.use(`/${name}`, adapter.getInstance());
      else app.setGlobalPrefix(name);
      app.use(shared === 'a parent app' ? '/' : `/${name}`, (request: any, _: any, next: any) => {
        ResponseContext.of(request).addMeta({ by: name });
        next();
      });
      await app.init();
      onTestFinished(() => app.close());
    }
    const client = await clientOf(server.listen(0, '127.0.0.1'));

    for (const name of order) {
      const answers = [
        await client.get(`/${name}/thing`),
        await client.get(`/${name}/broken`),
        await client.get(`/${name}/nowhere`),
        await client.post(`/${name}/thing`),
        await client.post(`/${name}/thing`, '{'),
      ];
      expect(answers.map(({ status }) => status)).toEqual([
        200,
        500,
        404,
        name === 'b' && shared !== 'a parent app' ? 405 : 404,
        400,
      ]);
      expect(answers[0].body).toMatchObject({ data: { id: 2 }, meta: { by: name } });
      for (const { status, body, headers } of answers) {
        expect([body.meta.version, 'debug' in body.meta]).toEqual([
          name,
          name === 'a' && status > 200,
        ]);
        expect(['x-a', 'x-b'].filter((header) => header in headers)).toEqual([`x-${name}`]);
      }
      expect((await client.get(`/${name}/thing.csv`)).text).toBe('\uFEFFid\r\n2\r\n');
    }
  });
});

onPlatforms('apps in one process', (platform) => {
  it("do not take stacks for another's debug option", async () => {
    let stack: string | undefined;
    @Catch()
    class Watching {
      catch(error: Error, host: any) {
        stack = error.stack;
        host.switchToHttp().getResponse().status(400).send('');
      }
    }
    const debugging = await start(platform, { controllers: [Things], options: { debug: true } });
    const other = await start(platform, {
      controllers: [Things],
      setup: (nest) => nest.useGlobalFilters(new Watching()),
    });
    expect((await debugging.get('/list?sort=x')).body.meta.debug.stack).toContain('    at ');
    await other.get('/list?sort=x');
    expect(stack).toMatch(/^\w+Exception[^\n]*$/);
  });

  describe.each([
    ['bare', ApiResponseModule, true],
    ['configured', ApiResponseModule.forRoot({ envelope: envelopes.standard }), true],
    ['compiled once', ApiResponseModule, false],
  ])('from one testing module, %s,', (_name, module, compilesAgain) => {
    it.each([true, false])('each work, with the last one closed: %s', async (closes) => {
      const builder = Test.createTestingModule({ imports: [module], controllers: [Things] });
      const first = await builder.compile();
      const clients: Client[] = [];
      for (let run = 0; run < 3; run++) {
        const compiled = run > 0 && compilesAgain ? await builder.compile() : first;
        const app = compiled.createNestApplication(await adapterFor(platform), { logger });
        await app.listen(0, '127.0.0.1');
        clients.push(Object.assign(new Client(), { port: app.getHttpServer().address().port }));
        for (const client of clients) {
          expect(await client.data('/thing')).toEqual({ id: 2 });
          expect((await client.get('/thing.csv')).text).toBe('\uFEFFid\r\n2\r\n');
          expect((await client.get('/nowhere')).body.errors[0].code).toBe('not_found');
          expect((await client.post('/thing', '{')).body.errors[0].code).toBe('bad_request');
        }
        if (closes) await (clients.pop(), app.close());
        else onTestFinished(() => app.close());
      }
      expect([logs.errors, logs.warnings]).toEqual([[], []]);
    });
  });
});
