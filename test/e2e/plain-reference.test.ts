import * as fc from 'fast-check';
import {
  ApiException,
  defineEnvelope,
  Deprecated,
  Formats,
  HttpCache,
  Page,
  Reply,
  type ResponseContext,
  slot,
  UseEnvelope,
} from 'nest-api-response';
import { tap } from 'rxjs';
import { expect, it, onTestFinished, vi } from 'vitest';
import { type AppSpec, onPlatforms, type Platform, start } from '../support/app';
import {
  compute,
  expectedResponse,
  type Member,
  NOW,
  type RequestCase,
  type RouteCase,
  type Shape,
} from '../support/plain-reference';
import { PLATFORMS } from '../support/platforms';
import { sampleCases } from '../support/properties';
import { routes } from '../support/routes';

/*
 * Each route has its envelope cut into text, and skips the steps that it cannot need. Whatever the envelope, the options,
 * the data and the request, its bytes and headers must be those of a reference that does neither.
 */

const [APPS, ROUTES, REQUESTS] = [6, 12, 6];

const maybe = <T>(arbitrary: fc.Arbitrary<T>) => fc.option(arbitrary, { nil: undefined, freq: 2 });
const rarely = fc.nat(3).map((number) => number === 0);

const texts = fc.oneof(
  fc.string(),
  fc.string({ unit: 'binary' }),
  fc.constantFrom('"', '\\', '\n', '\u007f', '\u2028', '\ud800', 'a\udfff', '</script>', 'Łódź 😀'),
);
const keys = fc.constantFrom('a', 'b', 'data', 'total', 'é"\\', '', '0', '12', '-1', 'toJSON');

class Money {
  constructor(readonly cents: number) {}
  toJSON(key: string) {
    return this.cents % 3 === 0 ? undefined : `${this.cents} under ${key}`;
  }
}

const { data } = fc.letrec<{ data: unknown }>((tie) => ({
  data: fc.oneof(
    { maxDepth: 2 },
    fc.oneof(texts, fc.double(), fc.boolean(), fc.constantFrom(null, undefined), fc.bigInt()),
    fc.date(),
    fc.nat().map((cents) => new Money(cents)),
    // Long enough to be encoded before it is hashed.
    texts.map((text) => `${text}é`.repeat(700)),
    fc.array(tie('data'), { maxLength: 3 }),
    fc.dictionary(keys, tie('data'), { maxKeys: 3, noNullPrototype: true }),
  ),
}));
const metas = fc.dictionary(keys, fc.oneof(texts, fc.integer()), {
  minKeys: 1,
  maxKeys: 3,
  noNullPrototype: true,
});

const SLOTS =
  'data message status code locale traceId timestamp version path pagination meta errors details debug';

const { shape } = fc.letrec<{ shape: Shape; member: Member }>((tie) => ({
  shape: fc.oneof(
    { maxDepth: 2 },
    {
      weight: 8,
      arbitrary: fc.record({ slot: fc.constantFrom(...SLOTS.split(' ')), orNull: rarely }),
    },
    {
      weight: 3,
      arbitrary: fc.record({ constant: fc.oneof(texts, fc.double(), fc.constant(null)) }),
    },
    { weight: 1, arbitrary: fc.constant({ computed: true as const }) },
    { weight: 1, arbitrary: fc.record({ list: fc.array(tie('shape'), { maxLength: 3 }) }) },
    { weight: 8, arbitrary: fc.array(tie('member'), { maxLength: 5 }).map(toObjectShape) },
  ),
  member: fc.oneof(
    { weight: 5, arbitrary: fc.record({ key: keys, value: tie('shape') }) },
    {
      weight: 1,
      arbitrary: fc.record({ spread: fc.constantFrom('meta', 'pagination', 'details') }),
    },
  ),
}));

/** As in an object literal, each key stands once, and those that are indexes come first. */
function toObjectShape(members: Member[]): Shape {
  const nameOf = (member: Member) => ('key' in member ? member.key : `...${member.spread}`);
  return {
    members: Object.values(Object.fromEntries(members.map((each) => [nameOf(each), each]))),
  };
}

const withData = fc.tuple(shape, fc.nat(5), rarely).map(([other, place, isBare]): Shape => {
  if (isBare) return { slot: 'data' };
  const members = 'members' in other ? other.members : [{ key: 'other', value: other }];
  return toObjectShape(members.toSpliced(place, 0, { key: 'result', value: { slot: 'data' } }));
});

const messages = texts.filter((text) => text.trim() !== '');
const requests: fc.Arbitrary<RequestCase> = fc.record({
  method: fc.constantFrom('GET', 'GET', 'GET', 'HEAD'),
  traceId: fc.stringMatching(/^[\w.:=+/@-]{20,40}$/),
  addedMeta: maybe(metas),
  result: fc.oneof(
    { weight: 3, arbitrary: fc.record({ kind: fc.constant('data'), data }) },
    fc.record({
      kind: fc.constant('reply'),
      data,
      status: fc.constantFrom(200, 201, 202),
      message: messages,
    }),
    fc.record({ kind: fc.constant('page'), data: fc.array(data, { maxLength: 5 }) }),
    fc.record({
      kind: fc.constant('error'),
      status: fc.constantFrom(404, 409, 503),
      message: messages,
      details: maybe(metas),
    }),
  ),
});

