import { CacheInterceptor, CacheModule } from '@nestjs/cache-manager';
import { ClassSerializerInterceptor, ConflictException, UseInterceptors } from '@nestjs/common';
import { ApiOkResponse, ApiProperty, DocumentBuilder, SwaggerModule } from '@nestjs/swagger';
import { Exclude, Expose } from 'class-transformer';
import * as fc from 'fast-check';
import { Keyv } from 'keyv';
import {
  ApiException,
  envelopes,
  Formats,
  Page,
  Reply,
  UseEnvelope,
  UseTransformer,
} from 'nest-api-response';
import { describeResponses } from 'nest-api-response/openapi';
import { map } from 'rxjs';
import { expect } from 'vitest';
import { sampleCases } from './properties';
import { logs, type Platform, start } from './app';
import { readKeysAndValues, readXlsx, valuesOf } from './readers';
import { routes, streamOf, throwing } from './routes';

/* Plants a secret under random nestings, and looks for it in all that an app sends. */

export const SECRET = 'hunter2';

/** A value beside the secret that must be sent, or else an empty body would pass for a safe one. */
const PUBLIC = 'public-name';
/** The same, in what holds the value: a nesting, the route's own data, or an error's message. */
const OUTER = 'outer-name';

export class Money {
  constructor(readonly cents: number) {}
}

/** A value that hides its secret, if the route has what it `needs`. */
export interface Hider {
  make: () => unknown;
  /** A text of the value that stays visible. */
  shows: string;
  /** Nest's serializer ignores toJSON, so with it only the other ways of hiding hold. */
  needs?: 'serializer' | 'no serializer';
}

export const accountView = ({ id, name }: any) => ({ id, name, shown: 'yes' });

@UseTransformer(accountView)
export class Account {
  id = 1;
  name = PUBLIC;
  hash = SECRET;
}

class Excluding {
  id = 2;
  name = PUBLIC;
  @Exclude() hash = SECRET;
  price = new Money(1);
}

class Spreading extends Excluding {
  toJSON() {
    return Object.assign({}, this);
  }
}

class Omitting {
  id = 3;
  name = PUBLIC;
  hash = SECRET;
  price = new Money(2);
  toJSON() {
    return { id: this.id, name: this.name, price: this.price };
  }
}

class Masked {
  text = SECRET;
  toJSON() {
    return '***';
  }
}

const HIDERS: Record<string, Hider> = {
  model: { make: () => new Account(), shows: PUBLIC },
  exclude: { make: () => new Excluding(), shows: PUBLIC, needs: 'serializer' },
  spreading: { make: () => new Spreading(), shows: PUBLIC, needs: 'serializer' },
  omitting: { make: () => new Omitting(), shows: PUBLIC, needs: 'no serializer' },
  masked: { make: () => new Masked(), shows: '***', needs: 'no serializer' },
};

class Holder {
  id = 4;
  label = OUTER;
  price = new Money(3);
  constructor(readonly held: unknown) {}
}

class Showing extends Holder {
  toJSON() {
    return Object.assign({}, this);
  }
}

/** As an ORM does it: the copies have no classes. */
class Flattening extends Holder {
  toJSON() {
    return {
      id: this.id,
      label: this.label,
      price: this.price,
      held: JSON.parse(JSON.stringify(this.held)),
    };
  }
}

class Getting {
  id = 5;
  label = OUTER;
  readonly #held: unknown;
  constructor(held: unknown) {
    this.#held = held;
  }
  @Expose() get held() {
    return this.#held;
  }
}

const NESTINGS: Record<string, (held: unknown) => unknown> = {
  object: (held) => ({ id: 6, label: OUTER, held }),
  list: (held) => [null, held],
  set: (held) => new Set([held]),
  map: (held) => new Map([['held', held]]),
  instance: (held) => new Holder(held),
  toJSON: (held) => new Showing(held),
  flattening: (held) => new Flattening(held),
  getter: (held) => new Getting(held),
};

class RowView {
  @ApiProperty() id!: number;
  @ApiProperty() held!: object;
  @ApiProperty() [SECRET]!: string;
}

class RowTransformer {
  readonly view = RowView;
  transform(row: any) {
    return { id: row.id, held: 'transformed', [SECRET]: SECRET };
  }
}

const FORMATS = ['json', 'ndjson', 'csv', 'xml', 'yaml', 'msgpack', 'text', 'html', 'xlsx'];
const adding = (make: () => unknown) => ({
  intercept: (_: unknown, next: any) =>
    next.handle().pipe(map((rows: any) => rows.map((row: any) => ({ ...row, added: make() })))),
});

const ownRow = () => ({ id: 1, label: OUTER });

const PLACES: Record<string, (make: () => unknown) => any[]> = {
  data: (make) => [make],
  page: (make) => [() => Page.of([make(), make()], { page: 1, perPage: 2, total: 2 })],
  stream: (make) => [() => streamOf([make(), make()])],
  meta: (make) => [() => Reply.ok(ownRow()).withMeta({ held: make() })],
  addedMeta: (make) => [(context: any) => (context.addMeta({ held: make() }), ownRow())],
  details: (make) => [throwing(() => new ConflictException({ message: OUTER, held: make() }))],
  ownDetails: (make) => [
    throwing(() => new ApiException({ status: 409, message: OUTER, details: make() })),
  ],
  interceptor: (make) => [UseInterceptors(adding(make)), () => [ownRow()]],
  streamedInterceptor: (make) => [UseInterceptors(adding(make)), () => streamOf([ownRow()])],
  only: (make) => [
    UseTransformer(RowTransformer as any, { only: ['id', 'held'] }),
    ApiOkResponse({ type: RowView }),
    () => [{ id: 1, held: make() }],
  ],
};

