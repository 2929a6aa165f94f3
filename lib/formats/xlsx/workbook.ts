import { LIMITS } from '../../core/limits';
import { type Cell, cellText } from '../table/cell';
import type { Table, TableColumn } from '../table/table';
import { SheetRows } from './sheet-rows';
import { Styles } from './styles';
import { DECLARATION, escapeXml, MAIN_NAMESPACE, toColumnName } from './xml';
import { writeZip, type ZipFile } from './zip';

const PACKAGE_NAMESPACE = 'http://schemas.openxmlformats.org/package/2006';
const RELATIONS_NAMESPACE = 'http://schemas.openxmlformats.org/officeDocument/2006/relationships';
const MEDIA_TYPE_PREFIX = 'application/vnd.openxmlformats-officedocument.spreadsheetml';

type CellBatch = readonly (readonly Cell[])[];

/** Streams an XLSX archive as the rows arrive. Rows beyond a sheet's limits go to further sheets. */
export function writeWorkbook(
  table: Table,
  name: string,
  locale: string,
): AsyncIterable<Uint8Array> {
  const styles = new Styles();
  const rows = new SheetRows(table, styles, locale);
  // A dry run: the archive's first bytes are sent before any row, and after that an error can only cut the download.
  for (const cells of table.sample) rows.writeRow(cells, 2);
  rows.output.take();
  const start = renderSheetStart(table) + rows.renderHeader();
  const lastColumn = toColumnName(Math.max(0, table.columns.length - 1));
  const hasTotals = table.columns.some(({ total }) => total);
  const batches = table.batches[Symbol.asyncIterator]();
  const lastRows: number[] = [];
  const maxRows = LIMITS.sheetRows - Number(hasTotals);
  /** The rows of a batch that the last sheet had no room for. */
  let overflow: CellBatch = [];

  async function* writeSheet(): AsyncGenerator<string | Buffer> {
    yield start;
    let last = 1;
    // An entry of 4 GiB needs ZIP64, which its header would have had to announce. The limit is far enough below that to
    // leave room for the totals and the closing tags.
    let bytesLeft = LIMITS.sheetBytes - Buffer.byteLength(start);
    /** Writes the rows that fit, and returns the others. A sheet's first row always fits. */
    const writeRows = (batch: CellBatch): CellBatch => {
      for (let at = 0; at < batch.length; at++) {
        if (last === maxRows) return batch.slice(at);
        const before = rows.output.length;
        rows.writeRow(batch[at] as CellBatch[number], last + 1);
        if (rows.output.length > bytesLeft && last > 1) {
          rows.output.length = before;
          return batch.slice(at);
        }
        last++;
      }
      return [];
    };
    do {
      const next =
        overflow.length > 0 ? { done: false as const, value: overflow } : await batches.next();
      if (next.done) break;
      overflow = writeRows(next.value);
      bytesLeft -= rows.output.length;
      yield rows.output.take();
    } while (overflow.length === 0);
    lastRows.push(last);
    const totals = overflow.length === 0 && table.totals();
    const filter = table.columns.length > 0 ? `<autoFilter ref="A1:${lastColumn}${last}"/>` : '';
    const totalsRow = totals ? rows.renderTotals(totals, last + 1, lastRows.length === 1) : '';
    yield `${totalsRow}</sheetData>${filter}<pageSetup paperSize="9" fitToHeight="0"/></worksheet>`;
  }
  function* listFiles(): Generator<ZipFile> {
    do yield { path: `xl/worksheets/sheet${lastRows.length + 1}.xml`, content: writeSheet() };
    while (overflow.length > 0);
    for (const [path, xml] of Object.entries(buildWorkbookParts(name, lastRows, lastColumn)))
      yield { path, content: [xml] };
    yield { path: 'xl/styles.xml', content: [styles.toXml()] };
  }
  return writeZip(listFiles());
}

