import { LIMITS } from '../../core/limits';
import { getValueParser } from '../../core/parsers/field-value';
import type { QueryNames, QueryString } from '../../core/query-string';
import { invalidField, invalidParameter } from '../../core/validation-issue';
import { type TimeZone, UTC } from '../../values/scalars/time-zone';
import { type PageSizes, readPageRequest } from '../paging/page-request';
import type { ListFilterField } from './filter-rules';
import { decodeListCursor, type ListCursor } from './list-cursor';
import { parseSort, type Sort } from './list-request';
import type { ListRules } from './list-rules';
import {
  parseFilterValues,
  parseTypedValues,
  readFilters,
  type WrittenFilter,
} from './read-filters';

/**
 * A `@List()` request, validated. Cache entries store its JSON, so keep the members' names and order, and leave a new
 * one `undefined` unless it is used.
 */
export interface ParsedListQuery {
  readonly names: QueryNames;
  readonly sort: readonly Sort[];
  /** The filters, with their `texts` normalized. */
  readonly filters: readonly WrittenFilter[];
  readonly words: readonly string[];
  /** The request's time zone, or `undefined` if no filter and no figure of the summary depends on it. */
  readonly zone: TimeZone | undefined;
  readonly page: number;
  readonly perPage: number;
  readonly cursor: ListCursor | undefined;
  /** Whether the request names a page, a page size or a cursor. If so, it gets one page in every format. */
  readonly namesPage: boolean;
  /** The text of `?q=`, for a `@ListSearch()`. */
  readonly searchText: string | undefined;
  /** Set for `?match=any`. */
  readonly matchesAny: true | undefined;
  /** Set if a page gets the list's summary. */
  readonly wantsSummary: true | undefined;
}

interface ListQueryInput {
  readonly query: QueryString;
  readonly queryNames: QueryNames;
  readonly envelope: { readonly success: { readonly sendsMeta: boolean } };
  readonly settings: { readonly pageSizes: PageSizes };
  readonly timeZone: TimeZone;
}

export function parseListQuery(input: ListQueryInput, list: ListRules): ParsedListQuery {
  const { query, queryNames: names } = input;
  const byCursor = list.paging === 'cursor';
  const requestedSort = parseSort(query.list(names.sort), names.sort, list.sort, list.refusedNames);
  const sort = requestedSort.length > 0 ? requestedSort : list.defaultSort;
  const normalize = (written: WrittenFilter): WrittenFilter =>
    normalizeFilter(names, written, list.filter.get(written.field) as ListFilterField);
  const checks = { fields: list.filter, refusedNames: list.refusedNames, checkValues: normalize };
  const filters = readFilters(query, names.filter, checks).map(normalize);
  const pageNames = byCursor ? { ...names, page: false as const } : names;
  const { page, perPage } = readPageRequest(query, pageNames, input.settings.pageSizes);
  const cursorText = byCursor ? query.one(names.cursor) : undefined;
  const cursor = cursorText === undefined ? undefined : decodeListCursor(cursorText, sort);
  if (cursorText !== undefined && !cursor) throw invalidCursorError(names);
  const hasTimes =
    filters.some(({ field }) => list.filter.get(field)?.kind.startsWith('date')) ||
    list.summary?.some(({ filter }) => filter?.kind === 'date');
  const { searchedBy } = list;
  return {
    names,
    sort,
    filters,
    words: searchedBy === 'source' ? readSearchWords(query, names.search) : [],
    zone: hasTimes ? input.timeZone : undefined,
    page,
    perPage,
    cursor,
    namesPage: [names[list.paging], names.perPage].some((name) => query.all(name).length > 0),
    searchText: searchedBy === 'handler' ? readSearchText(query, names.search) : undefined,
    matchesAny: (list.matchAny && readMatch(query, names.match) === 'any') || undefined,
    wantsSummary: (list.summary && !cursor && input.envelope.success.sendsMeta) || undefined,
  };
}

/** Whether a request gets every matching row in this format. */
export function isExport(list: ListRules, parsedList: ParsedListQuery, format: string): boolean {
  return !parsedList.namesPage && list.exports.includes(format);
}

export function invalidCursorError({ cursor, sort }: QueryNames): Error {
  const demand = `must be a cursor from an earlier response of this route, with the same ${sort || 'order'}`;
  return invalidParameter(cursor, 'isCursor', demand);
}

function normalizeFilter(
  names: QueryNames,
  written: WrittenFilter,
  field: ListFilterField,
): WrittenFilter {
  const { key, op } = written;
  const parser = getValueParser(op === 'null' ? { kind: 'boolean' } : field);
  const texts = parseFilterValues(names.filter, written, parser);
  if (op === 'contains' || op === 'starts') checkSearchLength(names.filter, key, texts.join());
  const normalized = { ...written, texts };
  // A handler's type may hold less than a column, as `Number` does.
  if (field.handler) parseTypedValues(names.filter, normalized, field.handler.type, UTC);
  return normalized;
}

function readMatch(query: QueryString, name: string | false): string {
  const match = query.one(name) ?? 'all';
  if (match === 'all' || match === 'any') return match;
  throw invalidParameter(name, 'isIn', 'must be one of: all, any');
}

function readSearchText(query: QueryString, name: string | false): string | undefined {
  const text = query.one(name);
  checkSearchLength(name, String(name), text ?? '');
  if (!text?.includes('\0')) return text;
  throw invalidParameter(name, 'isType', 'must be text without a NUL character');
}

function readSearchWords(query: QueryString, name: string | false): string[] {
  const words = [...new Set(readSearchText(query, name)?.split(/\s+/))];
  if (words.length <= LIMITS.searchWords) return words;
  const demand = `must have at most ${LIMITS.searchWords} words`;
  throw invalidParameter(name, 'arraySize', demand);
}

function checkSearchLength(name: string | false, key: string, text: string): void {
  if (text.length <= LIMITS.searchLength) return;
  const message = `${key} must have at most ${LIMITS.searchLength} characters`;
  throw invalidField(String(name), 'maxLength', message);
}
