import { NotFoundException, Version, VersioningType } from '@nestjs/common';
import {
  envelopes,
  Formats,
  HttpCache,
  Page,
  RawResponse,
  Reply,
  UseEnvelope,
} from 'nest-api-response';
import { expect, it } from 'vitest';
import { onPlatforms, start } from '../support/app';
import { routes, throwing } from '../support/routes';

const namesIn = (header = '') => header.toLowerCase().split(/,\s*/);
const cached = HttpCache({ maxAge: 60, public: true });

onPlatforms('browsers and caches', (platform) => {
  it('responds with a 304 to fetch(), which adds Cache-Control: no-cache to a conditional request', async () => {
    const table = {
      hashed: [cached, Formats('json', 'csv'), () => [{ id: 1 }]],
      tagged: () => Reply.ok(1).withETag('7'),
    };
    const app = await start(platform, { controllers: [routes(table)] });
    for (const path of ['/hashed', '/hashed.csv', '/tagged']) {
      const getStatus = async (tag: string) =>
        (await fetch(app.url + path, { headers: { 'if-none-match': tag } })).status;
      const { etag } = (await app.get(path)).headers;
      expect([await getStatus(etag), await getStatus('"other"')], path).toEqual([304, 200]);
    }
  });

  it("adds the package's headers to those that the app exposes, only under CORS", async () => {
    const controllers = [
      routes({
        page: [Formats('csv'), () => Page.of([1], { page: 1, perPage: 1, total: 2 })],
        missing: throwing(() => new NotFoundException()),
        raw: [RawResponse(), () => 1],
      }),
    ];
    const origin = 'https://app.example.com';
    const app = await start(platform, {
      controllers,
      setup: (nest) => nest.enableCors({ origin: [origin], exposedHeaders: ['X-Own', 'link'] }),
    });
    for (const path of ['/page', '/missing', '/raw', '/nowhere']) {
      const exposed = namesIn(
        (await app.get(path, { origin })).headers['access-control-expose-headers'],
      );
      expect(exposed).toEqual(
        expect.arrayContaining([
          'x-own',
          'link',
          'x-request-id',
          'content-disposition',
          'x-total-count',
        ]),
      );
      expect(exposed).toEqual([...new Set(exposed)]);
    }
    const { headers } = await app.get('/page', { origin: 'https://other.example.com' });
    expect(namesIn(headers['access-control-expose-headers'])).not.toContain('x-request-id');
  });

  it.each([
    [{ type: VersioningType.HEADER, header: 'X-Version' }, 'x-version', ''],
    [{ type: VersioningType.MEDIA_TYPE, key: 'v=' }, 'accept', 'application/json;v='],
    [
      { type: VersioningType.CUSTOM, extractor: (request: any) => request.headers['x-api'] },
      'x-api',
      '',
    ],
  ])('varies with, and tags, the version of %j', async (versioning, header, prefix) => {
    const table = { auto: [cached, () => 1], own: [cached, () => Reply.ok(1).withETag('a')] };
    const versioned = Object.entries(table).map(([path, entry]) => [
      path,
      [Version(['1', '2']), ...entry],
    ]);
    const app = await start(platform, {
      options: { envelope: envelopes.bare },
      controllers: [routes(Object.fromEntries(versioned))],
      setup: (nest) => nest.enableVersioning(versioning),
    });
    for (const path of ['/auto', '/own']) {
      const { headers } = await app.get(path, { [header]: `${prefix}1` });
      const statusOf = async (version: number) =>
        (await app.get(path, { [header]: prefix + version, 'if-none-match': headers.etag })).status;
      expect(namesIn(headers.vary)).toContain(header);
      expect([await statusOf(1), await statusOf(2)]).toEqual([304, 200]);
    }
  });

  it('varies with, and tags, the language and the envelope', async () => {
    const choose = Object.assign(
      ({ headers }: any) => (headers['x-style'] ? envelopes.bare : envelopes.standard),
      { candidates: [envelopes.standard, envelopes.bare] },
    );
    const app = await start(platform, {
      options: {
        i18n: { messages: { en: {}, de: {} }, locale: ({ headers }: any) => headers['x-language'] },
      },
      controllers: [routes({ own: [UseEnvelope(choose), () => Reply.ok(1).withETag('v1')] })],
    });
    const { headers } = await app.get('/own');
    expect([headers.etag, namesIn(headers.vary)]).toEqual([
      '"v1"',
      ['accept-language', 'x-language', 'x-style'],
    ]);
    const statusWith = async (more: object) =>
      (await app.get('/own', { 'if-none-match': '"v1"', ...more })).status;
    expect([
      await statusWith({}),
      await statusWith({ 'accept-language': 'de' }),
      await statusWith({ 'x-style': 'bare' }),
    ]).toEqual([304, 200, 200]);
  });
});
