import { Controller, Header, Post, StreamableFile, UseGuards } from '@nestjs/common';
import {
  defineEnvelope,
  Deprecated,
  Formats,
  HttpCache,
  Page,
  Reply,
  slot,
  UseEnvelope,
} from 'nest-api-response';
import { expect, it } from 'vitest';
import { onPlatforms, serve } from '../support/app';
import { routes } from '../support/routes';

const stamped = defineEnvelope({
  success: { data: slot.data, at: slot.timestamp, id: slot.from(({ traceId }) => `LH-${traceId}`) },
  failure: slot.errors,
});
const shared = Reply.ok(1);
// A "macro" is a function that returns a Reply.
const queued = (job: string) =>
  Reply.accepted({ job })
    .withHeader('Location', `/jobs/${job}`)
    .withMessage('Queued {job}', { job });
let version = 1;

@Controller()
class PostsController {
  @Post('ok') @HttpCache({ maxAge: 5 }) ok() {
    return Reply.ok(1);
  }
}

const deprecated = Deprecated({
  since: '2026-01-01',
  sunset: new Date('2027-01-01'),
  link: 'https://example.com/v2',
});
const Things = routes({
  created: () => Reply.created({ id: 1 }, '/cities/São Tomé\r\nX: 1'),
  queued: () => queued('7'),
  none: () => Reply.noContent(),
  moved: () => Reply.redirect('/b?q=%20ü'),
  partial: () => shared.withStatus(206).withMeta({ a: 1 }).withMeta({ b: 2 }),
  shared: () => shared,
  limited: () => Reply.ok().withRateLimit({ limit: 10, remaining: 0, retryAfter: 30 }),
  cookies: [Header('Set-Cookie', 'a=1'), () => Reply.ok().withHeader('Set-Cookie', ['b=2', 'c=3'])],
  file: () => Reply.created(new StreamableFile(Buffer.from('x')), '/f'),
  broken: () => Reply.created({ toJSON: () => JSON.parse('{') }, '/never').withETag('1'),
  tagged: [Formats('json', 'csv'), () => Reply.ok({ id: 1 }).withETag('v1')],
  cached: [
    HttpCache({ maxAge: 60 }),
    Formats('json', 'csv', 'xml', 'xlsx'),
    () => Page.of([{ id: 1 }], { page: 1, perPage: 1, total: version }),
  ],
  stamped: [HttpCache({ maxAge: 60, public: true }), UseEnvelope(stamped), () => version],
  plain: () => ({ version }),
  old: [deprecated, () => Page.of([], { page: 1, perPage: 1 })],
  'old-guarded': [
    deprecated,
    HttpCache({ maxAge: 9 }),
    UseGuards({ canActivate: () => false }),
    () => 1,
  ],
});

