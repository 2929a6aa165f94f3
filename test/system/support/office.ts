import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { readCsv } from '../../support/readers';
import { run, scratch } from './processes';

export function saved(name: string, bytes: Buffer) {
  writeFileSync(join(scratch, name), bytes);
  return join(scratch, name);
}

/** Has LibreOffice open a file and save it as `target`. `filter` is how it reads a CSV. */
export async function convert(name: string, bytes: Buffer, target: string, filter = '44,34,76') {
  const input = name.endsWith('.csv') ? [`--infilter=CSV:${filter}`] : [];
  const output = ['--convert-to', target, '--outdir', join(scratch, 'out')];
  await run('soffice', [
    `-env:UserInstallation=file://${scratch}/office`,
    '--headless',
    ...input,
    ...output,
    saved(name, bytes),
  ]);
  return readFileSync(join(scratch, 'out', name.replace(/\w+$/, target.split(':')[0])));
}

/** What LibreOffice shows of a file, saved again as CSV in UTF-8. */
export async function inLibreOffice(name: string, bytes: Buffer) {
  return readCsv(await convert(name, bytes, 'csv:Text - txt - csv (StarCalc):44,34,76'), {
    record_delimiter: '\n',
  });
}

export const pagesOf = async (bytes: Buffer) =>
  (await run('pdftotext', ['-layout', saved('table.pdf', bytes), '-'])).stdout
    .split('\f')
    .slice(0, -1);
