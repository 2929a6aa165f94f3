import { expect, it } from 'vitest';
import { DEPTH } from '../support/properties';
import { pagesOf } from './support/office';
import { fixture, startService } from './support/processes';

const startWith = (megabytes: number) =>
  startService(process.execPath, () => [
    `--max-old-space-size=${megabytes}`,
    fixture('hungry-app.cjs'),
  ]);

const ROW_WISE_FORMATS = ['json', 'ndjson', 'xml'];
const FORMATS = ['csv', 'xlsx', 'yaml', 'msgpack', 'html', 'text'];

it.each([
  ['votes', ['csv', 'xlsx', 'html', 'text']],
  ['sparse', ['html', 'text']],
  ['dense', ['yaml']],
  ['medium', []],
  ['large', ['xlsx', 'yaml', 'msgpack', 'html', 'text']],
  ['fitting', []],
])('answers /%s in a heap of 256 MB, and refuses %j', async (path, refused) => {
  const app = await startWith(256);
  // The shape of the rows does not affect these formats, so the largest input is enough for them.
  const rowWise = path === 'large' || DEPTH > 1 ? ROW_WISE_FORMATS : [];
  for (const format of [...rowWise, ...FORMATS]) {
    const response = await app.open(`/${path}.${format}`);
    for await (const _ of response);
    expect(response.statusCode, format).toBe((refused as string[]).includes(format) ? 406 : 200);
  }
});

it('refuses includes that multiply in a heap of 80 MB', async () => {
  const app = await startWith(80);
  expect((await app.get('/kids?include=kids')).status).toBe(200);
  expect((await app.get('/kids?include=kids.kids')).status).toBe(422);
});

it('writes two PDFs of 10,000 rows and 20 columns at once in a heap of 256 MB', async () => {
  const app = await startWith(256);
  const answers = await Promise.all([app.get('/report.pdf'), app.get('/report.pdf')]);
  for (const { bytes } of answers) expect((await pagesOf(bytes)).at(-1)).toContain('9999-18');
});
