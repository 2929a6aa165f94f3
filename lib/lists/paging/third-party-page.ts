import { type Dictionary, isDictionary } from '../../values/dictionary';
import { CursorPage, Page, type PageOfItems } from './page';

/** Converts a result of `nestjs-paginate` (`data`) or `nestjs-typeorm-paginate` (`items`) to a page. */
export function readThirdPartyPage(result: unknown): PageOfItems | undefined {
  if (!isDictionary(result) || !isDictionary(result.meta)) return undefined;
  const items = result.data ?? result.items;
  const { itemsPerPage, currentPage, totalItems } = result.meta;
  if (!Array.isArray(items) || itemsPerPage === undefined) return undefined;

  // nestjs-paginate reports 0 for a count-only request, and for an empty list that is not paged.
  const perPage = Math.max(1, Number(itemsPerPage));
  if (currentPage !== undefined) {
    const total = totalItems === undefined ? null : Number(totalItems);
    return Page.of(items, { page: Number(currentPage), perPage, total });
  }
  const links: Dictionary = isDictionary(result.links) ? result.links : {};
  const next = extractCursor(links.next);
  const prev = extractCursor(links.previous);
  return new CursorPage(items, { kind: 'cursor', perPage, next, prev });
}

/** The `cursor` parameter of a link. It is not re-encoded, because the library must be able to read it back. */
function extractCursor(link: unknown): string | null {
  if (typeof link !== 'string') return null;
  return new URLSearchParams(link.slice(link.indexOf('?'))).get('cursor');
}
