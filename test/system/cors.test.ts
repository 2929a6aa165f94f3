import { Deprecated, Formats, Page } from 'nest-api-response';
import 'reflect-metadata';
import { Header } from '@nestjs/common';
import { expect, it } from 'vitest';
import { onPlatforms, start } from '../support/app';
import { routes } from '../support/routes';
import { openPage } from './support/browser';

onPlatforms('a page on another origin', (platform) => {
  it("reads the package's headers and the app's own, and no others", async () => {
    const site = await start(platform, {
      controllers: [routes({ home: [Formats('html'), () => 1] })],
    });
    const cities = [
      Formats('csv'),
      Deprecated({ since: '2026-01-01' }),
      Header('X-Own', 'yes'),
      Header('X-Inner', 'no'),
      () => Page.of([{ id: 1 }], { page: 1, perPage: 1, total: 2 }),
    ];
    const api = await start(platform, {
      controllers: [routes({ cities })],
      setup: (nest) =>
        nest.enableCors({ origin: site.url, credentials: true, exposedHeaders: 'X-Own' }),
    });
    const page = await openPage(`${site.url}/home`);
    const headers = await page.evaluate(
      async (url) => Object.fromEntries((await fetch(url, { credentials: 'include' })).headers),
      `${api.url}/cities`,
    );
    expect(headers).toMatchObject({
      'content-disposition': expect.stringContaining('things.csv'),
      link: expect.stringContaining('rel="next"'),
      'x-total-count': '2',
      'x-request-id': expect.any(String),
      deprecation: expect.any(String),
      'x-own': 'yes',
    });
    expect(headers).not.toHaveProperty('x-inner');
  });
});
