import { CACHE_MANAGER, CacheInterceptor, CacheModule } from '@nestjs/cache-manager';
import {
  ClassSerializerInterceptor,
  ConflictException,
  SerializeOptions,
  UseInterceptors,
} from '@nestjs/common';
import { RouteSchema } from '@nestjs/platform-fastify';
import { ApiOkResponse, ApiProperty, DocumentBuilder, SwaggerModule } from '@nestjs/swagger';
import { Exclude, Expose, instanceToPlain, Transform } from 'class-transformer';
import { Keyv } from 'keyv';
import {
  ApiException,
  envelopes,
  Formats,
  Reply,
  UseEnvelope,
  UseTransformer,
} from 'nest-api-response';
import { describeResponses } from 'nest-api-response/openapi';
import { map, tap } from 'rxjs';
import { describe, expect, it } from 'vitest';
import { logs, onPlatforms, serve, start } from '../support/app';
import { routes, streamOf, throwing } from '../support/routes';
import { Money, SECRET } from '../support/secrets';

@UseTransformer(({ id, name }: any) => ({ id, name, label: `#${id}` }))
class Member {
  hash = SECRET;
  constructor(
    readonly id = 1,
    readonly name = `Member ${id}`,
  ) {}
}
const shown = (id = 1) => ({ id, name: `Member ${id}`, label: `#${id}` });

class Team {
  owner = new Member();
  members = [new Member(2), new Member(3), new Member(4)];
  constructor(private readonly show: (team: Team) => unknown) {
    Object.defineProperty(this, 'show', { enumerable: false });
  }
  toJSON() {
    return this.show(this);
  }
}

class Person {
  id = 1;
  first = 'Ada';
  @Expose({ name: 'family' }) last = 'King';
  @Expose() @Transform(({ value }) => value.toFixed(2)) score = 1;
  @Expose() @Transform(({ obj }) => `${obj.first[0]}${obj.last[0]}`) initials?: string;
  readonly #hash = SECRET;
  @Expose() get label() {
    return `${this.first} ${this.last}`;
  }
  @Expose() get hash() {
    return this.#hash;
  }
}

class Hiding {
  id = 1;
  hash = SECRET;
  toJSON() {
    return { id: this.id };
  }
}

class Spreading {
  @Exclude() hash = SECRET;
  price = new Money(5);
  toJSON() {
    return Object.assign({}, this);
  }
}

class Serializing {
  @Exclude() hash = SECRET;
  @Transform(({ value }) => value / 100) total = 500;
  owner = new Member();
  toJSON() {
    return instanceToPlain(this);
  }
}

const around = (operator: any) =>
  UseInterceptors({ intercept: (_: unknown, next: any) => next.handle().pipe(operator) });
const serialized = UseInterceptors(ClassSerializerInterceptor);
const same = (row: unknown) => row;
const copy = (model: object) => ({ ...model });

