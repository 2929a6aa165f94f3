import type { Cell } from '../table/cell';
import type { Table } from '../table/table';
import type { PdfDocument } from './fonts';
import { computeGeometry, MARGIN, PADDING, type PageGeometry, TEXT_SIZE } from './geometry';
import type { PdfHeading } from './heading';
import type { PdfText, TextLine } from './text';

const TITLE_SIZE = 16;
const [LINE_SPACING, HEADING_SPACING] = [1.35, 1.6];
const TINT = '#e8ebf0';
const SOFT_INK = '#525c6b';
const MAX_TITLE_LINES = 10;
const HELVETICA_DIGIT_WIDTH = 0.556;

/**
 * Lays a table out over pages. pdfkit's own tables do not repeat the header, and cut off a cell that is taller than a
 * page. Here such a row continues on the next page.
 */
export class PdfPages {
  private readonly geometry: PageGeometry;
  private readonly header: TextLine[][];
  /** A form XObject for the total page count. Every footer draws it, and {@link finish} writes its content. */
  private readonly pageCountForm: PDFKit.PDFKitReference;
  private readonly digitsFont: PDFKit.PDFKitReference;
  private readonly footer: TextLine;
  private pageCount = 0;
  private y = 0;
  private readonly firstRowY: number;

  constructor(
    private readonly document: PdfDocument,
    private readonly text: PdfText,
    private readonly table: Table,
    heading: PdfHeading,
  ) {
    this.geometry = computeGeometry(table, text);
    this.header = this.wrapCells(table.columns.map(({ header }) => header));
    this.digitsFont = document.ref({ Type: 'Font', Subtype: 'Type1', BaseFont: 'Helvetica' });
    this.digitsFont.end(undefined);
    this.pageCountForm = document.ref({
      Type: 'XObject',
      Subtype: 'Form',
      BBox: [0, -TEXT_SIZE, 100, 2 * TEXT_SIZE],
      Resources: { Font: { Digits: this.digitsFont } },
    });
    // The page number is in the middle, and the footer ends before it.
    this.footer = text.shorten(heading.footer, (this.tableWidth / 2 - MARGIN) / TEXT_SIZE);
    this.firstRowY = MARGIN + this.measureHeight(this.header);
    this.addBlankPage();
    this.drawHeading(heading);
    if (this.countFreeLines(this.y) < countLines(this.header) + 2) this.addBlankPage();
    this.drawRow(this.header, true);
  }

  addRow(cells: readonly Cell[], isTinted = false): void {
    let columns = this.wrapCells(cells);
    const lineCount = countLines(columns);
    if (lineCount > this.countFreeLines(this.y) && lineCount <= this.countFreeLines(this.firstRowY))
      this.addPage();
    while (countLines(columns) > 0) {
      if (this.countFreeLines(this.y) < 1) this.addPage();
      const room = Math.max(1, this.countFreeLines(this.y));
      const fitting = columns.map((lines) => lines.slice(0, room));
      this.drawRow(fitting, isTinted);
      columns = columns.map((lines) => lines.slice(room));
    }
  }

  finish(): void {
    this.pageCountForm.end(`BT /Digits ${TEXT_SIZE} Tf (${this.pageCount}) Tj ET`);
  }

  private addPage(): void {
    this.addBlankPage();
    this.drawRow(this.header, true);
  }

  private addBlankPage(): void {
    const { document } = this;
    const [width, height] = this.geometry.pageSize;
    const { page } = document.addPage({ size: [width, height], margin: 0 });
    Object.assign(page.fonts as object, { Digits: this.digitsFont });
    Object.assign(page.xobjects as object, { PageCount: this.pageCountForm });
    const number = String(++this.pageCount);
    const left = -(number.length + 1.5) * HELVETICA_DIGIT_WIDTH * TEXT_SIZE;
    document.addContent(
      `q 1 0 0 -1 ${(width / 2 + 4).toFixed(2)} ${height - MARGIN / 2} cm BT /Digits ${TEXT_SIZE} Tf ${left.toFixed(2)} 0 Td (${number} / ) Tj ET /PageCount Do Q`,
    );
    document.lineWidth(0.5).strokeColor('#c8cdd6').fillColor(SOFT_INK);
    this.text.draw(this.footer, MARGIN, height - MARGIN / 2, TEXT_SIZE);
    document.fillColor('black');
    this.y = MARGIN;
  }

