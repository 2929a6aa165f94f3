import { setTimeout as sleep } from 'node:timers/promises';
import {
  Body,
  ClassSerializerInterceptor,
  Controller,
  ForbiddenException,
  Get,
  Post,
  Query,
  UseInterceptors,
} from '@nestjs/common';
import {
  envelopes,
  Formats,
  KeyCasePipe,
  Page,
  Reply,
  TransformService,
  UseEnvelope,
  UseTransformer,
} from 'nest-api-response';
import { beforeEach, expect, it } from 'vitest';
import { logs, onOnePlatform, serve } from '../support/app';
import { readCsv } from '../support/readers';
import { routes, streamOf, throwing } from '../support/routes';

let events: string[];
beforeEach(() => {
  events = [];
});

class City {
  secret = 'secret';
  mayor = Promise.resolve({ name: 'Mayor', secret: 'secret' });
  constructor(readonly id: number) {}
  get name() {
    return `City ${this.id}`;
  }
}
const cities = (count: number) => Array.from({ length: count }, (_, at) => new City(at + 1));
const loading =
  (name: string, one: (parent: any, context: any) => unknown) =>
  async (parents: any[], context: any) => {
    events.push(`${name} ${parents.length}`);
    await sleep(1);
    events.push(`${name} done`);
    return parents.map((parent) => one(parent, context));
  };

class RegionTransformer {
  type = 'regions';
  relations = {
    country: {
      transformer: () => (country: any) => ({ id: country.id, type: 'state' }),
      load: loading('country', () => ({ id: 'NO' })),
      default: true,
    },
    cities: {
      transformer: () => CityTransformer,
      load: loading('cities', (_region, context) =>
        cities(Number(context.request.headers.size ?? 2)),
      ),
    },
  };
  async transform(region: any) {
    return { id: region.id, name: 'North' };
  }
}
class CityTransformer {
  type = 'cities';
  relations = {
    region: {
      transformer: () => RegionTransformer,
      load: loading('region', (city) => (city.id === 3 ? null : { id: 9 })),
    },
    sights: {
      transformer: () => (sight: string) => sight.toUpperCase(),
      load: loading('sights', () => ['fjord']),
    },
    mayor: { transformer: () => (mayor: any) => ({ name: mayor.name }) },
    broken: { transformer: () => RegionTransformer, load: () => [] },
  };
  transform(city: City) {
    return { id: city.id, name: city.name };
  }
}

@UseTransformer((pet: any) => ({ id: 1, kind: pet.constructor.name }))
class Pet {
  secret = 'secret';
}
class Dog extends Pet {}
class FishTransformer {
  transform = () => ({ id: 2, swims: true });
}
@UseTransformer(FishTransformer)
class Fish extends Pet {}

class Money {
  constructor(readonly cents: number) {}
}
class PendingQuery {}

const table = {
  one: () => new City(1),
  none: () => null,
  holes: () => [null, new City(1)],
  'list/:count': (context: any) =>
    Page.of(cities(Number(context.request.params.count)), { page: 1, perPage: 100 }),
  stream: () => streamOf(cities(1200)),
  known: (context: any) => void events.push(`handler ${context.includes.join()}`),
  fixed: [
    UseTransformer(CityTransformer, {
      with: ['region'],
      without: ['region.country', 'sights'],
      only: ['name'],
    }),
    () => new City(1),
  ],
  replied: () => Reply.ok(new Dog()).withTransformer(() => 'reply'),
  routed: [UseTransformer(() => 'route'), () => new Dog()],
  columns: [
    Formats({ format: 'csv', columns: ['id', 'name', 'region.id', 'region.name'] }),
    () => new City(1),
  ],
  api: [
    UseEnvelope(envelopes.jsonApi),
    () => Page.of(cities(3), { page: 1, perPage: 3, total: 4 }),
  ],
};
const Models = routes({
  pets: () => [new Dog(), new Fish(), { plain: true }],
  deep: () => ({ owner: { pets: [new Dog()] }, wrapped: { toJSON: () => ({ pet: new Fish() }) } }),
  details: throwing(() => new ForbiddenException({ message: 'No', pet: new Dog() })),
  'api-pets': [UseEnvelope(envelopes.jsonApi), () => [new Dog(), new Fish()]],
  'api-scalar': [UseEnvelope(envelopes.jsonApi), () => 7],
  money: [Formats('json', 'csv'), () => [{ price: new Money(150), parts: { net: new Money(5) } }]],
  query: () => new PendingQuery(),
});
const converters = [
  { from: Money, to: async ({ cents }: Money) => (cents / 100).toFixed(2) },
  {
    from: PendingQuery,
    to: () => Page.of([new Dog(), new Money(1)], { page: 1, perPage: 2, total: 2 }),
  },
];

