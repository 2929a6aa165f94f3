import { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { CacheInterceptor, CacheModule } from '@nestjs/cache-manager';
import {
  ClassSerializerInterceptor,
  Controller,
  Get,
  Header,
  Res,
  Sse,
  UseInterceptors,
} from '@nestjs/common';
import {
  envelopes,
  Formats,
  inTransaction,
  Page,
  Reply,
  UseEnvelope,
  UseTransformer,
} from 'nest-api-response';
import * as rx from 'rxjs';
import { describe, expect, it, vi } from 'vitest';
import { logs, onPlatforms, serve, start } from '../support/app';
import { IS_NEST_12 } from '../support/platforms';
import { readCsv } from '../support/readers';
import { routes, streamOf, throwing } from '../support/routes';

/* Each transformer here adds a mark to the name, so a second run shows as well as a missing one. */

class User {
  hash = 'secret';
  name = 'Ada';
  constructor(readonly id = 1) {}
}
const view = ({ id, name }: any) => ({ id, name: `${name}!` });
const shown = (id = 1) => ({ id, name: 'Ada!' });

@UseTransformer(view)
class Account extends User {}

class UserView {
  constructor(
    readonly id: number,
    readonly name: string,
  ) {}
}
const classView = ({ id, name }: any) => new UserView(id, `${name}!`);

/** Its transformer gives a model of its own class. */
@UseTransformer(({ name }: any) => Object.assign(new Tag(), { name: `${name}!` }))
class Tag {
  name = 'new';
}

const interceptor = (work: (results: rx.Observable<any>) => unknown) => ({
  intercept: (_: unknown, next: any): any => work(next.handle()),
});
const piping = (...operators: any[]) => interceptor((results: any) => results.pipe(...operators));
const answering = (make: () => unknown) => interceptor(() => rx.of(make()));
const recovering = (make: () => unknown) => piping(rx.catchError(() => rx.of(make())));
const failing = throwing(() => new Error('down'));
const lines = (text: string) =>
  text
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));

onPlatforms('a stream on a route without @Formats()', (platform) => {
  let isClosed = false;
  const users = () => [new User(1), new User(2)];
  const STREAMS: Record<string, any[]> = {
    generator: [UseTransformer(view), () => streamOf(users())],
    plainRows: [UseTransformer(view), () => streamOf(structuredClone(users()))],
    models: [() => streamOf([new Account(1), new Account(2)])],
    readable: [UseTransformer(view), () => Readable.from(users())],
    web: [UseTransformer(view), () => (ReadableStream as any).from(users())],
    awaited: [UseTransformer(async (user: any) => view(user)), () => streamOf(users())],
    reply: [() => Reply.ok(streamOf(users())).withTransformer(view)],
    transaction: [UseTransformer(view), () => inTransaction((read) => read(streamOf(users())))],
    noEnvelope: [UseEnvelope(envelopes.none), UseTransformer(view), () => streamOf(users())],
    serialized: [
      UseInterceptors(ClassSerializerInterceptor),
      () => streamOf([new Account(1), new Account(2)]),
    ],
    wrapped: [
      UseInterceptors(piping(rx.map((data) => ({ data })))),
      UseTransformer(view),
      () => streamOf(users()),
    ],
    substitute: [
      UseInterceptors(answering(() => streamOf(users()))),
      UseTransformer(view),
      failing,
    ],
  };
  const app = serve(platform, {
    controllers: [
      routes({
        ...STREAMS,
        mixed: [UseTransformer(view), () => streamOf(['a', Buffer.from('b'), new User()])],
        page: [
          () => ({
            items: [new Account()],
            [Symbol.asyncIterator]: () => streamOf([new Account()]),
          }),
        ],
        failing: [UseTransformer(() => JSON.parse('{')), () => streamOf(users())],
        quiet: [
          UseTransformer(view),
          () => {
            const destroy = (_: unknown, done: any) => ((isClosed = true), done());
            const stream = new Readable({ objectMode: true, read() {}, destroy });
            return (stream.push(new User()), stream);
          },
        ],
      }),
    ],
  });
  const nestAlone = serve(platform, {
    options: false,
    controllers: [routes({ rows: () => streamOf([shown(1), shown(2)]) })].map((Things) => {
      // The package's parameter decorator needs the package.
      Reflect.deleteMetadata('__routeArguments__', Things, 'rows');
      return Things;
    }),
  });

  describe.runIf(IS_NEST_12)('on Nest 12', () => {
    it.each(Object.keys(STREAMS))('sends /%s as Nest sends the transformed rows', async (path) => {
      const [ours, nests] = [await app.get(`/${path}`), await nestAlone.get('/rows')];
      expect(lines(ours.text)).toEqual([shown(1), shown(2)]);
      expect([ours.text, ours.headers['content-type']]).toEqual([
        nests.text,
        nests.headers['content-type'],
      ]);
    });

    it('leaves text and bytes untouched', async () => {
      expect((await app.get('/mixed')).text).toBe(`ab${JSON.stringify(shown())}\n`);
    });

    it('answers 500 if the transformer fails', async () => {
      expect(await app.get('/failing')).toMatchObject({ status: 500, body: { success: false } });
    });

    it('closes a quiet source when the client leaves', async () => {
      (await app.open('/quiet')).destroy();
      await vi.waitFor(() => expect(isClosed).toBe(true), 10_000);
    });
  });

  it('transforms an iterable that has fields, which Nest 11 sends as JSON', async () => {
    expect(JSON.parse((await app.get('/page')).text)).toEqual(
      IS_NEST_12 ? shown() : { items: [shown()] },
    );
  });
});

