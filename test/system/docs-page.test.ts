import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import fastifyHelmet from '@fastify/helmet';
import { Controller, Get, Module, UseGuards } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { ApiQuery, DocumentBuilder } from '@nestjs/swagger';
import helmet from 'helmet';
import type { Page } from 'playwright-core';
import { beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { adapterFor, type Platform, PLATFORMS } from '../support/platforms';
import { DEPTH } from '../support/properties';
import { openPage } from './support/browser';
import { readCsv } from '../support/readers';
import { ROOT, scratch, type Service, startSample } from './support/processes';

// The page's scripts exist only in the built package.
const built = createRequire(join(ROOT, 'package.json'));
const poll = <T>(read: () => Promise<T>) => expect.poll(read, { timeout: 20_000 });

async function visit(url: string, options = {}) {
  const page = await openPage(url, options);
  const shoot = (name: string, fullPage = false) =>
    page.screenshot({ path: join(process.env.SCREENSHOTS ?? scratch, `${name}.png`), fullPage });
  return {
    page,
    shoot,
    paths: () =>
      page
        .locator('[data-path]')
        .evaluateAll((all) => all.map((each) => each.getAttribute('data-path'))),
  };
}

describe.each(DEPTH > 1 ? PLATFORMS : ['fastify'])('in Chromium, on %s', (platform) => {
  let sample: Service;
  beforeAll(async () => {
    sample = await startSample(platform);
  });

  it('shows counts and error codes, searches, switches versions and exports', async () => {
    const { page, paths, shoot } = await visit(`${sample.url}/api-docs`);
    await poll(paths).toContain('/v2/cities/{id}');
    const counts = new RegExp(`^${(await paths()).length} endpoints · \\d+ tags · \\d+ schemas$`);
    expect(await page.textContent('#counts')).toMatch(counts);
    expect(await page.textContent('#error-rows')).toContain('unknown_country');
    await shoot('docs-page');
    for (const [words, found] of [
      ['post', ['/cities', '/admin/cities']],
      ['/feed', ['/cities/feed', '/admin/cities/feed']],
      ['get ndjson', ['/cities']],
    ] as const) {
      await page.getByLabel('Search').fill(words);
      await poll(paths).toEqual(found);
    }
    await Promise.all([page.waitForURL(/version=v1/), page.selectOption('#version', 'v1')]);
    await page.getByLabel('Search').fill('/v');
    await poll(paths).toEqual(['/v1/cities/{id}']);
    await page.click('#export-menu summary');
    const [download] = await Promise.all([
      page.waitForEvent('download'),
      page.getByText('Postman').click(),
    ]);
    expect(readFileSync(await download.path(), 'utf8')).toContain('{{baseUrl}}/v1/cities/:id');
  });

  it("shows a handler's own filter", async () => {
    const { page, paths } = await visit(`${sample.url}/api-docs`);
    await poll(paths).toContain('/atlas');
    await page.getByText('Explore cities').click();
    await poll(() => page.locator('tr[data-param-name="filter[capital]"]').count()).toBe(1);
  });

  it('has one row for each filter, and sends its conditions', async () => {
    const { page, shoot } = await visit(`${sample.url}/api-docs`);
    await page.getByText('List cities', { exact: true }).click();
    await page.getByText('Try it out').click();
    expect(await page.locator('tr[data-param-name^=filter]').count()).toBe(3);
    await page.getByLabel('filter[country]', { exact: true }).fill('NO');
    await page.getByLabel('filter[lat] operator').selectOption('gte');
    await page.getByLabel('filter[lat]', { exact: true }).fill('78');
    await page.locator('tr[data-param-name="filter[lat]"]').getByText('And…').click();
    await page.getByLabel('filter[lat] operator').last().selectOption('lt');
    await page.getByLabel('filter[lat]', { exact: true }).last().fill('79');
    await page.getByLabel('filter[name] operator').selectOption('ne');
    await page.getByLabel('filter[name]', { exact: true }).fill('a&b=c');
    // Swagger UI takes a value in only after a pause in typing.
    await poll(async () => {
      await page.getByRole('button', { name: 'Execute' }).click();
      return decodeURI((await page.textContent('.request-url pre'))!);
    }).toContain(
      'filter[name][ne]=a%26b%3Dc&filter[country]=NO&filter[lat][gte]=78&filter[lat][lt]=79',
    );
    await poll(() => page.textContent('.live-responses-table')).toContain('"per_page": 20');
    await shoot('docs-filters', true);
  });

  it('follows the system theme until a reader picks one', async () => {
    const { page, paths, shoot } = await visit(`${sample.url}/api-docs/`, { colorScheme: 'dark' });
    const isDark = () => page.locator('html.dark-mode').count();
    await poll(paths).toContain('/cities');
    expect(await isDark()).toBe(1);
    await shoot('docs-dark', true);
    await page.selectOption('#theme', 'light');
    await page.reload();
    await poll(paths).toContain('/cities');
    expect(await isDark()).toBe(0);
  });

  it.each([
    ['bearer', 0],
    ['apiKey', 1],
  ])('remembers %s authorization, and sends it', async (_scheme, index) => {
    const { page } = await visit(`${sample.url}/api-docs`);
    await page.click('button.authorize');
    const form = page.locator('.auth-container').nth(index);
    await form.locator('input').fill('demo-ada');
    await form.locator('button[type=submit]').click();
    await page.reload();
    await page.getByText('Who am I?').click();
    await page.getByText('Try it out').click();
    await page.getByText('Execute').click();
    await poll(() => page.textContent('.live-responses-table')).toContain('"user": "ada"');
  });

  it('talks to the gateway, and fits a phone', async () => {
    const { page, paths, shoot } = await visit(`${sample.url}/api-docs`, {
      viewport: { width: 375, height: 700 },
    });
    await poll(paths).toContain('/cities');
    await page.click('#socket-connect');
    await page.click('#socket-send');
    await poll(() => page.textContent('#socket-history')).toMatch(
      /received after \d+ ms.*Vila.*sent/s,
    );
    await page.selectOption('#socket-template', { index: 1 });
    await page.click('#socket-send');
    await poll(() => page.textContent('#socket-history')).toContain('not_found');
    await shoot('docs-phone', true);
    expect(
      await page.locator('#errors table').evaluate((table) => table.getBoundingClientRect().right),
    ).toBeLessThanOrEqual(375);
    expect(await page.evaluate('document.documentElement.scrollWidth')).toBeLessThanOrEqual(375);
  });

  it("shows the html format's own page", async () => {
    const { page, shoot } = await visit(`${sample.url}/cities?per_page=12&include=region`);
    await page.getByText('Next').click();
    expect(await page.textContent('tbody td')).toBe('13');
    await shoot('html-light');
    await page.emulateMedia({ colorScheme: 'dark' });
    await page.goto(`${sample.url}/cities/1`);
    await shoot('html-dark');
  });
});

describe.each(PLATFORMS)('served by %s', (platform) => {
  it('works under Helmet and a global prefix, and keeps configured text as text', async () => {
    const { ApiResponseModule, Formats } = built('nest-api-response');
    const text = '"></title></script><img src=x onerror=alert(1)>';
    @Controller('things')
    class ThingsController {
      @Get() @Formats('json', 'html') list() {
        return [{ text }];
      }
      @Get('mine') @UseGuards({ canActivate: () => true }) mine() {}
    }
    @Module({ imports: [ApiResponseModule], controllers: [ThingsController] })
    class ThingsModule {}
    const app: any = await NestFactory.create(
      ThingsModule,
      await adapterFor(platform as Platform),
      { logger: false, forceCloseConnections: true },
    );
    onTestFinished(() => app.close());
    await (platform !== 'fastify' ? app.use(helmet()) && undefined : app.register(fastifyHelmet));
    app.setGlobalPrefix('api');
    const logo = 'data:image/svg+xml,<svg xmlns="http://www.w3.org/2000/svg"/>';
    const config = new DocumentBuilder().setTitle(text).build();
    built('nest-api-response/openapi').setupApiDocs(app, {
      path: 'api/docs',
      config,
      logo,
      color: 'tomato',
      websocket: { url: text, templates: { [text]: text } },
    });
    built('nest-api-response/openapi').setupApiDocs(app, { path: 'default-docs' });
    await app.listen(0, '127.0.0.1');

    const usual = await visit(`${await app.getUrl()}/default-docs`);
    await poll(usual.paths).toContain('/api/things/mine');
    expect(
      await usual.page.locator('.opblock:has(.authorization__btn) [data-path]').allTextContents(),
    ).toEqual([expect.stringContaining('mine')]);

    const { page } = await visit(`${await app.getUrl()}/api/docs`);
    await page.locator('.opblock-summary-path').first().click();
    expect(await page.locator('#errors th').allTextContents()).toEqual([
      'Status',
      'Code',
      'Message',
    ]);
    await page.getByText('Try it out').click();
    await page.getByText('Execute').click();
    await poll(() => page.textContent('.live-responses-table')).toContain('"success": true');
    expect([
      await page.title(),
      await page.textContent('.bar h1'),
      await page.inputValue('#socket-url'),
      await page.inputValue('#socket-message'),
    ]).toEqual([text, text, text, text]);
    expect(
      await page.evaluate("getComputedStyle(document.querySelector('.bar')).borderTopColor"),
    ).toBe('rgb(255, 99, 71)');

    await page.goto(`${await app.getUrl()}/api/things`);
    expect([
      await page.textContent('td'),
      await page.evaluate("getComputedStyle(document.querySelector('table')).borderCollapse"),
    ]).toEqual([text, 'collapse']);
  });
});

describe('"Try it out"', () => {
  const rows = Array.from({ length: 2500 }, (_, index) => ({
    id: index + 1,
    kind: `k${index % 2}`,
  }));

  async function tryOut(path: string) {
    const { ApiResponseModule, Formats, List, UseTransformer } = built('nest-api-response');
    const declaration = { sort: ['id'], filter: { id: 'integer', kind: 'text' }, search: ['kind'] };
    const optional = (name: string, rest: object) => ApiQuery({ name, required: false, ...rest });
    @Controller()
    @Formats('json', 'csv')
    @UseTransformer((row: object) => row)
    class RowsController {
      @Get('pages') @List(declaration) pages() {
        return rows;
      }
      @Get('cursors') @List({ ...declaration, paging: 'cursor' }) cursors() {
        return rows;
      }
      @Get('examples')
      @List(declaration)
      @optional('per_page', { schema: { type: 'integer', default: 20 } })
      @optional('q', { example: 'k1' })
      @optional('sort', { schema: { type: 'array', items: { type: 'string' }, example: ['-id'] } })
      @optional('named', { examples: { first: { value: 'a' }, second: { value: 'b' } } })
      @optional('either', { schema: { oneOf: [{ type: 'string', example: 'a' }] } })
      @optional('flag', { schema: { type: 'boolean', default: true } })
      @optional('choice', { enum: ['a', 'b'], example: 'a' })
      @optional('where', { style: 'deepObject', schema: { type: 'object', properties: { a: {} } } })
      @ApiQuery({ name: 'year', example: 2026 })
      examples() {
        return rows;
      }
    }
    @Module({ imports: [ApiResponseModule], controllers: [RowsController] })
    class RowsModule {}
    const options = { logger: false, forceCloseConnections: true } as const;
    const app = await NestFactory.create(RowsModule, await adapterFor('express'), options);
    onTestFinished(() => app.close());
    built('nest-api-response/openapi').setupApiDocs(app);
    await app.listen(0, '127.0.0.1');
    const { page } = await visit(`${await app.getUrl()}/api-docs`);
    await page.click(`[data-path="${path}"]`);
    await page.getByText('Try it out').click();
    return page;
  }

  async function execute(page: Page) {
    const [response] = await Promise.all([
      page.waitForResponse((each) => !each.url().includes('api-docs')),
      page.getByRole('button', { name: 'Execute' }).click(),
    ]);
    return { query: decodeURIComponent(new URL(response.url()).search), response };
  }

  async function downloadRows(page: Page) {
    const [download] = await Promise.all([
      page.waitForEvent('download'),
      page.locator('.live-responses-table').getByText('Download').click(),
    ]);
    return readCsv(readFileSync(await download.path(), 'utf8')).slice(1);
  }

  it.each([
    ['/pages', '?format=csv'],
    ['/cursors', '?format=csv'],
    ['/examples', '?year=2026&format=csv'],
  ])('exports every row of %s with format=csv', async (path, query) => {
    const page = await tryOut(path);
    await page.selectOption('tr[data-param-name=format] select', 'csv');
    expect((await execute(page)).query).toBe(query);
    expect(await downloadRows(page)).toHaveLength(2500);
  });

  it('exports every row with text/csv as the media type', async () => {
    const page = await tryOut('/pages');
    await page.getByLabel('Media Type').first().selectOption('text/csv');
    expect((await execute(page)).query).toBe('');
    expect(await downloadRows(page)).toHaveLength(2500);
  });

  it('sends what a reader enters or picks', async () => {
    const page = await tryOut('/examples');
    await page.selectOption('tr[data-param-name=named] select', 'second');
    await page.fill('tr[data-param-name=per_page] input', '2');
    await page.fill('tr[data-param-name=fields] input', 'id,kind');
    // Swagger UI takes a value in only after a pause in typing.
    await poll(async () => (await execute(page)).query.slice(1).split('&').sort()).toEqual([
      'fields=id,kind',
      'named=b',
      'per_page=2',
      'year=2026',
    ]);
    expect((await (await execute(page)).response.json()).data).toEqual(rows.slice(0, 2));
  });
});

describe('an opened operation', () => {
  it.each([
    [360, 'light'],
    [1440, 'dark'],
  ] as const)(
    'fits %i px, and its headers can be read in the %s theme',
    async (width, colorScheme) => {
      const sample = await startSample();
      const viewport = { width, height: 800 };
      const { page } = await visit(`${sample.url}/api-docs`, { viewport, colorScheme });
      await page.getByText('List cities', { exact: true }).click();
      await page.getByText('Try it out').click();
      await page.getByRole('button', { name: 'Execute' }).click();
      await poll(() => page.textContent('.live-responses-table')).toContain('"success": true');
      await page.click('#export-menu summary');
      const outside = await page
        .locator('#export-menu a, .opblock :is(td, select, input, pre):visible')
        .evaluateAll(
          (all, limit) =>
            all
              .filter((each) => {
                const { left, right } = each.getBoundingClientRect();
                return left < 0 || right > limit;
              })
              .map((each) => each.outerHTML.slice(0, 80)),
          width,
        );
      expect(outside).toEqual([]);
      expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(width);
      const colorOf = (selector: string) =>
        page.evaluate(`getComputedStyle(document.querySelector('${selector}')).color`);
      expect(await colorOf('.headers td')).toBe(await colorOf('body'));
    },
  );
});
