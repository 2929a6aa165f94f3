import {
  Controller,
  createParamDecorator,
  Get,
  Module,
  Next,
  Param,
  ParseIntPipe,
  Scope,
  SetMetadata,
  UseGuards,
  UseInterceptors,
} from '@nestjs/common';
import { Reflector } from '@nestjs/core';
import { envelopes, Formats, Reply, UseEnvelope } from 'nest-api-response';
import { finalize, NEVER } from 'rxjs';
import { expect, it, vi } from 'vitest';
import { onPlatforms, start } from '../support/app';
import { IS_NEST_12 } from '../support/platforms';
import { routes } from '../support/routes';

const passing = { intercept: (_: unknown, next: any) => next.handle() };
const Role = createParamDecorator((_, context) => [
  context.getHandler().name,
  new Reflector().get('role', context.getHandler()),
]);

onPlatforms("the app's handlers", (platform) => {
  it('get their own arguments only, and stay plain methods for the rest of the app', async () => {
    @Controller()
    class Things {
      @Get('rest/:id') rest(@Param('id') id: string, fallback = 'default', ...more: unknown[]) {
        return [id, fallback, more.filter(Boolean)];
      }
      @Get('inner') inner() {
        return 1;
      }
      @Get('outer') outer() {
        return this.inner() + 1;
      }
    }
    const app = await start(platform, { controllers: [Things] });
    expect([await app.data('/rest/7'), await app.data('/outer')]).toEqual([
      ['7', 'default', []],
      2,
    ]);
    expect([
      app.nest.get(Things).inner(),
      Object.getOwnPropertyNames(app.nest.get(Things)),
    ]).toEqual([1, []]);
  });

  // Under a tracer, Nest itself shows guards a wrapper.
  it.skipIf(process.env.OBSERVE)(
    'keep their identity for guards, and their name and metadata for decorators',
    async () => {
      @Controller()
      class Things {
        @Get()
        @SetMetadata('role', 'admin')
        @UseGuards({ canActivate: (context) => context.getHandler() === Things.prototype['show'] })
        show(@Role() role: unknown) {
          return role;
        }
      }
      expect(await (await start(platform, { controllers: [Things] })).data('/')).toEqual([
        'show',
        'admin',
      ]);
    },
  );

  it('are wrapped once, whichever apps and controllers share them', async () => {
    class Base {
      @Get() find() {
        return Reply.accepted(1);
      }
    }
    @Controller('plain')
    class Plain extends Base {}
    @Controller({ path: 'scoped', scope: Scope.REQUEST })
    class Scoped extends Base {}
    @Controller('intercepted')
    @UseInterceptors(passing)
    class Intercepted extends Base {}
    @Module({ controllers: [Plain] })
    class Again {}
    const spec = {
      controllers: [Plain, Scoped, Intercepted],
      imports: platform !== 'fastify' ? [Again] : [],
    };
    const apps = await Promise.all([
      start(platform, spec),
      start(platform, spec),
      start(platform, { ...spec, setup: (nest) => nest.useGlobalInterceptors(passing) }),
    ]);
    for (const app of apps) {
      for (const path of ['/plain', '/scoped', '/intercepted'])
        expect(await app.get(path)).toMatchObject({ status: 202, body: { data: 1 } });
    }
  });

  it.runIf(platform !== 'fastify')(
    'are wrapped when another has passed the request on',
    async () => {
      @Controller()
      class Things {
        @Get() first(@Next() next: () => void) {
          next();
        }
        @Get() second() {
          return 2;
        }
      }
      expect(await (await start(platform, { controllers: [Things] })).data('/')).toBe(2);
    },
  );

  it("give a pipe's error the route's envelope", async () => {
    @Controller()
    @UseEnvelope(envelopes.problemDetails)
    class Things {
      @Get(':id') find(@Param('id', ParseIntPipe) _id: number) {}
    }
    expect((await (await start(platform, { controllers: [Things] })).get('/x')).body).toMatchObject(
      { type: 'about:blank', status: 400 },
    );
  });

  const offers = IS_NEST_12 ? [[[]], [[Formats('csv')]]] : [[[]]];
  it.each(offers)('have their observable unsubscribed when the client leaves', async (formats) => {
    const [subscribed, ended] = [vi.fn(), vi.fn()];
    const app = await start(platform, {
      controllers: [
        routes({ wait: () => (subscribed(), NEVER.pipe(finalize(ended))) }, ...formats),
      ],
    });
    const leaving = new AbortController();
    const pending = fetch(`${app.url}/wait`, { signal: leaving.signal }).catch(() => undefined);
    await vi.waitFor(() => expect(subscribed).toHaveBeenCalled());
    leaving.abort();
    await pending;
    await vi.waitFor(() => expect(ended).toHaveBeenCalled());
  });
});