onPlatforms('replies', (platform) => {
  const app = serve(platform, { controllers: [Things, PostsController] });

  it('sets the status, headers, message and meta', async () => {
    expect(await app.get('/created')).toMatchObject({
      status: 201,
      headers: { location: '/cities/S%C3%A3o%20Tom%C3%A9%0D%0AX:%201' },
      body: { message: 'Created' },
    });
    expect(await app.get('/queued')).toMatchObject({
      status: 202,
      headers: { location: '/jobs/7' },
      body: { message: 'Queued 7', data: { job: '7' } },
    });
    expect(await app.get('/none')).toMatchObject({ status: 204, text: '' });
    expect(await app.get('/moved')).toMatchObject({
      status: 303,
      text: '',
      headers: { location: '/b?q=%20%C3%BC' },
    });
    expect(await app.get('/partial')).toMatchObject({
      status: 206,
      body: { meta: { a: 1, b: 2 } },
    });
    expect(await app.get('/file')).toMatchObject({
      status: 201,
      text: 'x',
      headers: { location: '/f' },
    });
    expect((await app.get('/cookies')).headers['set-cookie']).toEqual(['a=1', 'b=2', 'c=3']);
    expect((await app.post('/ok')).status).toBe(200);
  });

  it('never changes a reply that is shared', async () => {
    await app.get('/partial');
    expect((await app.get('/shared')).status).toBe(200);
  });

  it('sets the rate limit', async () => {
    expect(await app.get('/limited')).toMatchObject({
      headers: { 'x-ratelimit-limit': '10', 'x-ratelimit-remaining': '0', 'retry-after': '30' },
      body: { meta: { retry_after: 30 } },
    });
  });

  it("takes a reply's headers back if its data cannot be sent", async () => {
    const { status, headers } = await app.get('/broken');
    expect([status, headers.location, headers.etag === '"1"']).toEqual([500, undefined, false]);
  });

  const revalidate = async (path: string, change = false) => {
    const { etag = '"none"' } = (await app.get(path)).headers;
    if (change) version++;
    return app.get(path, { 'if-none-match': etag });
  };

  it.each([
    '/tagged',
    '/tagged.csv',
    '/cached',
    '/cached.csv',
    '/cached.xml',
    '/cached.xlsx',
    '/stamped',
  ])('answers 304 on %s', async (path) => {
    expect(await revalidate(path)).toMatchObject({
      status: 304,
      text: '',
      headers: { etag: expect.any(String) },
    });
  });

  it.each(['/cached', '/cached.csv', '/stamped', '/plain'])(
    'answers 200 on %s once anything in it has changed',
    async (path) => {
      expect((await revalidate(path, true)).status).toBe(200);
    },
  );

  it('gives each format a tag of its own', async () => {
    const tags = await Promise.all(
      ['json', 'csv', 'xml'].map(
        async (format) =>
          (
            await app.get('/cached', {
              accept: `${format === 'csv' ? 'text' : 'application'}/${format}`,
            })
          ).headers.etag,
      ),
    );
    expect([new Set(tags).size, tags[0].slice(0, 3)]).toEqual([3, 'W/"']);
    expect([
      (await app.get('/tagged')).headers.etag,
      (await app.get('/tagged.csv')).headers.etag,
    ]).toEqual(['"v1"', '"v1-csv"']);
  });

  it('lets only successful reads be cached, privately unless asked', async () => {
    const answers = [
      await revalidate('/cached'),
      await app.get('/stamped'),
      await app.post('/ok'),
      await app.get('/old-guarded'),
    ];
    expect(answers.map(({ status }) => status)).toEqual([304, 200, 200, 403]);
    expect(answers.map(({ headers }) => headers['cache-control'])).toEqual([
      'private, max-age=60',
      'public, max-age=60',
      undefined,
      undefined,
    ]);
  });

  it("keeps Express's own 304s", async () => {
    expect((await app.get('/plain')).headers.etag === undefined).toBe(platform !== 'express');
    if (platform === 'express') expect((await revalidate('/plain')).status).toBe(304);
  });

  it.each(['/old', '/old-guarded'])('marks %s as deprecated', async (path) => {
    const { headers, body } = await app.get(path);
    expect([headers.deprecation, headers.sunset, body.meta.deprecated]).toEqual([
      '@1767225600',
      'Fri, 01 Jan 2027 00:00:00 GMT',
      true,
    ]);
    expect(headers.link).toContain('<https://example.com/v2>; rel="deprecation"');
    expect(headers.link.includes('rel="first"')).toBe(path === '/old');
  });
});

it('refuses what a reply cannot say', () => {
  expect(() => Reply.ok().withStatus(404)).toThrow(
    'Reply.withStatus() status is 404. Use a status from 200 to 299. For an error, throw',
  );
  expect(() => Reply.redirect('/a', 200)).toThrow('Use one of 301, 302');
  expect(() => Reply.ok().withHeader('X', 'a\r\nb')).toThrow('Invalid character');
  expect(() => Reply.ok().withETag('a b')).toThrow('without spaces');
  expect(() => Page.of([], { page: 0, perPage: 1 })).toThrow('Page.of() page is 0');
});