onPlatforms('hidden data', (platform) => {
  const app = serve(platform, {
    options: { converters: [{ from: Money, to: ({ cents }: any) => `${cents}c` }] },
    controllers: [
      routes({
        copied: () => new Team(({ owner }) => ({ owner: copy(owner) })),
        reordered: () =>
          new Team(({ members }) => ({ members: [copy(members[2]), copy(members[0])] })),
        renamed: () => new Team(({ owner }) => ({ data: { boss: copy(owner) } })),
        narrow: () => new Team(({ owner }) => ({ owner: { id: owner.id, hash: owner.hash } })),
        collections: [
          serialized,
          () => ({ set: new Set([new Member()]), map: new Map([['a', new Member()]]) }),
        ],
        added: [around(map((data: any) => ({ ...data, by: new Member() }))), () => ({ id: 1 })],
        attached: [serialized, around(tap((data: any) => (data.by = new Member()))), () => ({})],
        owned: [around(tap()), UseTransformer(same), () => ({ by: new Member() })],
        spreading: [serialized, () => new Spreading()],
        serializing: [serialized, () => new Serializing()],
        homeMade: [around(map((data) => instanceToPlain(data))), () => new Spreading()],
        only: [serialized, UseTransformer(same, { only: ['id', 'label'] }), () => [new Person()]],
        onlyHomeMade: [
          around(map((data) => instanceToPlain(data))),
          UseTransformer(same, { only: ['label', 'score', 'first', 'last'] }),
          () => new Person(),
        ],
        person: [serialized, UseTransformer(same), () => new Person()],
        conflict: [
          serialized,
          throwing(
            () =>
              new ConflictException({
                message: 'Taken',
                user: new Hiding(),
                url: new URL('https://example.com/a'),
                order: new Serializing(),
                person: new Person(),
                seen: new Set([SECRET]),
              }),
          ),
        ],
        typed: [
          serialized,
          SerializeOptions({ type: Spreading }),
          throwing(
            () => new ConflictException({ plain: { hash: 'plain' }, made: new Spreading() }),
          ),
        ],
        page: () => Reply.ok({ text: '<script>' }).withHeader('Content-Type', 'text/html'),
        sheet: [
          Formats('csv'),
          () => Reply.ok([{ a: 1 }]).withHeader('Content-Type', 'image/svg+xml'),
        ],
        hal: () => Reply.ok({}).withHeader('Content-Type', 'application/hal+json'),
        markup: () => Reply.ok('<b>Hi</b>').withHeader('Content-Type', 'text/html'),
        forged: throwing(() => new Error('a\n    at b\n[Nest] LOG \x1b[2J', { cause: 'c\nd' })),
      }),
    ],
  });

  it.each([
    ['copied', { owner: shown() }],
    ['reordered', { members: [shown(4), shown(2)] }],
    ['renamed', { data: { boss: shown() } }],
    ['narrow', { owner: { id: 1 } }],
    ['collections', { set: [shown()], map: { a: shown() } }],
    ['added', { id: 1, by: shown() }],
    ['attached', { by: shown() }],
    ['owned', { by: { id: 1, name: 'Member 1', hash: SECRET } }],
    ['spreading', { price: '5c' }],
    ['serializing', { total: 5, owner: shown() }],
    ['homeMade', { price: '5c' }],
    ['only', [{ id: 1, label: 'Ada King' }]],
    ['only?fields=hash,label', [{ label: 'Ada King' }]],
    [
      'onlyHomeMade',
      { first: 'Ada', family: 'King', score: '1.00', initials: 'AK', label: 'Ada King' },
    ],
    ['person?fields=initials', { initials: 'AK' }],
    ['person?fields=family,score', { family: 'King', score: '1.00' }],
    ['person?fields=first,last,score', { first: 'Ada', family: 'King', score: '1.00' }],
  ])('/%s has what its rules leave', async (path, data) => {
    expect(await app.data(`/${path}`)).toEqual(data);
  });

  it("shows no more in an exception's details than Nest alone, and obeys the serializer", async () => {
    expect((await app.get('/conflict')).body.errors[0].details).toEqual({
      user: { id: 1 },
      url: 'https://example.com/a',
      order: { total: 5, owner: shown() },
      person: { id: 1, first: 'Ada', family: 'King', score: '1.00', initials: 'AK' },
      seen: {},
    });
  });

  it("does not take a plain object in details for the route's type", async () => {
    expect((await app.get('/typed')).body.errors[0].details).toEqual({
      plain: { hash: 'plain' },
      made: { price: '5c' },
    });
  });

  it.each([
    ['page', 'application/json'],
    ['sheet', 'text/csv'],
    ['hal', 'application/hal+json'],
    ['markup', 'text/html'],
  ])('labels /%s as %s', async (path, type) => {
    const { headers, text } = await app.get(`/${path}`);
    expect(headers['content-type']).toContain(type);
    expect(text === '<b>Hi</b>').toBe(path === 'markup');
  });

  it("lets no error's message forge a line in the log", async () => {
    await app.get('/forged');
    const lines = [...logs.errors, ...logs.stacks].join('\n').split('\n');
    expect(lines[1]).toBe('Error: a\\n    at b\\n[Nest] LOG \\u001b[2J');
    expect(lines.slice(2).filter((line) => !line.startsWith('    at '))).toEqual([
      'Caused by: c\\nd',
    ]);
  });

  it("shares nothing through a cache that a relation has loaded for the request's user", async () => {
    class Notes {
      relations = {
        mine: {
          transformer: () => same,
          load: (rows: unknown[], { request }: any) => rows.map(() => request.headers['x-user']),
        },
        all: { transformer: () => same, load: (rows: unknown[]) => rows.map(() => 'all') },
      };
      transform = same;
    }
    const cached = await start(platform, {
      imports: [CacheModule.register({ stores: [new Keyv()] })],
      controllers: [
        routes({ notes: [UseTransformer(Notes), () => ({})] }, UseInterceptors(CacheInterceptor)),
      ],
    });
    for (const mine of ['ann', 'bob'])
      expect(await cached.data('/notes?include=mine', { 'x-user': mine })).toEqual({ mine });
    await cached.get('/notes?include=all');
    expect((await cached.get('/notes?include=all')).headers['x-cache']).toBe('HIT');
  });

  it.each(['{', '"x"', '{"status":"sno"}', '{"meta":"s{"}', '{"paging":1}', '{"headers":1}', 7])(
    'takes a cache entry with the extras %s for a miss',
    async (extras) => {
      const cached = await start(platform, {
        imports: [CacheModule.register({ stores: [new Keyv()] })],
        controllers: [routes({ one: () => 'ran' }, UseInterceptors(CacheInterceptor))],
      });
      const entry = { $nestApiResponse: 1, extras, variant: '', data: 'stored' };
      await cached.nest.get(CACHE_MANAGER).set('/one', entry);
      expect(await cached.data('/one')).toBe('ran');
      // Only the extras made it a miss.
      await cached.nest.get(CACHE_MANAGER).set('/one', { ...entry, extras: '{}' });
      expect(await cached.data('/one')).toBe('stored');
    },
  );
});

