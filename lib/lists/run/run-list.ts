import { recordOrigin } from '../../core/row-relations';
import type { Dictionary } from '../../values/dictionary';
import { UTC } from '../../values/scalars/time-zone';
import type { RowStream } from '../../values/streams/row-stream';
import { ArraySource } from '../array/array-source';
import { CursorPage, Page, type PageOfItems } from '../paging/page';
import { encodeListCursor, isBackward, type ListCursor } from '../query/list-cursor';
import { findFilterByPath, findTypeByPath, type ListRules } from '../query/list-rules';
import type { ParsedListQuery } from '../query/parse-list-query';
import type { RefusedPaths } from '../query/restrict-list';
import { ListSource } from '../source/list-source';
import { type ListRouteInfo, OrmSource } from '../source/orm-source';
import { exportRows } from './export-rows';
import { ListReader } from './list-reader';
import { ResolvedList } from './resolved-list';
import { readSummary } from './summary';

/** One request to a `@List()` route. */
interface ListRun {
  /** The route's name, for error messages. */
  readonly route: string;
  readonly list: ListRules;
  readonly parsedList: ParsedListQuery;
  readonly isExport: boolean;
  readonly maxExported: number;
  /** Whether a transformer may ask for the rows' relations. */
  readonly mayInclude: boolean;
  /** The paths that `@Restrict()` keeps from anyone. */
  readonly restricted: RefusedPaths | undefined;
}

export interface ListPage {
  readonly page: PageOfItems;
  readonly summary: Dictionary | undefined;
}

/** The result of a `@List()` handler. */
type ListResult = ListSource | readonly unknown[];

const routeInfos = new WeakMap<ListRules, Map<boolean, ListRouteInfo>>();

const OPPOSITE_SIDES = { '>': '<=', '>=': '<', '<': '>=', '<=': '>' } as const;

/** Reads one page from a `@List()` handler's result, or all of its rows for an export. */
export async function runList(result: ListResult, run: ListRun): Promise<ListPage | RowStream> {
  const source = toSource(result, run);
  refuseRestrictedKey(source, run);
  const resolved = new ResolvedList(run.route, run.list, run.parsedList, source);
  const reader = new ListReader(resolved, source);
  const onRead = (rows: readonly unknown[]): void => {
    if (run.mayInclude) recordOrigin(rows, source);
  };
  if (run.isExport) return exportRows(reader, run.maxExported, onRead);
  const readPage = run.list.paging === 'cursor' ? readCursorPage : readNumberedPage;
  const page = await readPage(reader, run);
  onRead(page.items);
  const summary =
    run.parsedList.wantsSummary &&
    (await reader.withClientErrors(() => readSummary(reader, run.list)));
  return { page, summary };
}

function refuseRestrictedKey(source: ListSource, { route, list, restricted }: ListRun): void {
  if (!restricted || list.paging !== 'cursor' || list.key) return;
  const path = source.key.find((part) => restricted.touches(part));
  if (path)
    throw new TypeError(
      `${route}: a cursor would reveal "${path}", which @Restrict() hides. Name another \`key\` in @List(), or use numbered pages.`,
    );
}

function toSource(
  result: ListResult,
  { route, list, parsedList, mayInclude }: ListRun,
): ListSource {
  if (!(result instanceof ListSource))
    return new ArraySource(result, route, list, parsedList.zone ?? UTC);
  if (!(result instanceof OrmSource)) return result;
  const routes = routeInfos.getOrInsertComputed(list, () => new Map<boolean, ListRouteInfo>());
  return result.forList(
    routes.getOrInsertComputed(mayInclude, () => describeRoute(list, mayInclude)),
  );
}

function describeRoute(list: ListRules, mayInclude: boolean): ListRouteInfo {
  return {
    key: list.key?.map(list.resolvePath),
    mayInclude,
    hasCursors: list.paging === 'cursor',
    filterAt: (path) => findFilterByPath(list, path),
    typeAt: (path) => findTypeByPath(list, path),
  };
}

async function readNumberedPage(reader: ListReader, run: ListRun): Promise<Page> {
  const { page, perPage } = run.parsedList;
  const offset = (page - 1) * perPage;
  const { rows, count } = await reader.readByOffset(offset, perPage, run.list.total);
  // A short page is the last one, and so gives the total without a count query.
  const isLast = rows.length < perPage && (rows.length > 0 || page === 1);
  const total = !run.list.total
    ? null
    : isLast
      ? offset + rows.length
      : (count ?? (await reader.count()));
  return Page.of(rows, { page, perPage, total });
}

async function readCursorPage(reader: ListReader, run: ListRun): Promise<CursorPage> {
  const { cursor, perPage, sort } = run.parsedList;
  const slice = await reader.readByKeyset(cursor, perPage);
  const { rows } = slice;
  const cursorAt = async (index: number, side: ListCursor['side']): Promise<string> =>
    encodeListCursor(sort, { side, position: await slice.positionOf(index) });

  const isReversed = isBackward(cursor);
  const onward = slice.hasMore ? await cursorAt(rows.length - 1, isReversed ? '<' : '>') : null;
  let back: string | null = null;
  if (cursor && rows.length > 0) back = await cursorAt(0, isReversed ? '>' : '<');
  // The rows that the cursor led to are gone, but the client can still go back from its position.
  else if (cursor) back = encodeListCursor(sort, { ...cursor, side: OPPOSITE_SIDES[cursor.side] });
  const [next, prev] = isReversed ? [back, onward] : [onward, back];
  const items = isReversed ? rows.toReversed() : rows;
  return new CursorPage(items, { kind: 'cursor', perPage, next, prev });
}
