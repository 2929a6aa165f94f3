import { Controller, Get } from '@nestjs/common';
import * as fc from 'fast-check';
import {
  CursorPage,
  CursorQuery,
  Formats,
  ListQuery,
  PageQuery,
  UseTransformer,
} from 'nest-api-response';
import { expect, it } from 'vitest';
import { logs, onPlatforms, serve } from '../support/app';
import { PLATFORMS } from '../support/platforms';
import { assertProperty } from '../support/properties';

class NodeTransformer {
  type = 'nodes';
  relations = Object.fromEntries(
    ['a', 'b', 'c'].map((name) => [
      name,
      { transformer: () => NodeTransformer, load: (nodes: unknown[]) => nodes.map(() => ({})) },
    ]),
  );
  transform = () => ({ id: 1, name: 'node' });
}

@Controller('nodes')
@Formats('json', 'csv')
@UseTransformer(NodeTransformer)
class NodesController {
  @Get(['', ':id']) list(
    @CursorQuery() query: any,
    @PageQuery() _page: any,
    @ListQuery({ sort: ['a'], filter: { a: String, b: Number, c: Date, d: BigInt } }) _list: any,
  ) {
    return CursorPage.of([{}], { perPage: query.perPage, prev: query.cursor });
  }
}

const join = (parts: string[], maxLength = 8) =>
  fc.array(fc.constantFrom(...parts), { maxLength }).map((chosen) => chosen.join(''));
const WORDS = [
  'a',
  'b',
  'c',
  'd',
  '__proto__',
  'constructor',
  'prototype',
  'toString',
  'in',
  'gte',
  'id',
  'nodes',
  'csv',
  'json',
];
const SIGNS = [
  '.',
  ',',
  '[',
  ']',
  '%5B',
  '%5D',
  '%',
  '%00',
  '%FF',
  '%20',
  '+',
  '-',
  '1',
  '0',
  '1e999',
  '2024-13-45',
  '=',
  ';',
];
const text = join([...WORDS, ...SIGNS]);
const brackets = fc
  .array(fc.constantFrom(...WORDS, ''), { maxLength: 3 })
  .map((keys) => keys.map((key) => `[${key}]`).join(''));
const cursorJson = fc.oneof(
  fc.json(),
  join([
    '{',
    '}',
    '[',
    ']',
    ':',
    ',',
    '"__proto__"',
    '"toJSON"',
    '"sa"',
    '"d2024"',
    '"n1"',
    '"n"',
    '1e999',
    '0',
  ]),
);
const parameter = fc.oneof(
  fc
    .tuple(
      fc.constantFrom(
        'include',
        'sort',
        'page',
        'per_page',
        'cursor',
        'format',
        'fields',
        'filter',
      ),
      fc.oneof(fc.constant(''), brackets, text),
      text,
    )
    .map(([name, more, value]) => `${name}${more}=${value}`),
  fc
    .tuple(fc.constantFrom('a', 'b', 'c', 'd'), fc.constantFrom('', '[in]', '[gte]'), text)
    .map(([field, op, value]) => `filter[${field}]${op}=${value}`),
  join(['a', 'b', 'c', '.', '.', ','], 20).map((paths) => `include=${paths}`),
  cursorJson.map((json) => `cursor=1.${Buffer.from(json).toString('base64url')}`),
);
const traceparent = join([
  '00',
  'ff',
  '01',
  '-',
  '-',
  '4bf92f3577b34da6a3ce929d0e0e4736',
  '00f067aa0ba902b7',
  '0',
  'Z',
  '<',
]);

onPlatforms('the parsers', (platform) => {
  const app = serve(platform, {
    controllers: [NodesController],
    options: { i18n: { messages: { de: {} } } },
  });

  async function expectSound(path: string, headers = {}) {
    const { status, body, headers: received } = await app.get(path, headers);
    expect([2, 4], logs.errors.join()).toContain(Math.floor(status / 100));
    if (status >= 400) {
      const entry = { code: expect.any(String), message: expect.any(String) };
      const errors = Array(Math.max(1, body.errors.length)).fill(entry);
      expect(body).toMatchObject({ success: false, errors });
    }
    expect(received['x-request-id']).toMatch(/^[\da-f-]{32,36}$/);
    return status;
  }

  it('answer any query, suffix and header with a 2xx or a 4xx, and pollute no prototype', async () => {
    const builtIns = () =>
      [Object, Array, String].map(({ prototype }) => Reflect.ownKeys(prototype));
    const before = builtIns();
    const statuses = new Set<number>();
    const path = fc.oneof(
      { arbitrary: fc.constant(''), weight: 3 },
      join([...WORDS, '.', '.csv', '.json', '/', '%', '%2E', '..', ';']),
    );
    const accept = join([
      'text/csv',
      '*/*',
      '*',
      ',',
      ';',
      'q=',
      '0',
      '.',
      '"',
      '\\',
      'de',
      '-',
      'constructor',
      '/',
    ]);
    await assertProperty(
      fc.property(
        path,
        fc.array(parameter, { maxLength: 2 }),
        traceparent,
        accept,
        async (rest, query, parent, header) => {
          statuses.add(
            await expectSound(`/nodes${rest}?${query.join('&')}`, {
              traceparent: parent,
              accept: header,
              'accept-language': header,
            }),
          );
        },
      ),
      { seed: PLATFORMS.indexOf(platform), numRuns: 330 },
    );
    expect([...statuses]).toEqual(expect.arrayContaining([200, 404, 406, 422]));
    expect(builtIns()).toEqual(before);
  });

  const threeDeep = ['a', 'b', 'c'].flatMap((one, _, all) =>
    all.flatMap((two) => all.map((three) => `${one}.${two}.${three}.a`)),
  );
  it.each([
    [`include=${threeDeep.join()}`, 422],
    [`include=${'a.'.repeat(7000)}`, 422],
    [`include=${'a,'.repeat(7000)}`, 200],
    ['filter[a]=1&'.repeat(1000), 422],
    [`filter[b]=${'1'.repeat(14_000)}x`, 422],
    [`filter${'['.repeat(14_000)}=1`, 422],
    [`fields=${'a,'.repeat(7000)}`, 200],
    [`cursor=1.${Buffer.from('['.repeat(700) + ']'.repeat(700)).toString('base64url')}`, 200],
  ])('answer the longest ?%.20s', async (query, status) => {
    expect(await expectSound(`/nodes?${query}`)).toBe(status);
  });
});