onPlatforms("an interceptor's own answer", (platform) => {
  const memoryCache = (copy = (value: unknown) => value) => {
    let stored: unknown;
    return interceptor((results) =>
      stored ? rx.of(stored) : results.pipe(rx.tap((value) => (stored = copy(value)))),
    );
  };
  class RecoveringCache extends CacheInterceptor {
    override async intercept(context: any, next: any) {
      return (await super.intercept(context, next)).pipe(rx.catchError(() => rx.of(new User())));
    }
  }
  class Wrapper {
    constructor(readonly user: unknown) {}
  }
  const user = () => new User();
  const SUBSTITUTES: Record<string, [interceptors: any[], handler: any, data: unknown]> = {
    of: [[answering(user)], failing, shown()],
    caught: [[recovering(user)], failing, shown()],
    late: [
      [piping(rx.timeout({ first: 10, with: () => rx.of(user()) }))],
      () => sleep(200),
      shown(),
    ],
    afterResult: [[recovering(user), piping(rx.tap(failing))], () => new User(2), shown()],
    list: [[answering(() => [user(), { id: 2 }, null])], failing, [shown(), { id: 2 }, null]],
    reply: [[answering(() => Reply.ok(user()))], failing, shown()],
    page: [[answering(() => Page.of([user()], { page: 1, perPage: 1 }))], failing, [shown()]],
    insideSerializer: [[ClassSerializerInterceptor, recovering(user)], failing, shown()],
    frozen: [[Object.freeze(answering(user))], failing, shown()],
    cacheSubclass: [[ClassSerializerInterceptor, RecoveringCache], failing, shown()],
    replaced: [[piping(rx.map(user))], () => new User(2), shown()],
    appended: [
      [piping(rx.map((list: any[]) => [...list, new User(2)]))],
      () => [user()],
      [shown(), shown(2)],
    ],
    asEntity: [
      [piping(rx.map((data) => Object.assign(Object.create(User.prototype), data)))],
      user,
      shown(),
    ],
    plain: [[recovering(() => ({ isDown: true }))], failing, { isDown: true }],
    rewrapped: [[piping(rx.map((data) => new Wrapper(data)))], user, { user: shown() }],
    revived: [[piping(rx.map((data) => Object.assign(new UserView(0, ''), data)))], user, shown()],
  };
  const CACHES: Record<string, () => any> = {
    memory: () => memoryCache(),
    json: () => memoryCache((value) => JSON.parse(JSON.stringify(value))),
    nest: () => CacheInterceptor,
  };

  describe.each([
    ['one format', []],
    ['several formats', [Formats('json', 'csv')]],
  ])('on a route of %s', (_name, formats: any[]) => {
    const runs = vi.fn();
    const counted = (make: () => unknown) => () => (runs(), make());
    const table = Object.fromEntries([
      ...Object.entries(SUBSTITUTES).map(([path, [interceptors, handler]]) => [
        path,
        [UseInterceptors(...interceptors), UseTransformer(view), handler],
      ]),
      ...Object.entries(CACHES).flatMap(([name, cache]) => [
        [`${name}/one`, [UseInterceptors(cache()), UseTransformer(classView), counted(user)]],
        [
          `${name}/list`,
          [UseInterceptors(cache()), UseTransformer(classView), counted(() => [user()])],
        ],
        [`${name}/models`, [UseInterceptors(cache()), counted(() => ({ tags: [new Tag()] }))]],
      ]),
    ]);
    const app = serve(platform, {
      imports: [CacheModule.register()],
      controllers: [routes(table, ...formats)],
    });

    it.each(Object.entries(SUBSTITUTES))('transforms /%s once', async (path, [, , data]) => {
      expect(await app.data(`/${path}`)).toEqual(data);
    });

    it.each(Object.keys(CACHES))('does not transform a hit of the %s cache again', async (name) => {
      runs.mockClear();
      const expected = { one: shown(), list: [shown()], models: { tags: [{ name: 'new!' }] } };
      for (const [path, data] of Object.entries(expected))
        expect([await app.data(`/${name}/${path}`), await app.data(`/${name}/${path}`)]).toEqual([
          data,
          data,
        ]);
      expect(runs, 'each second answer is a hit').toHaveBeenCalledTimes(3);
    });

    it.runIf(formats.length > 0)('hides the same fields in csv', async () => {
      expect(readCsv((await app.get('/caught.csv')).bytes)).toEqual([
        ['id', 'name'],
        ['1', 'Ada!'],
      ]);
    });
  });

  it('does not keep the status and meta of a result that it has replaced', async () => {
    const app = await start(platform, {
      controllers: [
        routes({
          user: [
            UseInterceptors(recovering(user), piping(rx.tap(failing))),
            UseTransformer(view),
            () => Reply.accepted(user()).withMeta({ job: 1 }),
          ],
        }),
      ],
    });
    const { status, body } = await app.get('/user');
    expect([status, body.data, body.meta.job]).toEqual([200, shown(), undefined]);
  });
});