onOnePlatform('transformers', (platform) => {
  const Cities = routes(table, UseTransformer(CityTransformer), Formats('json', 'csv', 'xml'));
  const app = serve(platform, {
    controllers: [Cities, Models],
    options: { converters, limits: { includedObjects: 2000 } },
  });
  const serialized = serve(platform, {
    controllers: [
      routes(table, UseTransformer(CityTransformer), UseInterceptors(ClassSerializerInterceptor)),
    ],
  });

  it('gets the real instances, also beside the class serializer, and skips null', async () => {
    for (const each of [app, serialized]) {
      expect([
        await each.data('/one'),
        await each.data('/none'),
        await each.data('/holes'),
      ]).toEqual([{ id: 1, name: 'City 1' }, null, [null, { id: 1, name: 'City 1' }]]);
    }
  });

  it('includes to-one, to-many, nested, default and lazy relations', async () => {
    expect(await app.data('/one?include=region.cities,%20sights,mayor')).toEqual({
      id: 1,
      name: 'City 1',
      sights: ['FJORD'],
      mayor: { name: 'Mayor' },
      region: {
        id: 9,
        name: 'North',
        country: { id: 'NO', type: 'state' },
        cities: [
          { id: 1, name: 'City 1' },
          { id: 2, name: 'City 2' },
        ],
      },
    });
  });

  it('loads each relation once, and siblings side by side', async () => {
    expect((await app.data('/list/100?include=region,sights'))[2].region).toBeNull();
    expect(events.slice(0, 2)).toEqual(['region 100', 'sights 100']);
    expect(events.filter((event) => !event.endsWith('done'))).toEqual([
      'region 100',
      'sights 100',
      'country 99',
    ]);
  });

  it('loads once for each batch of a stream', async () => {
    const rows = readCsv((await app.get('/stream.csv?include=sights')).bytes);
    expect([rows.length, rows[1200]]).toEqual([1201, ['1200', 'City 1200', '["FJORD"]']]);
    expect(events.filter((event) => !event.endsWith('done'))).toEqual([
      'sights 500',
      'sights 500',
      'sights 200',
    ]);
  });

  it('knows the includes before the handler, and refuses unknown ones before it', async () => {
    await app.get('/known?include=region');
    const { status, body } = await app.get('/known?include=region.secret');
    expect([status, body.errors[0].field, body.errors[0].message]).toEqual([
      422,
      'include',
      'include must name only these relations under region: region.country, region.cities',
    ]);
    expect(events).toEqual(['handler region,region.country']);
  });

  it('obeys with, without and only, which a client cannot widen', async () => {
    expect(await app.data('/fixed?fields=id,name')).toEqual({
      name: 'City 1',
      region: { id: 9, name: 'North' },
    });
    expect((await app.get('/fixed?include=sights')).status).toBe(422);
  });

  it('refuses includes that are too deep or expand too far', async () => {
    expect(
      (await app.get('/one?include=region.cities.region.cities.region.cities')).body.errors[0]
        .message,
    ).toContain('at most 5 relations deep');
    expect(await app.get('/one?include=region.cities.region.cities', { size: 100 })).toMatchObject({
      status: 422,
      body: {
        errors: [{ field: 'include', message: expect.stringContaining('at most 2000 objects') }],
      },
    });
  });

  it('names a load that gives the wrong number of values', async () => {
    expect((await app.get('/one?include=broken')).status).toBe(500);
    expect(logs.errors[0]).toContain(
      'CityTransformer.relations.broken.load returned 0 values for 1 parents',
    );
  });

  it('narrows fields by path or type, in every format, and never widens', async () => {
    expect(
      await app.data(
        '/one?fields=name,secret,__proto__&include=region&fields[regions]=name&fields[region.country]=id',
      ),
    ).toEqual({ name: 'City 1', region: { name: 'North', country: { id: 'NO' } } });
    expect((await app.get('/one.xml?fields=id')).text).toContain('<data><id>1</id></data>');
    expect((await app.get('/columns?fields=name&include=region&fields[region]=id')).text).toBe(
      '\uFEFFname,region.id\r\nCity 1,9\r\n',
    );
  });

  it("prefers a Reply's transformer to the route's, and that to the model's", async () => {
    expect([await app.data('/replied'), await app.data('/routed')]).toEqual(['reply', 'route']);
  });

  it('binds a model at any depth, in subclasses, mixed lists and error details', async () => {
    const [dog, fish] = [
      { id: 1, kind: 'Dog' },
      { id: 2, swims: true },
    ];
    expect(await app.data('/pets?include=nothing&fields=id')).toEqual([dog, fish, { plain: true }]);
    expect(await app.data('/deep')).toEqual({ owner: { pets: [dog] }, wrapped: { pet: fish } });
    expect((await app.get('/details')).body.errors[0].details).toEqual({ pet: dog });
  });

  it('converts returned and nested values', async () => {
    expect((await app.get('/money.csv')).text).toBe('\uFEFFprice,parts.net\r\n1.50,0.05\r\n');
    expect((await app.get('/query')).body).toMatchObject({
      data: [{ kind: 'Dog' }, '0.01'],
      meta: { pagination: { total: 2 } },
    });
  });

  it('writes JSON:API with each resource once', async () => {
    const { body, headers } = await app.get(
      '/api?include=region.cities&fields[regions]=name,cities&fields[cities]=name,region',
    );
    const region = { data: { type: 'regions', id: '9' } };
    expect(headers['content-type']).toBe('application/vnd.api+json');
    expect(body.data).toEqual(
      [1, 2, 3].map((id) => ({
        type: 'cities',
        id: String(id),
        attributes: { name: `City ${id}` },
        relationships: { region: id === 3 ? { data: null } : region },
      })),
    );
    expect(body.included).toEqual([
      {
        type: 'regions',
        id: '9',
        attributes: { name: 'North' },
        relationships: {
          cities: {
            data: [
              { type: 'cities', id: '1' },
              { type: 'cities', id: '2' },
            ],
          },
        },
      },
      { type: 'country', id: 'NO', attributes: { type_value: 'state' } },
    ]);
    expect(body.links.next).toContain('page%5Bnumber%5D=2');
    expect((await app.get('/api?include=x')).body.errors).toMatchObject([
      { status: '400', source: { parameter: 'include' } },
    ]);
    expect((await app.data('/api-pets')).map(({ type }: any) => type)).toEqual(['things', 'fish']);
    expect((await app.get('/api-scalar')).body).toMatchObject({ data: null, meta: { data: 7 } });
  });

  it('does the same outside HTTP', async () => {
    const service = app.nest.get(TransformService);
    expect(
      await service.transform(cities(1), CityTransformer, { with: ['sights'], only: ['id'] }),
    ).toEqual([{ id: 1, sights: ['FJORD'] }]);
    expect(
      await service.transform({ pet: new Dog(), price: new Money(1) }, undefined, {
        only: ['kind'],
      }),
    ).toEqual({ pet: { kind: 'Dog' }, price: '0.01' });
    await expect(service.transform(1, CityTransformer, { with: ['x'] })).rejects.toThrow(
      '"x" is not a relation of CityTransformer',
    );
  });
});

