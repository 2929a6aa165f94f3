import { describe, expect, it } from 'vitest';
import { onOnePlatform } from '../support/app';
import { PAGES, readPage } from './examples';
import { expectExchange, findExchanges } from './exchanges';

const fenced = (language: string, text: string) => `\`\`\`${language}\n${text}\n\`\`\`\n`;
const SAMPLE = [
  '# Sample\n',
  fenced(
    'ts',
    "@Post()\nadd(@Body() city: object) {\n  return Reply.created(city, '/cities/7');\n}",
  ),
  fenced('ts', 'ApiResponseModule.forRoot({ envelope: envelopes.bare });'),
  fenced('HTTP', 'POST /cities\nX-Request-Id: r1\n\n{ "id": 7, "name": "Oslo" }'),
  fenced('HTTP', 'HTTP/1.1 201 Created\nLocation: /cities/…\nX-Request-Id: r1'),
  fenced('json', '{ "name": "Oslo", "id": "…" }'),
].join('\n');

const exchanges = [
  ...findExchanges(SAMPLE).map((exchange) => ({ page: 'the sample', ...exchange })),
  ...PAGES.flatMap((page) =>
    findExchanges(readPage(page)).map((exchange) => ({ page, ...exchange })),
  ),
];

onOnePlatform("the manual's exchanges", (platform) => {
  it.each(exchanges)('$page, under $heading: $line', async (exchange) => {
    await expectExchange(platform, exchange);
  });
});

describe('the check of an exchange', () => {
  it.each([
    ['status', '201 Created', '200 OK'],
    ['header', 'Location: /cities/…', 'Location: /towns/…'],
    ['value', '"name": "Oslo", "id"', '"name": "Vila", "id"'],
    ['set of keys', ', "id": "…"', ''],
  ])('fails for a wrong %s', async (_, right, wrong) => {
    const [exchange] = findExchanges(SAMPLE.replace(right, wrong));
    await expect(expectExchange('express', exchange)).rejects.toThrow(/expected/);
  });

  it('refuses a request without an answer, and leaves the invoices alone', () => {
    expect(() => findExchanges(fenced('HTTP', 'GET /cities'))).toThrow('has no answer');
    expect(findExchanges(fenced('http', 'GET /invoices'))).toEqual([]);
  });
});