onPlatforms('a route that answers by itself', (platform) => {
  @Controller()
  @UseTransformer(view)
  class EventsController {
    @Sse('shared') shared() {
      return rx.of({ data: new User() }, { data: { progress: 1 } }, { data: '"done"' });
    }
    @Sse('own') @UseTransformer(view) own() {
      return rx.of({ data: structuredClone(new User()), type: 'user', id: '7' });
    }
    @Get('response') @UseTransformer(view) response(@Res() response: any) {
      response.send({});
    }
  }
  @Controller()
  class ModelsController {
    @Sse('models') @UseInterceptors(ClassSerializerInterceptor) models() {
      return rx.of({ data: { by: new Account() } });
    }
  }
  const eventsIn = (text: string) =>
    [...text.matchAll(/^data: (.*)$/gm)].map(([, data]) => JSON.parse(data));

  it('transforms server-sent events, and warns of a transformer beside @Res()', async () => {
    const app = await start(platform, { controllers: [EventsController, ModelsController] });
    expect(eventsIn((await app.get('/shared')).text)).toEqual([shown(), { progress: 1 }, 'done']);
    expect(eventsIn((await app.get('/models')).text)).toEqual([{ by: shown() }]);
    const { text } = await app.get('/own');
    expect([eventsIn(text), text]).toEqual([
      [shown()],
      expect.stringMatching(/event: user\nid: 7/),
    ]);
    expect(logs.warnings).toEqual([
      expect.stringMatching(/^EventsController.response answers by itself.* hides nothing/),
    ]);
  });
});

onPlatforms('JSON text under a JSON Content-Type', (platform) => {
  const json = Header('Content-Type', 'application/json');
  const NUMBERS = '{"id":12345678901234567890,"ratio":0.12345678901234567891,"far":1e400,"n":1.5}';
  const app = serve(platform, {
    controllers: [
      routes({
        text: [json, (context: any) => context.request.query.text],
        unlabelled: () => '{"id":1}',
        reply: () => Reply.ok('[1]').withHeader('Content-Type', 'application/x+json'),
        transformed: [json, UseTransformer(view), () => JSON.stringify(new User())],
        numbers: [json, () => NUMBERS],
        none: [json, UseEnvelope(envelopes.none), () => '{ "id": 1 }'],
      }),
    ],
  });
  const dataOf = (text: string) => app.data(`/text?text=${encodeURIComponent(text)}`);

  it('is the object or the list that it stands for', async () => {
    for (const text of ['{"id":1}', ' [1, {"a": "12345678901234567890"}]', '{"__proto__":{"a":1}}'])
      expect(JSON.stringify(await dataOf(text))).toBe(JSON.stringify(JSON.parse(text)));
    expect([await app.data('/reply'), await app.data('/transformed')]).toEqual([[1], shown()]);
  });

  it('keeps every digit', async () => {
    expect((await app.get('/numbers')).text).toContain(`"data":${NUMBERS},`);
  });

  it('stays text if it is no object, or has no such type or no envelope', async () => {
    for (const text of ['12', 'null', '"a"', '{broken']) expect(await dataOf(text)).toBe(text);
    expect(await app.data('/unlabelled')).toBe('{"id":1}');
    expect((await app.get('/none')).text).toBe('{ "id": 1 }');
  });
});
