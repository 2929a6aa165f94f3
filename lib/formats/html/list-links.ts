import type { Pagination } from '../../core/outcome';
import { type Markup, markup } from '../../values/text/markup';
import type { SortControl } from '../list-controls';
import type { RenderInput } from '../renderer';
import type { ReportText } from '../report/report-text';
import { describePageRange } from '../table/table';

const ARROWS = { asc: '\u00A0↑', desc: '\u00A0↓' };

export function renderFormatLinks(input: RenderInput, { translate }: ReportText): Markup | false {
  const links = input.alternatives.map(({ format, url }) => markup`<a href="${url}">${format}</a>`);
  const label = translate('table.export', 'Export');
  return links.length > 0 && markup`<nav aria-label="${label}"><span>${label}</span>${links}</nav>`;
}

/** Cards have no headers to click, so these links take their place. */
export function renderSortLinks(sorts: readonly SortControl[], text: ReportText): Markup | false {
  const label = text.translate('table.sort', 'Sort');
  const links = sorts.map((sort) => {
    const { url, direction } = sort;
    return markup`<a href="${url}"${direction && markup` aria-current="true"`}>${text.label(sort)}${direction && ARROWS[direction]}</a>`;
  });
  return (
    links.length > 0 &&
    markup`<nav class="sorts" aria-label="${label}"><span>${label}</span>${links}</nav>`
  );
}

export function renderPageLinks({ links }: Pagination, input: RenderInput): Markup | false {
  const { translate } = input.tableInput;
  const renderLink = (rel: keyof typeof links, text: string): Markup => {
    const label = translate(`table.${rel}`, text);
    return links[rel]
      ? markup`<a rel="${rel}" href="${links[rel]}">${label}</a>`
      : markup`<span class="off">${label}</span>`;
  };
  const range = describePageRange(input);
  if (!range) return false;
  return markup`<nav class="pages" aria-label="${translate('table.pages', 'Pages')}">${links.first && renderLink('first', 'First')}${renderLink('prev', 'Previous')}<span class="range">${range}</span>${renderLink('next', 'Next')}${links.last && renderLink('last', 'Last')}</nav>`;
}
