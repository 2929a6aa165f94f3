import { LIMITS } from '../../core/limits';
import type { Pagination, Paging } from '../../core/outcome';
import type { QueryNames } from '../../core/query-string';
import type { Links } from '../../values/text/url';

const LINK_RELATIONS = ['first', 'prev', 'next', 'last'] as const;

/** Builds a response's `pagination`. Outside HTTP there is no `links`, and every link is null. */
export function buildPagination(
  paging: Paging,
  names: Pick<QueryNames, 'page' | 'cursor'>,
  links: Links | undefined,
): Pagination {
  const name = names[paging.kind];
  const prefix = name && links?.prefixFor(name);
  const linkTo = (value: string | number | null): string | null =>
    prefix && value !== null ? prefix + encodeURIComponent(value) : null;

  if (paging.kind === 'cursor') {
    const { perPage, next, prev } = paging;
    return {
      per_page: perPage,
      next_cursor: next,
      prev_cursor: prev,
      has_more: next !== null,
      links: { prev: linkTo(prev), next: linkTo(next) },
    };
  }
  const { page, perPage, total, count } = paging;
  const offset = (page - 1) * perPage;
  const lastPage = total === null ? null : Math.max(1, Math.ceil(total / perPage));
  const hasNext = lastPage === null ? count >= perPage : page < lastPage;
  return {
    current_page: page,
    per_page: perPage,
    total,
    last_page: lastPage,
    from: count > 0 ? offset + 1 : null,
    to: count > 0 ? offset + count : null,
    links: {
      first: linkTo(1),
      last: linkTo(lastPage),
      // On a page past the end, `prev` leads to the last page.
      prev: linkTo(page > 1 ? Math.min(page - 1, lastPage ?? page) : null),
      next: linkTo(hasNext ? page + 1 : null),
    },
  };
}

/** The `Link` header (RFC 8288). Proxies refuse long headers, so past the limit only `next` is sent, if it fits. */
export function buildLinkHeader({ links }: Pagination): string | undefined {
  const formatLink = (rel: keyof typeof links): string =>
    links[rel] ? `<${links[rel]}>; rel="${rel}"` : '';
  const all = LINK_RELATIONS.map(formatLink).filter(Boolean).join(', ');
  const header = all.length <= LIMITS.linkHeaderLength ? all : formatLink('next');
  return header !== '' && header.length <= LIMITS.linkHeaderLength ? header : undefined;
}
