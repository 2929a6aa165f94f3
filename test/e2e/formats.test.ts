import { join } from 'node:path';
import { Inject, Injectable, NotFoundException, Render, Scope } from '@nestjs/common';
import { REQUEST } from '@nestjs/core';
import { RouteSchema } from '@nestjs/platform-fastify';
import { parse as parseDisposition } from 'content-disposition';
import ejs from 'ejs';
import { byFormat, Formats, Page, Reply } from 'nest-api-response';
import { expect, it } from 'vitest';
import { logs, onPlatforms, serve, start } from '../support/app';
import { readCsv, readKeysAndValues, readXlsx, readXml, valuesOf } from '../support/readers';
import { routes, streamOf, throwing } from '../support/routes';

const ALL = ['json', 'csv', 'xml', 'yaml', 'msgpack', 'text', 'html', 'ndjson'];
const columns = ['id', { key: 'region.name', header: 'Region' }, 'constructor'];
const page = () => Page.of([{ id: 1, name: '<b>São</b>' }], { page: 2, perPage: 1, total: 3 });

@Injectable({ scope: Scope.REQUEST })
class Exporter {
  constructor(@Inject(REQUEST) readonly request: any) {}
}
class Report {
  #title = 'mine';
  csv(context: any) {
    return context
      .resolve(Exporter)
      .then(({ request }: Exporter) => Reply.accepted([{ by: request.headers.user }]));
  }
  default() {
    return this.#title;
  }
}
class Lines {
  format = 'lines';
  mediaTypes = ['text/x-lines'];
  async *render({ rows, options }: any) {
    for await (const row of rows) yield `${options.prefix}${JSON.stringify(row)}`;
  }
}

const Things = routes({
  cells: [
    Formats('csv'),
    () => [-42, '-5.10', '=1+1', '+a', '@b', '\tc', '-', '1e3', '-1+1', 'São Tomé', '', null],
  ],
  ragged: [
    Formats('csv'),
    () => [
      { a: null, b: [1, 'x'] },
      { a: { x: 1, y: { z: 2 } }, '=c': true },
    ],
  ],
  columns: [
    Formats({ format: 'csv', columns, delimiter: ';', bom: false }),
    () => ({ id: 1, region: { name: 'a;b' }, other: 1 }),
  ],
  none: [Formats({ format: 'csv', columns }), () => []],
  page: [Formats(...ALL), page],
  named: [Formats({ format: 'csv', filename: (request) => request.query.name }), () => []],
  odd: [
    Formats({ format: 'xml', root: 'r' }),
    () => ({ '1 key': '\u0000', 'a:b': null, list: [], nested: [[1]] }),
  ],
  pretty: [Formats({ format: 'json', indent: 1, escapeHtml: true }), () => '</script>'],
  yaml: [Formats('yaml'), () => ['no', '007', 1n]],
  text: [Formats('text'), () => ({ id: 1, region: { name: 'a\nb\u001b' } })],
  sheet: [
    Formats({ format: 'xlsx', sheet: 'Cities' }),
    () => [
      {
        n: 1.5,
        yes: true,
        at: new Date('2024-02-29T13:14:15Z'),
        formula: '=1+1',
        big: 2n ** 64n,
        nan: NaN,
        old: new Date('1800-01-01'),
        long: 'x'.repeat(30),
      },
    ],
  ],
  huge: [Formats('xlsx'), () => [{ essay: 'x'.repeat(32_768) }]],
  latin: [Formats('pdf'), () => [{ name: 'Łódź 東京' }]],
  failing: [Formats('html'), throwing(() => new NotFoundException('<i>gone</i>'))],
  report: [Formats('json', 'csv'), () => byFormat(new Report())],
  lines: [Formats({ format: Lines, prefix: '>' }), () => [{ n: 1n }, 2]],
  viewed: [
    Formats({ format: 'html', view: 'named' }, 'json'),
    () => Reply.ok(page()).withMeta({ by: 'me' }),
  ],
  conventional: [Formats({ format: 'html', view: true }), () => '<x>'],
  replied: [Formats('html'), () => Reply.ok(page()).withView('named')],
  rendered: [Render('things/conventional'), () => ({ data: 'bare' })],
  lost: [Formats({ format: 'html', view: 'lost' }), () => 1],
});

