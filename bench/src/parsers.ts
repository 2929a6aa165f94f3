import type { Figures } from './measurements';

/* The parsers have no public names, so they are taken from a build of `lib` that keeps its files apart. */

type Parser = (...args: unknown[]) => unknown;

function built<T = Parser>(file: string, name: string): T {
  return (require(`./lib/${file}`) as Record<string, T>)[name] as T;
}

const SHORT = 1500;
const CALLS = 2000;

function parsers(): Record<string, (length: number) => unknown> {
  const QueryString = built<new (url: string) => object>('core/query-string', 'QueryString');
  const RouteTable = built<new (...args: unknown[]) => { at: Parser }>(
    'routes/route-table',
    'RouteTable',
  );
  const zone = built<{ named: Parser }>('values/scalars/time-zone', 'TimeZone').named('UTC');
  const parseRequestedSelection = built('transformers/parse-selection', 'parseRequestedSelection');
  const readListRequest = built('lists/query/list-request', 'readListRequest');
  const readCursorRequest = built('lists/paging/page-request', 'readCursorRequest');
  const incomingTraceId = built('pipeline/request/trace-id', 'incomingTraceId');

  const names = {
    include: 'include',
    fields: 'fields',
    filter: 'filter',
    cursor: 'cursor',
    sort: false,
    perPage: false,
  };
  const node = { relations: new Map<string, object>() };
  node.relations.set('a', { target: node });
  const table = new RouteTable(
    [{ route: { method: 0, paths: [{ path: '/a/*rest', modernPath: '/a/*rest', versions: [] }] } }],
    {},
  );
  const filled = (unit: string, length: number): string => unit.repeat(length / unit.length);
  const query = (start: string, unit: string, length: number): object =>
    new QueryString(`?${start}${filled(unit, length)}x`);

  return {
    suffix: (length) => table.at(`${filled('/a', length)}.csv`),
    includes: (length) =>
      parseRequestedSelection(query('include=', 'a.a,', length), names, node, {}),
    fields: (length) => parseRequestedSelection(query('', 'fields[a]=b&', length), names, node, {}),
    filters: (length) =>
      readListRequest(
        query('filter[a]=', '1', length),
        names,
        { filter: { a: Number } },
        () => zone,
      ),
    cursors: (length) => readCursorRequest(query('cursor=1.', 'W1tb', length), names, {}),
    traceparent: (length) => incomingTraceId({ traceparent: `01-${filled('0-', length)}` }, 'x'),
  };
}

function timeOf(parse: () => unknown): number {
  const start = performance.now();
  for (let call = 0; call < CALLS; call++) {
    try {
      parse();
    } catch (error) {
      // Most of these inputs are refused, which is work too.
      if ((error as Error).name !== 'BadRequestException') throw error;
    }
  }
  return performance.now() - start;
}

/** How much longer an input of ten times the length takes. Up to about 10 is linear. */
export async function parserGrowth(): Promise<Figures> {
  const growth = Object.entries(parsers()).map(([name, parse]) => [
    name,
    timeOf(() => parse(10 * SHORT)) / timeOf(() => parse(SHORT)),
  ]);
  return { 'time for ten times the input': Object.fromEntries(growth) as Record<string, number> };
}
