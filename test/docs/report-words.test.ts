import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { readPage, ROOT } from './examples';

it('lists every word of a table that an app can translate', () => {
  const folder = join(ROOT, 'lib/formats');
  const source = readdirSync(folder, { recursive: true, encoding: 'utf8' })
    .filter((name) => name.endsWith('.ts'))
    .map((name) => readFileSync(join(folder, name), 'utf8'))
    .join();
  const verbs = /const VERBS = {(.*?)}/s.exec(source)![1].match(/\w+(?=:)/g)!;
  const used = [
    ...source.match(/(?<='table\.)\w+/g)!,
    ...source.match(/(?<=renderLink\(')\w+/g)!,
    ...verbs.map((verb) => `op.${verb}`),
  ];
  const rows = readPage('docs/reports.md').match(/^\| `[^|]*/gm)!;
  expect(new Set(rows.join().match(/(?<=`)[\w.]+(?=`)/g))).toEqual(new Set(used));
});
