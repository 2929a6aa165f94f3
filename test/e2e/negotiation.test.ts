import {
  Controller,
  ForbiddenException,
  Get,
  Header,
  Module,
  NotFoundException,
  Param,
  Req,
  UseGuards,
  Version,
  VersioningType,
} from '@nestjs/common';
import { RouterModule } from '@nestjs/core';
import { Formats } from 'nest-api-response';
import { expect, it } from 'vitest';
import { onPlatforms, serve, start } from '../support/app';
import { routes, throwing } from '../support/routes';

const BROWSER = 'text/html,application/xhtml+xml,application/xml;q=0.9,image/avif,*/*;q=0.8';
const JAVA = 'text/html, image/gif, image/jpeg, *; q=.2, */*; q=.2';
const row = () => ({ id: 1 });
const missing = throwing(() => new NotFoundException());
const typeOf = ({ headers }: any) => headers['content-type'].split(';')[0];

const Things = routes({
  many: [Formats('json', 'xml', 'csv'), Header('Vary', 'Origin'), row],
  page: [Formats('json', 'html'), row],
  only: [Formats('csv'), row],
  plain: (context) => context.request.query,
  missing: [
    Formats('csv', 'json', 'xml', 'yaml', 'msgpack', 'text', 'html', 'xlsx', 'pdf', 'ndjson'),
    missing,
  ],
  'users/:id': (context) => context.request.params.id,
  'files/report.csv': () => 'the literal route',
  'files/:id': [Formats('json', 'csv'), (context) => ({ id: context.request.params.id })],
  'lists/all': [Formats('json', 'csv'), row],
  'lists/:id': () => 'the parameter',
});

onPlatforms('negotiation', (platform) => {
  const app = serve(platform, {
    controllers: [Things],
    options: { negotiation: { mediaTypes: { 'text/x-csv': 'csv' } } },
    setup: (nest) =>
      nest
        .getHttpAdapter()
        .get('/files/own.csv', (_: unknown, response: any) =>
          response.send('the platform route'),
        ) && undefined,
  });

  it.each([
    ['', 'application/json'],
    ['TEXT/CSV; charset=utf-8', 'text/csv'],
    ['text/xml', 'text/xml'],
    ['text/x-csv', 'text/csv'],
    ['text/csv;q=0.5, application/xml;q=0.9', 'application/xml'],
    ['*/*, text/csv', 'text/csv'],
    ['application/json;q=0, */*', 'application/xml'],
    ['text/*, text/xml;q=0', 'text/csv'],
    ['text/csv;note="a,application/xml"', 'text/csv'],
    ['image/png', 'application/json'],
    [BROWSER, 'application/json'],
    [JAVA, 'application/json'],
    [`${'a/b,'.repeat(3000)}text/csv`, 'application/json'],
  ])('answers Accept: %.50s with %s', async (accept, type) => {
    const answer = await app.get('/many', { accept });
    expect([answer.status, typeOf(answer), answer.headers.vary]).toEqual([
      200,
      type,
      'Origin, Accept',
    ]);
  });

  it('gives a browser html where it is offered', async () => {
    expect(typeOf(await app.get('/page', { accept: BROWSER }))).toBe('text/html');
  });

  it('prefers the suffix to the query, and that to Accept, in any letter case', async () => {
    expect(typeOf(await app.get('/many.CSV?format=xml', { accept: 'application/json' }))).toBe(
      'text/csv',
    );
    expect(typeOf(await app.get('/many?format=XML', { accept: 'text/csv' }))).toBe(
      'application/xml',
    );
    expect(typeOf(await app.get('/many?format=', { accept: 'text/csv' }))).toBe('text/csv');
  });

  it.each(['/many?format=yaml', '/many?format=csv&format=xml', '/only?format=json'])(
    'refuses %s, listing what is offered',
    async (path) => {
      expect(await app.get(path)).toMatchObject({
        status: 406,
        body: {
          errors: [{ code: 'not_acceptable', message: expect.stringContaining('csv (text/csv)') }],
        },
      });
    },
  );

  it('leaves ?format to the app on a route of one default format', async () => {
    expect(await app.data('/plain?format=a4')).toEqual({ format: 'a4' });
  });

  it.each([
    ['/users/john.doe', 'john.doe'],
    ['/users/john.csv', 'john.csv'],
    ['/files/a.xml', { id: 'a.xml' }],
    ['/files/a.b.json?x=1.csv', { id: 'a.b' }],
    ['/files/a%2Ecsv', { id: 'a.csv' }],
    ['/files/.csv', { id: '.csv' }],
    ['/files/report.csv', 'the literal route'],
    ['/lists/all.json', { id: 1 }],
  ])('routes %s', async (path, data) => {
    expect(await app.data(path)).toEqual(data);
  });

  it("lets the platform's own route win over a suffix", async () => {
    expect((await app.get('/files/own.csv')).text).toBe('the platform route');
  });

  it.each([
    ['xml', 'application/xml'],
    ['yaml', 'application/yaml'],
    ['msgpack', 'application/msgpack'],
    ['text', 'text/plain'],
    ['html', 'text/html'],
    ...['csv', 'xlsx', 'pdf', 'ndjson'].map((format) => [format, 'application/json']),
  ])('sends an error for %s as %s', async (format, type) => {
    const answer = await app.get(`/missing.${format}`);
    expect([
      answer.status,
      typeOf(answer),
      answer.headers.vary,
      answer.headers['content-disposition'],
    ]).toEqual([404, type, 'Accept', undefined]);
    expect(answer.text).toContain('not_found');
  });

  it("is strict when asked, and negotiates an unknown URL among the module's formats", async () => {
    const options = { formats: ['json', 'xml'], negotiation: { strict: true, suffix: false } };
    const strict = await start(platform, { controllers: [Things], options });
    const statuses = [
      await strict.get('/plain', { accept: 'image/png' }),
      await strict.get('/plain', { accept: JAVA }),
      await strict.get('/many.csv'),
    ];
    expect(statuses.map(({ status }) => status)).toEqual([406, 200, 404]);
    expect(typeOf(await strict.get('/nope', { accept: 'application/xml' }))).toBe(
      'application/xml',
    );
  });
});