  private drawHeading({ title, paragraphs, created }: PdfHeading): void {
    const { document, text } = this;
    // A title may be a client's text, and must leave room for the table.
    const titleLines = text.wrap(title.slice(0, 500), this.tableWidth / TITLE_SIZE);
    this.drawLines(titleLines.slice(0, MAX_TITLE_LINES), TITLE_SIZE);
    // The filters are never cut: without one of them, the report would claim rows that it lacks.
    for (const paragraph of paragraphs)
      this.drawLines(text.wrap(paragraph, this.tableWidth / TEXT_SIZE), TEXT_SIZE);
    if (this.countFreeLines(this.y) < 1) this.addBlankPage();
    document.fillColor(SOFT_INK);
    text.drawWithTime(created, { x: MARGIN, y: this.y + TEXT_SIZE, size: TEXT_SIZE });
    document.fillColor('black');
    this.y += TEXT_SIZE * HEADING_SPACING + 2 * PADDING;
  }

  private drawLines(lines: readonly TextLine[], size: number): void {
    for (const line of lines) {
      if (this.countFreeLines(this.y) < 1) this.addBlankPage();
      this.text.draw(line, MARGIN, this.y + size, size);
      this.y += size * HEADING_SPACING;
    }
  }

  private drawRow(columns: readonly TextLine[][], isTinted: boolean): void {
    const { document, text, geometry, y } = this;
    const height = this.measureHeight(columns);
    if (isTinted) document.rect(MARGIN, y, this.tableWidth, height).fill(TINT).fillColor('black');
    let x = MARGIN;
    for (const [index, lines] of columns.entries()) {
      const room = (geometry.widths[index] ?? 0) - 2 * PADDING;
      const alignsRight = this.table.columns[index]?.isNumeric;
      for (const [lineIndex, line] of lines.entries()) {
        if (line.text === '') continue;
        const width = text.width(line.text);
        // Numbers and dates never wrap, so one that is wider than the sampled rows' gets a smaller font.
        const size = Math.min(geometry.textSize, room / width);
        const baseline = y + PADDING + geometry.textSize * (lineIndex * LINE_SPACING + 0.85);
        text.draw(line, x + PADDING + (alignsRight ? room - width * size : 0), baseline, size);
      }
      x += room + 2 * PADDING;
    }
    this.y += height;
    const bottom = this.y.toFixed(2);
    document.addContent(`${MARGIN} ${bottom} m ${x.toFixed(2)} ${bottom} l S`);
  }

  private wrapCells(cells: readonly Cell[]): TextLine[][] {
    const { widths, textSize } = this.geometry;
    return this.table.columns.map((column, index) => {
      const cell = cells[index] ?? null;
      const room =
        typeof cell === 'string' ? ((widths[index] ?? 0) - 2 * PADDING) / textSize : Infinity;
      return this.text.wrap(column.show(cell), room);
    });
  }

  private get tableWidth(): number {
    return this.geometry.pageSize[0] - 2 * MARGIN;
  }

  private measureHeight(columns: readonly TextLine[][]): number {
    return countLines(columns) * this.geometry.textSize * LINE_SPACING + 1.5 * PADDING;
  }

  private countFreeLines(y: number): number {
    const { pageSize, textSize } = this.geometry;
    return Math.floor((pageSize[1] - MARGIN - y - 1.5 * PADDING) / (textSize * LINE_SPACING));
  }
}

/** A row's height in lines, which is that of its tallest cell. */
function countLines(columns: readonly TextLine[][]): number {
  return columns.reduce((tallest, lines) => Math.max(tallest, lines.length), 0);
}
