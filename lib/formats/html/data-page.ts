import { type Markup, markup } from '../../values/text/markup';
import { isObject } from '../../values/visibility/visible';
import type { RenderInput } from '../renderer';
import { ReportText } from '../report/report-text';
import { getTitle } from '../report/title';
import { buildTable, type Table } from '../table/table';
import { DataTable } from './data-table';
import { type DocumentParts, renderDocument } from './document';
import { renderCriteria } from './list-criteria';
import { renderListForm } from './list-form';
import { renderFormatLinks, renderPageLinks, renderSortLinks } from './list-links';
import { renderListSummary } from './list-summary';

type PageContent = Pick<DocumentParts, 'content' | 'style'>;

/** The built-in page of a route without a view. */
export async function renderDataPage(input: RenderInput): Promise<string> {
  const table = await buildTable(input, { isOnePage: true, hasTotals: true });
  const text = new ReportText(input, table.columns);
  const hasTimes = table.sample.flat().some((cell) => isObject(cell) && cell.kind === 'datetime');
  return renderDocument(input.outcome, {
    title: getTitle(input),
    links: renderFormatLinks(input, text),
    ...(input.tableInput.isList
      ? await renderList(input, table, text)
      : { content: renderRecord(input, table, text) }),
    footnote: hasTimes && text.describeZone(),
  });
}

function renderRecord(input: RenderInput, { columns, sample }: Table, text: ReportText): Markup {
  const [cells] = sample;
  if (!cells) return renderEmpty(text);
  const texts = columns.map((column, index) => column.show(cells[index] ?? null));
  if (!isObject(input.data)) return markup`<p class="value">${texts}</p>`;
  return markup`<table class="record">${columns.map(({ header }, index) => markup`<tr><th scope="row">${header}</th><td>${texts[index]}</td></tr>`)}</table>`;
}

async function renderList(
  input: RenderInput,
  table: Table,
  text: ReportText,
): Promise<PageContent> {
  const { controls, zone } = input.tableInput;
  const { pagination, meta } = input.outcome;
  const dataTable = new DataTable(table.columns);
  let rowCount = 0;
  for await (const batch of table.batches) {
    dataTable.addRows(batch);
    rowCount += batch.length;
  }
  const totals = table.totals();
  if (totals) dataTable.addTotals(totals);

  const sorts = controls?.sorts ?? [];
  const sortByColumn = new Map(sorts.toReversed().map((sort) => [text.findColumn(sort), sort]));
  const hint = text.translate('table.scroll', 'Scroll sideways for more columns');
  const rows = markup`${renderSortLinks(sorts, text)}<p class="scroll-hint">${hint}</p>${dataTable.render(getTitle(input), (column) => sortByColumn.get(column))}`;
  const content = markup`${renderCriteria(input, text, rowCount)}
${controls && renderListForm(controls, text)}${controls && renderListSummary(meta?.summary, controls.summary, text, zone)}
${rowCount > 0 ? rows : renderEmpty(text)}
${pagination && renderPageLinks(pagination, input)}`;
  return { content, style: dataTable.buildStyle() };
}

function renderEmpty({ translate }: ReportText): Markup {
  return markup`<p class="value">${translate('table.empty', 'No data.')}</p>`;
}