interface Case {
  /** From the innermost to the outermost. */
  nestings: string[];
  place: string;
  cache: boolean;
  envelope: string;
}

/** The formats that write the whole envelope. The others have only the data, and most send an error as JSON. */
const WITH_ENVELOPE = ['json', 'xml', 'yaml', 'msgpack'];
const ERRORS_AS_JSON = ['ndjson', 'csv', 'xlsx'];

/** Only the class serializer shows what these hold. JSON has `{}` for a Set or a Map, and no getter. */
const isOpaque = (nesting: string) => ['set', 'map', 'getter'].includes(nesting);

/** Whether the planted value must be sent, by the rules of docs/hiding.md. */
function isSent({ nestings, place, cache, envelope }: Case, isSerialized: boolean, format: string) {
  if (/meta/i.test(place) && (envelope === 'bare' || !WITH_ENVELOPE.includes(format))) return false;
  // Only the first format runs the handler, and a cache's hit has no meta that was added to the context.
  if (place === 'addedMeta' && cache && format !== FORMATS[0]) return false;
  if (/details/i.test(place) && format === 'text') return false;
  if (!isSerialized || place === 'details') return !nestings.some(isOpaque);
  // toJSON runs before the serializer outside the data, and in the data if it holds a model with a transformer.
  const flattened = nestings.lastIndexOf('flattening');
  return !nestings.slice(0, flattened + 1).some(isOpaque);
}

/** The texts that an answer must have. Only a route whose whole data is an opaque Set or Map has none. */
function expectedTexts(testCase: Case, hider: Hider, isSerialized: boolean, format: string) {
  if (testCase.place === 'only') return ['transformed'];
  const isWholeData = ['data', 'page', 'stream'].includes(testCase.place);
  const outermost = testCase.nestings.findLast((name) => name !== 'list');
  const hasOuter = !isWholeData || (outermost && !['set', 'map'].includes(outermost));
  return [
    ...(hasOuter ? [OUTER] : []),
    ...(isSent(testCase, isSerialized, format) ? [hider.shows] : []),
  ];
}

const keyOf = (table: object) => fc.constantFrom(...Object.keys(table));

export async function huntSecrets(platform: Platform, seed: number, count: number, own = HIDERS) {
  const cases = await sampleCases(
    fc.record({
      hider: keyOf(own),
      nestings: fc.array(keyOf(NESTINGS), { maxLength: 3 }),
      place: keyOf(PLACES),
      serializer: fc.boolean(),
      cache: fc.boolean(),
      envelope: fc.constantFrom('standard', 'jsonApi', 'bare'),
      query: fc.constantFrom('', `?fields=id,held,hash,${SECRET.toUpperCase()}`),
    }),
    { seed, numRuns: count },
  );
  const hasSerializer = ({ hider, serializer }: (typeof cases)[number]) =>
    own[hider].needs ? own[hider].needs === 'serializer' : serializer;
  const table = cases.map((each, index) => {
    const { hider, nestings, place, cache, envelope } = each;
    const { needs, make } = own[hider];
    const interceptors = [
      ...(cache ? [CacheInterceptor] : []),
      ...(hasSerializer(each) ? [ClassSerializerInterceptor] : []),
    ];
    // In the data, class-transformer itself misses an @Exclude() within a Map.
    const isLibrarys = needs === 'serializer' && !/meta|details/i.test(place);
    const nested = () =>
      nestings.reduce(
        (held, name) => NESTINGS[isLibrarys && name === 'map' ? 'set' : name](held),
        make(),
      );
    const decorators = [
      UseEnvelope((envelopes as any)[envelope]),
      UseInterceptors(...interceptors),
    ];
    return [`case${index}`, [...decorators, ...PLACES[place](nested)]];
  });
  const app = await start(platform, {
    imports: [CacheModule.register({ stores: [new Keyv()] })],
    controllers: [routes(Object.fromEntries(table), Formats(...FORMATS))],
    options: seed % 2 ? { converters: [{ from: Money, to: ({ cents }: any) => cents }] } : {},
  });

  const sent = new Set<string>();
  for (const [index, each] of cases.entries()) {
    for (const format of FORMATS) {
      const { status, bytes } = await app.exchange('GET', `/case${index}.${format}${each.query}`);
      const isSheet = format === 'xlsx' && status === 200;
      const text = isSheet ? JSON.stringify(valuesOf((await readXlsx(bytes))[0])) : String(bytes);
      const where = `${format} ${JSON.stringify(each)} ${logs.errors.join()}`;
      expect(status, where).toBe(/details/i.test(each.place) ? 409 : 200);
      expect(text, where).not.toContain(SECRET);
      const sentAs = status === 409 && ERRORS_AS_JSON.includes(format) ? 'json' : format;
      const read = (await readKeysAndValues(sentAs, bytes)).join(' ');
      expect(read, where).not.toContain(SECRET);
      const { shows } = own[each.hider];
      for (const expected of expectedTexts(each, own[each.hider], hasSerializer(each), format))
        expect(read, where).toContain(expected);
      if (read.includes(shows)) sent.add(format);
    }
  }
  expect(sent, 'the formats in which a planted value was seen').toEqual(new Set(FORMATS));
  expect(logs.errors).toEqual([]);
  const document = SwaggerModule.createDocument(app.nest, new DocumentBuilder().build());
  const described = JSON.stringify(describeResponses(app.nest, document));
  expect(described).not.toContain(SECRET);
  expect(described, 'the field that `only` leaves').toContain('"held"');
}
