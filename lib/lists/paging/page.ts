import { Carrier } from '../../core/carrier';
import { rules } from '../../core/checks/option-rules';
import type { Paging } from '../../core/outcome';
import { encodeCursor } from './cursor';

/** A numbered page's position in its list. */
export interface PagePosition {
  /** The page's number. The first is 1. */
  page: number;
  /** The page size that was asked for. */
  perPage: number;
  /** The number of items in the whole list. Omit it to save a count query: a full page then has a `next` link. */
  total?: number | null;
}

/** A cursor page's position in its list. */
export interface CursorPosition {
  /** The page size that was asked for. */
  perPage: number;
  /** The cursor that `@CursorQuery()` will give for the next page. It may hold JSON values, dates and big integers. */
  next?: unknown;
  /** The cursor for the previous page. Omit it if there is no way back. */
  prev?: unknown;
}

const itemsRule = rules.where('a list', Array.isArray);

/** The base class of {@link Page} and {@link CursorPage}. */
export abstract class PageOfItems<Item = unknown> extends Carrier {
  /** @internal */
  constructor(
    /** The page's items, before any transformer. */
    readonly items: readonly Item[],
    /** @internal */
    readonly paging: Paging,
  ) {
    super();
  }
}

/**
 * One numbered page of a list.
 * @example return Page.of(items, { ...query, total });
 */
export class Page<Item = unknown> extends PageOfItems<Item> {
  /** Makes a page of some items and their place in the list. */
  static of<Item>(
    items: readonly Item[],
    { page, perPage, total = null }: PagePosition,
  ): Page<Item> {
    itemsRule(items, 'Page.of() items');
    rules.integer(1)(page, 'Page.of() page');
    rules.integer(1)(perPage, 'Page.of() perPage');
    if (total !== null) rules.integer(0)(total, 'Page.of() total');
    return new Page(items, { kind: 'page', page, perPage, total, count: items.length });
  }
}

/**
 * One page of a list that is paged by cursor.
 * @example return CursorPage.of(items, { perPage: query.perPage, next: { id: 40 } });
 */
export class CursorPage<Item = unknown> extends PageOfItems<Item> {
  /** Makes a page of some items and the positions of the pages beside it. */
  static of<Item>(
    items: readonly Item[],
    { perPage, next, prev }: CursorPosition,
  ): CursorPage<Item> {
    itemsRule(items, 'CursorPage.of() items');
    rules.integer(1)(perPage, 'CursorPage.of() perPage');
    return new CursorPage(items, {
      kind: 'cursor',
      perPage,
      next: encodeOptionalCursor(next),
      prev: encodeOptionalCursor(prev),
    });
  }
}

function encodeOptionalCursor(position: unknown): string | null {
  return position === undefined || position === null ? null : encodeCursor(position);
}
