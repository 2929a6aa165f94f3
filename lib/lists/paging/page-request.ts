import { LIMITS } from '../../core/limits';
import type { QueryNames, QueryString } from '../../core/query-string';
import { invalidParameter } from '../../core/validation-issue';
import { decodeCursor } from './cursor';

/** The page that a client asks for, from `@PageQuery()`. */
export interface PageRequest {
  /** The page's number. The first is 1. */
  page: number;
  /** How many items the client wants, capped at the maximum. */
  perPage: number;
  /** How many items come before this page. */
  offset: number;
}

/** The cursor and page size that a client sends, from `@CursorQuery()`. */
export interface CursorRequest<Cursor = unknown> {
  /** The decoded cursor, or `undefined` on the first page. A client can forge it, so validate it like any input. */
  cursor: Cursor | undefined;
  /** How many items the client wants, capped at the maximum. */
  perPage: number;
}

export interface PageSizes {
  perPage: number;
  maxPerPage: number;
}

export function readPageRequest(
  query: QueryString,
  names: QueryNames,
  sizes: PageSizes,
): PageRequest {
  const perPage = readPerPage(query, names, sizes);
  const page = readPositiveInteger(query, names.page) ?? 1;
  const highest = Math.floor(Number.MAX_SAFE_INTEGER / perPage) - 1;
  if (page > highest) throw invalidParameter(names.page, 'max', `must be at most ${highest}`);
  return { page, perPage, offset: (page - 1) * perPage };
}

export function readCursorRequest(
  query: QueryString,
  names: QueryNames,
  sizes: PageSizes,
): CursorRequest {
  const perPage = readPerPage(query, names, sizes);
  const text = query.one(names.cursor);
  try {
    return { cursor: text === undefined ? undefined : decodeCursor(text), perPage };
  } catch {
    const demand = `must be a cursor from an earlier response, of at most ${LIMITS.cursorLength} characters`;
    throw invalidParameter(names.cursor, 'isCursor', demand);
  }
}

function readPerPage(query: QueryString, names: QueryNames, sizes: PageSizes): number {
  return Math.min(readPositiveInteger(query, names.perPage) ?? sizes.perPage, sizes.maxPerPage);
}

function readPositiveInteger(query: QueryString, name: string | false): number | undefined {
  const text = query.one(name);
  if (text === undefined) return undefined;
  if (/^\+?\d+$/.test(text) && Number(text) >= 1) return Number(text);
  throw invalidParameter(name, 'isPositiveInt', 'must be a whole number of 1 or more');
}