describe("under Fastify's schemas", () => {
  const objectOf = (properties: object) => ({ type: 'object', properties });
  const text = { type: 'string' };
  const user = objectOf({ id: { type: 'integer' } });
  const schema = (status: string, response: object) =>
    RouteSchema({ response: { [status]: response } });
  const taken = { message: 'Taken', user: { id: 1, hash: SECRET }, hash: SECRET };
  const app = serve('fastify', {
    controllers: [
      routes({
        conflict: [
          schema('4xx', { ...objectOf({ message: text, user }), required: ['message'] }),
          throwing(() => new ConflictException(taken)),
        ],
        contract: [
          schema(
            '4xx',
            objectOf({ message: text, errors: { items: objectOf({ details: user }) } }),
          ),
          throwing(() => new ApiException({ status: 409, details: taken.user })),
        ],
        own: [
          schema('200', objectOf({ message: text, data: user })),
          () => ({ message: 'Hi', data: taken.user }),
        ],
        wrapped: [
          schema('200', objectOf({ message: text, data: user })),
          () => ({ id: 1, message: SECRET, data: SECRET }),
        ],
        big: [schema('200', user), Formats('json', 'csv'), () => ({ id: 9007199254740993n })],
        bigRows: [schema('200', user), Formats('csv'), () => streamOf([{ id: 9007199254740993n }])],
        getter: [schema('200', objectOf({ label: text })), () => new Person()],
      }),
    ],
  });

  it("hides in an error's details what the schema omits", async () => {
    expect((await app.get('/conflict')).body.errors[0].details).toEqual({ user: { id: 1 } });
    expect((await app.get('/contract')).body.errors[0].details).toEqual({ id: 1 });
  });

  it('wraps what Nest alone would send', async () => {
    expect(await app.data('/own')).toEqual({ message: 'Hi', data: { id: 1 } });
    expect(await app.data('/wrapped')).toEqual({ id: 1 });
    expect(await app.data('/getter')).toEqual({ label: 'Ada King' });
    expect((await app.get('/big')).text).toContain('"data":{"id":9007199254740993}');
    for (const path of ['/big.csv', '/bigRows'])
      expect((await app.get(path)).text).toBe('\uFEFFid\r\n9007199254740993\r\n');
  });
});

it.each(['standard', 'jsonApi'] as const)('lists no hidden name in a %s document', async (name) => {
  class Vault {
    @ApiProperty() secretCode!: string;
  }
  class UserEntity {
    @ApiProperty() secretHash!: string;
    @ApiProperty() vault!: Vault;
  }
  class UserView {
    @ApiProperty() id!: number;
    @ApiProperty() secretMail!: string;
  }
  class GroupView {
    @ApiProperty() title!: string;
  }
  class Groups {
    view = GroupView;
    relations = { secretAdmins: { transformer: () => same } };
    transform = same;
  }
  class Users {
    view = UserView;
    relations = {
      group: { transformer: () => Groups },
      secretFriends: { transformer: () => same },
    };
    transform = same;
  }
  const options = { only: ['id'], without: ['secretFriends', 'group.secretAdmins'] };
  const table = {
    user: [UseTransformer(Users as any, options), ApiOkResponse({ type: UserEntity }), same],
    declared: [UseTransformer(same, { only: ['id'] }), ApiOkResponse({ type: [UserView] }), same],
  };
  const { nest } = await start('express', {
    controllers: [routes(table, UseEnvelope(envelopes[name]))],
  });
  const given = SwaggerModule.createDocument(nest, new DocumentBuilder().build());
  const document = JSON.stringify(describeResponses(nest, given));
  expect(document.match(/secret\w+|UserEntity|Vault/g)).toBeNull();
  expect(document).toContain('"group"');
});