function renderSheetStart(table: Table): string {
  const widths = table.columns.map(
    (_, index) =>
      `<col min="${index + 1}" max="${index + 1}" width="${estimateWidth(table, index)}" customWidth="1"/>`,
  );
  return (
    `${DECLARATION}<worksheet xmlns="${MAIN_NAMESPACE}"><sheetPr><pageSetUpPr fitToPage="1"/></sheetPr><sheetViews><sheetView workbookViewId="0">` +
    '<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/></sheetView></sheetViews>' +
    `${widths.length > 0 ? `<cols>${widths.join('')}</cols>` : ''}<sheetData>`
  );
}

/** A column's width in characters, with room for longer values than the sample's, a sum, and the filter's button. */
function estimateWidth({ columns, sample }: Table, index: number): number {
  const column = columns[index] as TableColumn;
  const measure = (cell: Cell = null): number => {
    if (typeof cell === 'string')
      return cell.length + (cell.match(/[\u2E80-\uD7A3]/g)?.length ?? 0);
    if (typeof cell === 'object' && cell && cell.kind !== 'decimal')
      return cell.kind === 'date' ? 10 : 19;
    return Math.max(cellText(cell).length, column.show(cell).length) + (column.total ? 5 : 0);
  };
  const lengths = sample.map((cells) => measure(cells[index]));
  const longest = Math.max(measure(column.header) + 1, ...lengths);
  return column.width ?? Math.min(60, Math.max(10, longest + 3));
}

function buildWorkbookParts(
  name: string,
  lastRows: readonly number[],
  lastColumn: string,
): Record<string, string> {
  const sheets = lastRows.map((last, index) => {
    const suffix = index > 0 ? `_${index + 1}` : '';
    return { last, id: index + 1, title: escapeXml(name.slice(0, 31 - suffix.length) + suffix) };
  });
  const perSheet = (write: (sheet: (typeof sheets)[number]) => string): string =>
    sheets.map(write).join('');
  const relationships = (inner: string): string =>
    `${DECLARATION}<Relationships xmlns="${PACKAGE_NAMESPACE}/relationships">${inner}</Relationships>`;
  return {
    '[Content_Types].xml':
      `${DECLARATION}<Types xmlns="${PACKAGE_NAMESPACE}/content-types">` +
      '<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/><Default Extension="xml" ContentType="application/xml"/>' +
      `<Override PartName="/xl/workbook.xml" ContentType="${MEDIA_TYPE_PREFIX}.sheet.main+xml"/><Override PartName="/xl/styles.xml" ContentType="${MEDIA_TYPE_PREFIX}.styles+xml"/>` +
      `${perSheet(({ id }) => `<Override PartName="/xl/worksheets/sheet${id}.xml" ContentType="${MEDIA_TYPE_PREFIX}.worksheet+xml"/>`)}</Types>`,
    '_rels/.rels': relationships(
      `<Relationship Id="rId1" Type="${RELATIONS_NAMESPACE}/officeDocument" Target="xl/workbook.xml"/>`,
    ),
    'xl/_rels/workbook.xml.rels': relationships(
      perSheet(
        ({ id }) =>
          `<Relationship Id="rId${id}" Type="${RELATIONS_NAMESPACE}/worksheet" Target="worksheets/sheet${id}.xml"/>`,
      ) +
        `<Relationship Id="rId${sheets.length + 1}" Type="${RELATIONS_NAMESPACE}/styles" Target="styles.xml"/>`,
    ),
    'xl/workbook.xml':
      `${DECLARATION}<workbook xmlns="${MAIN_NAMESPACE}" xmlns:r="${RELATIONS_NAMESPACE}"><bookViews><workbookView/></bookViews>` +
      `<sheets>${perSheet(({ id, title }) => `<sheet name="${title}" sheetId="${id}" r:id="rId${id}"/>`)}</sheets>` +
      `<definedNames>${perSheet(({ id, title, last }) => `<definedName name="_xlnm._FilterDatabase" localSheetId="${id - 1}" hidden="1">'${title.replaceAll("'", "''")}'!$A$1:$${lastColumn}$${last}</definedName>`)}</definedNames></workbook>`,
  };
}