@Controller('admin')
@Formats('json', 'csv')
class AdminController {
  @Get() show(@Req() request: any) {
    return { url: request.url, originalUrl: request.originalUrl };
  }
  @Get(':id/logs') logs(@Param('id') id: string) {
    return { id };
  }
}

onPlatforms('suffixes', (platform) => {
  const deny = throwing(() => new ForbiddenException());

  it.each([
    [
      'middleware bound to the path',
      { middleware: (consumer: any) => consumer.apply(deny).forRoutes('admin') },
    ],
    [
      'middleware bound to the controller',
      { middleware: (consumer: any) => consumer.apply(deny).forRoutes(AdminController) },
    ],
    ['app.use()', { setup: (nest: any) => nest.use('/admin', deny) && undefined }],
    [
      'a guard that reads the URL',
      {
        setup: (nest: any) =>
          nest.useGlobalGuards({
            canActivate: (context: any) =>
              !/\/admin(\?|$)/i.test(context.getArgByIndex(0).originalUrl),
          }) && undefined,
      },
    ],
  ])('are no way past %s', async (name, spec) => {
    const app = await start(platform, { controllers: [AdminController], ...spec });
    for (const path of ['/admin', '/admin.csv', '/admin.CSV?x=1', '/admin.json'])
      expect((await app.get(path)).status, path).toBe(403);
    for (const path of [
      '/ADMIN.csv',
      '/admin/.csv',
      '/admin.csv/',
      '//admin.csv',
      '/admin.csv.csv',
      '/admin%2Ecsv',
      'http://a/admin.csv',
    ]) {
      expect([403, 404], `${name} ${path}`).toContain((await app.get(path)).status);
    }
  });

  it('are gone from every URL that the app can read', async () => {
    const app = await start(platform, { controllers: [AdminController] });
    expect(await app.data('/admin.json?a=b.json')).toEqual({
      url: '/admin?a=b.json',
      originalUrl: '/admin?a=b.json',
    });
  });

  it('work under a global prefix and RouterModule', async () => {
    @Module({ controllers: [AdminController] })
    class AdminModule {}
    const app = await start(platform, {
      imports: [AdminModule, RouterModule.register([{ path: 'shop', module: AdminModule }])],
      setup: (nest) => nest.setGlobalPrefix('api'),
    });
    expect((await app.get('/api/shop/admin/a%20b/logs.csv?x=1')).text).toBe('\uFEFFid\r\na b\r\n');
    expect((await app.get('/shop/admin.csv')).status).toBe(404);
  });

  it.each<[string, any, (version: string) => [string, object]]>([
    ['URI', { type: VersioningType.URI }, (version) => [`/v${version}`, {}]],
    ['header', { type: VersioningType.HEADER, header: 'V' }, (v) => ['', { v }]],
    [
      'media type',
      { type: VersioningType.MEDIA_TYPE, key: 'v=' },
      (version) => ['', { accept: `application/json;v=${version}` }],
    ],
    [
      'custom',
      { type: VersioningType.CUSTOM, extractor: (request: any) => request.headers.v },
      (v) => ['', { v }],
    ],
  ])('follow the version under %s versioning', async (_name, versioning, ask) => {
    const echo = (context: any) => ({ id: context.request.params.id });
    const controllers = [
      routes({ ':id': [Version('1'), echo] }),
      routes({
        ':id': [Version('2'), Formats('json', 'csv'), UseGuards({ canActivate: () => true }), echo],
      }),
    ];
    const app = await start(platform, {
      controllers,
      setup: (nest) => nest.enableVersioning(versioning),
    });
    const [[one, oneHeaders], [two, twoHeaders]] = [ask('1'), ask('2')];
    expect(await app.data(`${one}/a.csv`, oneHeaders)).toEqual({ id: 'a.csv' });
    expect((await app.get(`${two}/a.csv`, twoHeaders)).text).toBe('\uFEFFid\r\na\r\n');
  });
});