@Controller()
class KeysController {
  @Post() camel(@Body(new KeyCasePipe('camel')) body: unknown) {
    return body;
  }
  @Get() snake(@Query(new KeyCasePipe('snake')) query: unknown) {
    return query;
  }
}

onOnePlatform('KeyCasePipe', (platform) => {
  const app = serve(platform, { controllers: [KeysController] });

  it('converts keys at any depth, and no values', async () => {
    expect(
      (await app.post('/', { first_name: 'a_b', _id: 1, line_items: [{ 'unit-price': 1 }] })).body
        .data,
    ).toEqual({ firstName: 'a_b', _id: 1, lineItems: [{ unitPrice: 1 }] });
    expect(await app.data('/?userID=1&parseHTMLText=2')).toEqual({
      user_id: '1',
      parse_html_text: '2',
    });
  });

  it('refuses keys that collide, __proto__, and endless nesting', async () => {
    expect(
      (await app.post('/', { a: [{ first_name: 1, firstName: 2 }] })).body.errors,
    ).toMatchObject([{ field: 'a.0.firstName', rule: 'uniqueKey' }]);
    expect((await app.get('/?__PROTO__=1')).body.errors).toMatchObject([{ rule: 'forbiddenKey' }]);
    expect((await app.post('/', `${'['.repeat(5000)}${']'.repeat(5000)}`)).status).toBe(422);
  });
});