onPlatforms('formats', (platform) => {
  const root = join(import.meta.dirname, '../support/views');
  const app = serve(platform, {
    controllers: [Things],
    providers: [Exporter],
    setup: async (nest) => {
      if (platform !== 'express') await nest.setViewEngine({ engine: { ejs }, root });
      else nest.setBaseViewsDir(root).setViewEngine('ejs');
    },
  });
  const text = async (path: string) => (await app.get(path)).text;

  it('writes CSV with a BOM, and guards formulas but never numbers', async () => {
    const { bytes, headers } = await app.get('/cells');
    expect([...bytes.subarray(0, 3)]).toEqual([0xef, 0xbb, 0xbf]);
    expect(readCsv(bytes).flat()).toEqual([
      'value',
      '-42',
      '-5.10',
      "'=1+1",
      "'+a",
      "'@b",
      "'\tc",
      "'-",
      '1e3',
      "'-1+1",
      'São Tomé',
      '',
      '',
    ]);
    expect(headers).toMatchObject({
      'content-type': 'text/csv; charset=utf-8',
      'content-disposition': 'attachment; filename=things.csv',
      'content-length': String(bytes.length),
    });
  });

  it('finds the columns, or takes those named', async () => {
    expect(await text('/ragged')).toBe(`\uFEFFa.x,a.y.z,b,'=c\r\n,,"[1,""x""]",\r\n1,2,,true\r\n`);
    expect(await text('/columns')).toBe('id;Region;constructor\r\n1;"a;b";\r\n');
    expect(await text('/none')).toBe('\uFEFFid,Region,constructor\r\n');
  });

  it('sends a page as rows only, with the paging in headers', async () => {
    expect(await app.get('/page.csv')).toMatchObject({
      text: '\uFEFFid,name\r\n1,<b>São</b>\r\n',
      headers: {
        'x-total-count': '3',
        link: expect.stringContaining('</page.csv?page=3>; rel="next"'),
      },
    });
    expect(await text('/page.ndjson')).toBe('{"id":1,"name":"<b>São</b>"}\n');
  });

  it.each([
    ['都市.csv', '都市.csv'],
    ['../a"\r\nb', '.._a"__b.csv'],
  ])('names a download %j', async (name, filename) => {
    const header = (await app.get(`/named?name=${encodeURIComponent(name)}`)).headers[
      'content-disposition'
    ];
    expect([parseDisposition(header).parameters.filename, header.includes('filename*=')]).toEqual([
      filename,
      name.startsWith('都'),
    ]);
  });

  it('writes well-formed XML of anything', async () => {
    const xml = await text('/odd');
    expect(xml).toContain(
      '<r><success>true</success><message>OK</message><data><entry key="1 key">\uFFFD</entry><entry key="a:b" nil="true"/><list/><nested><item><item>1</item></item></nested></data>',
    );
    expect(readXml(xml).key).toBe('r');
  });

  it('writes JSON, YAML and text', async () => {
    expect(await text('/pretty')).toContain('\n "data": "\\u003c/script\\u003e"');
    expect(await text('/yaml')).toContain("- 'no'\n  - '007'\n  - '1'");
    expect(await text('/text')).toBe('id: 1\nregion.name: a\\nb\\x1b\n');
    expect(await text('/page.text')).toBe('id  name\n1   <b>São</b>\n');
  });

  it('writes XLSX with typed cells, a bold frozen header and widths', async () => {
    const [sheet] = await readXlsx((await app.get('/sheet')).bytes);
    expect(valuesOf(sheet)[1]).toEqual([
      1.5,
      true,
      new Date('2024-02-29T13:14:15Z'),
      '=1+1',
      '18446744073709551616',
      null,
      '1800-01-01T00:00:00.000Z',
      'x'.repeat(30),
    ]);
    expect([sheet.name, sheet.getCell('A1').font.bold, sheet.getCell('A2').font?.bold]).toEqual([
      'Cities',
      true,
      undefined,
    ]);
    expect([sheet.views[0], sheet.getColumn(8).width]).toMatchObject([
      { state: 'frozen', ySplit: 1 },
      33,
    ]);
  });

  it('never cuts a cell or garbles a character silently', async () => {
    expect(await app.get('/huge')).toMatchObject({
      status: 406,
      body: { message: expect.stringContaining('"essay" has 32768 characters') },
    });
    expect(await text('/latin')).toMatch(/^%PDF-/);
    expect(logs.warnings).toEqual([expect.stringMatching(/lack: U\+6771 U\+4EAC.*`font`/)]);
  });

  it('has a built-in page with links, and no script or markup from the data', async () => {
    const html = await text('/page.html?q="><script>');
    expect(html).toContain('<td>&lt;b&gt;São&lt;/b&gt;</td>');
    expect(html).toContain('<a rel="next" href="/page.html?q=%22%3E%3Cscript%3E&amp;page=3">');
    expect(html).toContain('format=csv">csv</a>');
    expect(html).not.toMatch(/<script|https?:/);
    expect(await text('/failing')).toContain('<h1>404 &lt;i&gt;gone&lt;/i&gt;</h1>');
  });

  it("renders the app's views", async () => {
    expect((await text('/viewed')).trim()).toBe('1 of 3 by me');
    expect((await text('/replied')).trim()).toBe('1 of 3 by');
    expect((await text('/rendered')).trim()).toBe('bare');
    expect((await text('/conventional')).trim()).toBe('&lt;x&gt;');
    expect(await app.get('/lost')).toMatchObject({
      status: 500,
      text: expect.not.stringContaining('views'),
    });
  });

  it("runs a class's method for the format, with a request-scoped provider", async () => {
    expect(await app.data('/report')).toBe('mine');
    expect(await app.get('/report.csv', { user: 'ada' })).toMatchObject({
      status: 202,
      text: '\uFEFFby\r\nada\r\n',
    });
  });

  it('takes a custom renderer, also in place of a built-in', async () => {
    expect(await text('/lines')).toBe('>{"n":"1"}>2');
    class Loud {
      format = 'json';
      mediaTypes = ['application/json'];
      render = ({ body }: any) => JSON.stringify(body.data).toUpperCase();
    }
    const own = await start(platform, {
      controllers: [routes({ a: () => 'a' })],
      options: { renderers: [Loud] },
    });
    expect((await own.get('/a')).text).toBe('"A"');
  });

  // node:http has neither a replacer nor schemas, nor JSON settings.
  const withJsonSettings = it.runIf(platform !== 'node');

  withJsonSettings('hides in every format what the platform hides in JSON', async () => {
    const user = () =>
      Object.defineProperty({ id: 7, password: 'secret' }, 'hidden', { value: 'secret' });
    const item = { type: 'object', properties: { id: { type: 'integer' } } };
    const schema = (response: object) => RouteSchema({ response: { 200: response } });
    const table = {
      one: [schema(item), user],
      list: [
        schema({ type: 'array', items: item }),
        () => Page.of([user()], { page: 1, perPage: 1 }),
      ],
      stream: [schema(item), () => streamOf([user()])],
      referred: [
        schema({ $ref: '#/definitions/item', definitions: { item } }),
        () => streamOf([user()]),
      ],
      wrapped: [
        schema({ type: 'object', properties: { success: { type: 'boolean' }, data: item } }),
        user,
      ],
    };
    const replacer = (key: string, value: unknown) => (key === 'password' ? undefined : value);
    const own = await start(platform, {
      controllers: [routes(table, Formats(...ALL))],
      setup: (nest) => platform === 'express' && nest.set('json replacer', replacer) && undefined,
    });
    for (const path of Object.keys(table)) {
      expect([await own.data(`/${path}`)].flat()).toEqual([{ id: 7 }]);
      for (const format of ALL) {
        const { status, text: sent, bytes } = await own.get(`/${path}.${format}`);
        expect(sent, `${path}.${format}`).not.toMatch(/secret|server_error/);
        expect([status, await readKeysAndValues(format, bytes)], `${path}.${format}`).toEqual([
          200,
          expect.arrayContaining(['id', '7']),
        ]);
      }
    }
  });

  withJsonSettings("keeps the platform's own JSON settings", async () => {
    const own = await start(platform, {
      controllers: [routes({ a: () => 1 })],
      setup: (nest) => {
        const instance = nest.getHttpAdapter().getInstance();
        if (platform === 'express') return void instance.set('json spaces', 1);
        instance.setReplySerializer((payload: unknown) => JSON.stringify(payload, undefined, 1));
        instance.addHook(
          'preSerialization',
          async (_request: unknown, _reply: unknown, payload: object) => ({
            ...payload,
            hooked: true,
          }),
        );
      },
    });
    if (platform === 'express') expect((await own.get('/nope')).text).toMatch(/^{\n "success"/);
    const { text: sent, body } = await own.get('/a');
    expect([sent.startsWith('{\n "success"'), body.hooked]).toEqual([
      true,
      platform === 'fastify' || undefined,
    ]);
  });
});
