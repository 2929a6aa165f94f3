import { type Browser, chromium } from 'playwright-core';
import { afterAll, beforeAll, expect, onTestFinished } from 'vitest';
import { run } from './processes';

let browser: Browser;
beforeAll(async () => {
  const executablePath = process.env.CHROMIUM ?? (await run('which', ['chromium'])).stdout.trim();
  browser = await chromium.launch({
    executablePath,
    args: [
      '--disable-background-networking',
      '--disable-component-update',
      '--disable-quic',
      '--disable-gpu',
      '--disable-software-rasterizer',
    ],
  });
});
afterAll(() => browser.close());

/** A page whose every error, and every request to another host, fails the test. */
export async function openPage(url: string, options = {}) {
  const page = await browser.newPage({ viewport: { width: 1200, height: 860 }, ...options });
  const faults: string[] = [];
  page.on('pageerror', (error) => faults.push(error.message));
  page.on('console', (message) => message.type() === 'error' && faults.push(message.text()));
  await page.route(
    (target) => target.hostname !== '127.0.0.1',
    (route) => (faults.push(route.request().url()), route.abort()),
  );
  onTestFinished(async () => {
    await page.close();
    expect(faults).toEqual([]);
  });
  await page.goto(url);
  return page;
}
