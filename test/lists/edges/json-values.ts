import { expect, it } from 'vitest';
import { DIALECTS, type Engine } from '../stores';
import { listApp } from './list-app';

const UUID = '0b7e1c52-6f0e-4c1b-9a55-3f1d2c4b5a69';

/** What each row has at `custom.v`. The first has no JSON at all, and the second no `v`. */
const VALUES = [
  undefined,
  undefined,
  null,
  'null',
  { v: 1 },
  10,
  9,
  -0.5,
  '9',
  true,
  false,
  'true',
  `O'Neil "50%" \\_?`,
  'ÉCOLE',
  ['a', 9],
  '2026-03-01',
  '2026-02-30',
  '2026-03-01T00:30:00+02:00',
  '2026-02-28T23:00:00.250Z',
  '2026-03-01T25:00:00Z',
  UUID.toUpperCase(),
  'école',
  'a',
  [],
  '',
];
const ALL = VALUES.map((_, at) => at + 1);
const except = (...ids: number[]) => ALL.filter((id) => !ids.includes(id));

export const fillDocuments = (engine: Engine) => [
  `CREATE TABLE documents (id int PRIMARY KEY, custom ${engine === 'postgres' ? 'jsonb' : 'json'})`,
  `INSERT INTO documents VALUES ${VALUES.map((v, at) => {
    const json = JSON.stringify({ v, 0: at % 2, größe: at % 3 }).replaceAll("'", "''");
    const literal = DIALECTS[engine] === 'mysql' ? json.replaceAll('\\', '\\\\') : json;
    return `(${at + 1}, ${at === 0 ? 'NULL' : `'${literal}'`})`;
  }).join()}`,
];

const asArray = (type: string) => ({ type, operators: ['eq', 'none', 'all'] });

const CASES: [type: any, query: string, ids: number[]][] = [
  ['number', '[eq]=9', [7]],
  ['number', '[gt]=9', [6]],
  ['decimal', '[lte]=9.0', [7, 8]],
  ['integer', '[nin]=9,10', except(6, 7)],
  ['number', '[null]=true', except(6, 7, 8)],
  ['number', '[null]=false', [6, 7, 8]],
  ['boolean', '[eq]=true', [10]],
  ['boolean', '[ne]=false', except(11)],
  ['boolean', '[null]=true', except(10, 11)],
  ['text', '[eq]=9', [9]],
  ['text', '[in]=null,true', [4, 12]],
  ['text', `[eq]=${encodeURIComponent(VALUES[12] as string)}`, [13]],
  ['text', `[contains]=${encodeURIComponent(`'neil "5`)}`, [13]],
  ['text', `[starts]=${encodeURIComponent('Éco')}`, [14, 22]],
  ['text', `[eq]=${encodeURIComponent('école')}`, [22]],
  ['text', `[eq]=${encodeURIComponent(`') OR 1=1 -- $."v"`)}`, []],
  ['text', '[null]=true', [1, 2, 3, 5, 6, 7, 8, 10, 11, 15, 24]],
  [['a', '9'], '[in]=a,9', [9, 23]],
  [{ Nine: 9, 9: 'Nine' }, '[eq]=9', [7]],
  ['uuid', `[eq]=${UUID}`, [21]],
  ['date', '[gte]=2026-02-28', [16, 18, 19, 20]],
  ['date', '[eq]=2026-03-01', [16, 18, 20]],
  ['datetime', '[null]=false', [16, 18, 19]],
  ['datetime', '[eq]=2026-02-28', [18, 19]],
  ['datetime', '[gt]=2026-02-28T23:00:00.249Z', [16, 19]],
  [asArray('text'), '[eq]=a', [15, 23]],
  [asArray('text'), '[none]=a,9', except(9, 15, 23)],
  [asArray('integer'), '[all]=9', [7, 15]],
];

/** The same filters on a path into JSON, for each ORM. `findRefusal` gives the status that a case gets in place of rows. */
export function jsonFilterTests(
  source: () => any,
  findRefusal: (type: any, query: string) => number | undefined = () => undefined,
) {
  it.each(CASES)('compares JSON as %j with %s', async (type, query, ids) => {
    const app = await listApp({ filter: { 'custom.v': type } }, source);
    const status = findRefusal(type, query);
    if (status) expect((await app.get(`/page?filter[custom.v]${query}`)).status).toBe(status);
    else expect(await app.ids(`filter[custom.v]${query}`)).toEqual(ids);
  });

  it('takes digits and letters of any script as keys', async () => {
    const app = await listApp(
      { filter: { 'custom.0': 'integer', 'custom.größe': 'integer' } },
      source,
    );
    const query = `filter[custom.0]=1&filter[custom.${encodeURIComponent('größe')}]=0`;
    expect(await app.ids(query)).toEqual([4, 10, 16, 22]);
  });

  it('refuses a path that is not declared', async () => {
    const app = await listApp({ filter: { 'custom.v': 'text' } }, source);
    const { status, body } = await app.get(`/page?filter[custom.v'.x]=1`);
    expect([status, body.errors[0].message]).toEqual([422, expect.stringContaining('custom.v')]);
  });
}

export const JSON_ORDERS: [type: any, firstIds: number[]][] = [
  ['number', [8, 7, 6]],
  ['boolean', [11, 10]],
  ['date', [19, 16, 18, 20]],
  ['datetime', [18, 19, 16]],
];
export const thenTheRest = (ids: number[]) => [...ids, ...except(...ids)];
