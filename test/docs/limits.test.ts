import { Controller, Get } from '@nestjs/common';
import { parse as parseDisposition } from 'content-disposition';
import { Formats, PageQuery, type PageRequest } from 'nest-api-response';
import { expect, it } from 'vitest';
import { LIMITS } from '../../lib/core/limits';
import { start } from '../support/app';
import { readPage } from './examples';

/** For each limit, the first words of its row in docs/limits.md. */
const LABELS: Record<keyof typeof LIMITS, string> = {
  acceptLength: 'characters of `Accept` or `Accept-Language`',
  errorEntries: 'entries in `errors`',
  fieldLength: "characters of an error's `field`",
  inValues: 'values of an `in`',
  allValues: 'values of all the `all` filters in one request',
  facetValues: 'values of a [facet]',
  filters: 'filters in one request',
  searchLength: 'characters of `?q=`',
  searchWords: 'words of `?q=`',
  wholeDigits: 'digits before the point',
  fractionDigits: 'digits after the point',
  exportedRows: 'rows of a `@List()` export',
  concurrentExports: '`@List()` exports at once',
  exportFirstRows: 'rows that the first query of an export reads',
  exportBatchRows: 'rows that each later query of an export reads',
  grownBatchRows: 'rows in one query of an export that runs [a whole statement]',
  grownBatchBytes: 'bytes in one query of such an export',
  cursorLength: 'characters of a cursor',
  linkHeaderLength: 'characters of the `Link` header',
  includeDepth: 'depth of an include',
  includes: 'includes in one request',
  includedObjects: 'included objects in a response',
  loadParents: 'parents in one call of `load`',
  collectedRows: 'rows that are collected for a format that cannot stream',
  collectedBytesPerRow: 'bytes of collected rows, for each row',
  headerBytes: "bytes of the rows that a stream's header is taken from",
  headerRows: "rows that a stream's header is taken from",
  headerWaitMs: 'milliseconds that the header of csv or xlsx waits for rows',
  headerMinRows: 'rows that the header of csv or xlsx always waits for',
  sampleRows: "rows that a column's width is fitted to",
  batchRows: 'rows in a streamed batch',
  batchBytes: 'bytes in a streamed batch',
  stalledSeconds: 'seconds that a client may leave streamed bytes unread',
  interceptorWaitMs: "milliseconds that an interceptor has to answer a stream's first batch",
  rememberedResults: 'results and batches of a route that are remembered',
  closeWaitMs: 'milliseconds that a source has to close',
  blankCells: 'empty cells in a table without `columns`',
  blankCellsPerValue: 'empty cells for each filled cell',
  pageCells: 'cells of a table in html or text',
  yamlValues: 'values in yaml',
  batchWaitMs: 'milliseconds that a streamed row waits for its batch to fill',
  keyCaseDepth: 'levels of nesting for `KeyCasePipe`',
  sheetRows: 'rows of an XLSX sheet',
  sheetBytes: 'bytes of an XLSX sheet',
  sheetColumns: 'columns of an XLSX sheet',
  cellLength: 'characters of an XLSX cell',
};

/** The rows whose limit is not in `LIMITS`. The last test measures these on an app. */
const MEASURED_LABELS = {
  traceId: 'characters of an incoming trace id',
  perPage: '`per_page`',
  filename: "characters of a download's name",
};

const ROWS = readPage('docs/limits.md')
  .split('\n')
  .filter((line) => line.startsWith('|') && !/^\| (what |-)/.test(line))
  .map((line) => line.split('|').map((cell) => cell.trim()))
  .map(([, what, limit]) => ({ what, limit: Number(limit.replaceAll(',', '')) }));

function findRow(label: string) {
  const rows = ROWS.filter(({ what }) => what.startsWith(label));
  expect(rows, `the rows that start with "${label}"`).toHaveLength(1);
  return rows[0];
}

it('gives each limit its value in its own row', () => {
  const documented = Object.entries(LABELS).map(([name, label]) => [name, findRow(label).limit]);
  expect(Object.fromEntries(documented)).toEqual(LIMITS);
});

it('has one row for each limit, and no other', () => {
  const labels = Object.values({ ...LABELS, ...MEASURED_LABELS });
  const rows = new Set(labels.map(findRow));
  expect(ROWS.filter((row) => !rows.has(row))).toEqual([]);
  expect(rows.size).toBe(labels.length);
});

it('states the limits of a trace id, a page and a filename as an app applies them', async () => {
  @Controller()
  class LimitsController {
    @Get()
    @Formats('json', { format: 'csv', filename: 'a'.repeat(1000) })
    perPage(@PageQuery() { perPage }: PageRequest) {
      return perPage;
    }
  }
  const app = await start('express', { controllers: [LimitsController] });
  const keepsTraceId = async (length: number) => {
    const id = 'a'.repeat(length);
    return (await app.get('/', { 'x-request-id': id })).body.meta.trace_id === id;
  };
  const longest = findRow(MEASURED_LABELS.traceId).limit;
  expect([await keepsTraceId(longest), await keepsTraceId(longest + 1)]).toEqual([true, false]);
  expect(await app.data('/?per_page=100000')).toBe(findRow(MEASURED_LABELS.perPage).limit);
  const { headers } = await app.get('/?format=csv');
  expect(parseDisposition(headers['content-disposition']).parameters.filename).toBe(
    `${'a'.repeat(findRow(MEASURED_LABELS.filename).limit)}.csv`,
  );
});