const routeCases = fc.record({
  success: withData,
  failure: shape,
  indent: fc.constantFrom(undefined, undefined, undefined, undefined, 2),
  hasCsv: rarely,
  maxAge: fc.constantFrom(undefined, undefined, 60),
  isDeprecated: rarely,
  requests: fc.array(requests, { minLength: REQUESTS, maxLength: REQUESTS }),
});

const appCases = fc.record({
  keyCase: fc.constantFrom('snake', 'camel'),
  version: maybe(fc.constant('v3')),
  meta: fc.oneof({ weight: 3, arbitrary: fc.constant(undefined) }, metas),
  hasCors: rarely,
  hasEtags: rarely.map((isOff) => !isOff),
  // These three change nothing that is sent, but each brings back a step that is otherwise skipped.
  hasInterceptor: fc.boolean(),
  hasConverter: rarely,
  watchesBodies: rarely,
  routes: fc.array(routeCases, { minLength: ROUTES, maxLength: ROUTES }),
});
type AppCase = typeof appCases extends fc.Arbitrary<infer Case> ? Case : never;

function toTemplate(node: Shape): any {
  const slots = slot as Record<string, any>;
  if ('constant' in node) return node.constant;
  if ('computed' in node) return slot.from(compute);
  if ('slot' in node) return node.orNull ? slots[node.slot].orNull : slots[node.slot];
  if ('list' in node) return node.list.map(toTemplate);
  const parts = node.members.map((member) =>
    'key' in member ? { [member.key]: toTemplate(member.value) } : slots[member.spread],
  );
  return Object.assign({}, ...parts);
}

function decorate({ success, failure, indent, hasCsv, maxAge, isDeprecated }: RouteCase) {
  return [
    UseEnvelope(defineEnvelope({ success: toTemplate(success), failure: toTemplate(failure) })),
    (hasCsv || indent) && Formats({ format: 'json', indent }, ...(hasCsv ? ['csv'] : [])),
    maxAge && HttpCache({ maxAge }),
    isDeprecated && Deprecated({ since: '2026-01-01' }),
  ].filter(Boolean);
}

function answer({ result, addedMeta }: RequestCase, context: ResponseContext) {
  if (addedMeta) context.addMeta(addedMeta);
  if (result.kind === 'data') return result.data;
  if (result.kind === 'page') return Page.of(result.data, { page: 2, perPage: 5, total: 12 });
  if (result.kind === 'reply')
    return Reply.ok(result.data).withStatus(result.status).withMessage(result.message);
  const { status, message, details } = result;
  throw new ApiException({ status, code: 'own_code', message, details });
}

function toSpec(platform: Platform, app: AppCase): AppSpec {
  const { keyCase, version, meta } = app;
  const table = app.routes.map((route, index) => [
    `route${index}`,
    [
      ...decorate(route),
      (context: ResponseContext) =>
        answer(route.requests[Number(context.request.headers['x-case'])], context),
    ],
  ]);
  const converters = app.hasConverter ? [{ from: WeakSet, to: () => 'never' }] : undefined;
  return {
    options: { keyCase, version, meta: meta && (() => meta), converters },
    controllers: [routes(Object.fromEntries(table))],
    setup: (nest) => {
      const server = nest.getHttpAdapter().getInstance();
      if (platform === 'express') server.set('etag', app.hasEtags).disable('x-powered-by');
      if (app.hasCors) nest.enableCors();
      if (app.hasInterceptor)
        nest.useGlobalInterceptors({
          intercept: (_: unknown, next: any) => next.handle().pipe(tap({})),
        });
      if (!app.watchesBodies) return;
      if (platform === 'fastify')
        return server.addHook(
          'preSerialization',
          async (_: unknown, __: unknown, body: unknown) => body,
        );
      nest.use((_: unknown, response: any, next: () => void) => {
        response.send = response.send.bind(response);
        next();
      });
    },
  };
}

onPlatforms('a response', async (platform) => {
  const seed = 7 + PLATFORMS.indexOf(platform);
  const apps = await sampleCases(appCases, { seed, numRuns: APPS, unbiased: true });

  it.each(apps)('is that of the plain reference, in random app %#', async (app) => {
    vi.useFakeTimers({ toFake: ['Date'], now: NOW });
    onTestFinished(() => void vi.useRealTimers());
    const client = await start(platform, toSpec(platform, app));
    for (const [index, route] of app.routes.entries()) {
      for (const [at, request] of route.requests.entries()) {
        const path = `/route${index}`;
        const send = (more: object) =>
          client.send(request.method, path, {
            'x-case': at,
            'x-request-id': request.traceId,
            ...more,
          });
        const { status, headers, bytes } = await send({});
        const { date: _date, connection: _connection, etag, ...others } = headers;
        const isTagged = status < 400 && /^W\/"[\w-]{27}"$/.test(etag);
        const expected = expectedResponse(platform, app, route, request, path);
        const about = fc.stringify({ ...app, routes: { ...route, requests: request } });
        expect(
          {
            status,
            text: bytes.toString(),
            headers: { ...others, etag: isTagged ? 'weak' : etag },
          },
          about,
        ).toEqual(expected);
        if (!isTagged) continue;
        const again = await send({ 'if-none-match': etag, 'x-request-id': 'another' });
        expect([again.status, again.text], about).toEqual([304, '']);
      }
    }
  });
});
