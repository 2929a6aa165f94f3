import { LIMITS } from '../../core/limits';
import { notAcceptable } from '../../core/stack-traces';
import { DOUBLE_DIGITS, exceedsDoubleDigits } from '../../values/scalars/decimal';
import { DAY_MS } from '../../values/scalars/time-zone';
import { codeAt, encodeFragment, type Fragment, Utf8Writer } from '../../values/text/utf8-writer';
import {
  type Cell,
  cellDigits,
  cellText,
  type DecimalCell,
  isFloatCell,
  isNumberCell,
} from '../table/cell';
import type { Table } from '../table/table';
import { buildFormatCode, type Styles } from './styles';
import { escapeXml, SLOW_PATH_CHARS, toColumnName } from './xml';

// Spreadsheets count days from 1900, and get that year's first two months wrong.
const FIRST_DATE = Date.UTC(1900, 2, 1);
const LAST_DATE = Date.UTC(10_000, 0, 1) - 1;
const EPOCH_DAY = 25_569;
const FIRST_LONG_NUMBER = 10 ** DOUBLE_DIGITS;

const ROW_START = encodeFragment('<row r="');
const ROW_END = encodeFragment('</row>');
const TAG_END = encodeFragment('">');
const VALUE_END = encodeFragment('</v></c>');
const TEXT_END = encodeFragment('</t></is></c>');
const BOOLEAN_START = encodeFragment('" t="b"><v>');
const SPACE = 32;

/** Encodes a cell's XML between its address and its value. */
const encodeValueStart = (style: string): Fragment => encodeFragment(`"${style}><v>`);

interface SheetColumn {
  readonly name: string;
  readonly header: string;
  readonly format: string | undefined;
  /** A cell's XML up to the row number, such as `<c r="B`. */
  readonly start: Fragment;
  readonly numberStart: Fragment;
  /** Some number in this column was too long and became text, which a `SUM` formula would skip. */
  hasLongNumber: boolean;
}

/** Writes a table's rows as a sheet's XML. */
export class SheetRows {
  readonly output = new Utf8Writer();
  private readonly columns: SheetColumn[];
  private readonly timeStarts: Record<'date' | 'datetime', Fragment>;
  private readonly textStart: Fragment;
  private readonly leftStyle: string;
  private readonly rightStyle: string;
  /** The current row's number, and where its digits are in `output`. Each cell's address copies them from there. */
  private readonly row = { number: 0, start: 0, length: 0 };

  constructor(
    private readonly table: Table,
    private readonly styles: Styles,
    locale: string,
  ) {
    this.timeStarts = {
      date: encodeValueStart(styles.register({ format: 'yyyy-mm-dd', align: 'left' })),
      datetime: encodeValueStart(styles.register({ format: 'yyyy-mm-dd hh:mm:ss', align: 'left' })),
    };
    this.leftStyle = styles.register({ align: 'left' });
    this.textStart = encodeFragment(`"${this.leftStyle} t="inlineStr"><is><t>`);
    this.rightStyle = styles.register({ align: 'right' });
    this.columns = table.columns.map(({ header }, index) => {
      const format = buildFormatCode(table, index, locale);
      return {
        name: toColumnName(index),
        header,
        format,
        start: encodeFragment(`<c r="${toColumnName(index)}`),
        numberStart: encodeValueStart(styles.register({ format })),
        hasLongNumber: false,
      };
    });
  }

  renderHeader(): string {
    const cells = this.columns.map((column, index) => {
      const align = this.table.columns[index]?.isNumeric ? 'inset' : 'left';
      const style = this.styles.register({ isBold: true, align });
      return renderTextCell(column, 1, column.header, style);
    });
    return `<row r="1">${cells.join('')}</row>`;
  }

  /** Adds a row to `output`. */
  writeRow(cells: readonly Cell[], number: number): void {
    const { output, row } = this;
    output.fragment(ROW_START);
    row.number = number;
    row.start = output.length;
    output.number(number);
    row.length = output.length - row.start;
    output.fragment(TAG_END);
    for (let index = 0; index < cells.length; index++) {
      const cell = cells[index] ?? null;
      if (cell !== null) this.writeCell(this.columns[index] as SheetColumn, cell);
    }
    output.fragment(ROW_END);
  }

  /** A total is a `SUM` formula with its result, but only the result if some addend is text or on another sheet. */
  renderTotals(cells: readonly Cell[], number: number, isOnlySheet: boolean): string {
    const xml = this.columns.map((column, index) => {
      const cell = cells[index];
      const { name, format, hasLongNumber } = column;
      const align = isNumberCell(cell) ? 'right' : 'left';
      const style = this.styles.register({ format, isBold: true, align });
      if (!isNumberCell(cell) || exceedsSheetPrecision(cell))
        return cell
          ? renderTextCell(column, number, cellText(cell), style)
          : `<c r="${name}${number}"${style}/>`;
      const hasTextAddends = hasLongNumber || (typeof cell === 'object' && cell.hasJoinedAddends);
      const canSum = isOnlySheet && !hasTextAddends && number > 2;
      const formula = canSum ? `<f>SUM(${name}2:${name}${number - 1})</f>` : '';
      return `<c r="${name}${number}"${style}>${formula}<v>${cellDigits(cell)}</v></c>`;
    });
    return `<row r="${number}">${xml.join('')}</row>`;
  }

  private writeCell(column: SheetColumn, cell: NonNullable<Cell>): void {
    if (typeof cell === 'string') return this.writeText(column, cell);
    if (typeof cell === 'boolean') return this.writeValue(column, BOOLEAN_START, Number(cell));
    if (isNumberCell(cell)) {
      const value = typeof cell === 'number' ? cell : cell.digits;
      if (!exceedsSheetPrecision(cell)) return this.writeValue(column, column.numberStart, value);
      column.hasLongNumber = true;
      const xml = renderTextCell(column, this.row.number, String(value), this.rightStyle);
      return this.output.text(xml);
    }
    if (cell.wall < FIRST_DATE || cell.wall > LAST_DATE) return this.writeText(column, cell.text);
    this.writeValue(column, this.timeStarts[cell.kind], cell.wall / DAY_MS + EPOCH_DAY);
  }

  private writeValue(column: SheetColumn, start: Fragment, value: number | string): void {
    const { output } = this;
    this.openCell(column, start);
    if (typeof value === 'number') output.number(value);
    else output.text(value);
    output.fragment(VALUE_END);
  }

  private writeText(column: SheetColumn, text: string): void {
    const { output } = this;
    const before = output.length;
    this.openCell(column, this.textStart);
    const isTrimmed = codeAt(text, 0) > SPACE && codeAt(text, text.length - 1) > SPACE;
    if (isTrimmed && output.tryPlainText(text, SLOW_PATH_CHARS)) return output.fragment(TEXT_END);
    output.length = before;
    output.text(renderTextCell(column, this.row.number, text, this.leftStyle));
  }

  private openCell(column: SheetColumn, start: Fragment): void {
    this.output.fragment(column.start);
    this.output.repeat(this.row.start, this.row.length);
    this.output.fragment(start);
  }
}

/** A spreadsheet keeps 15 digits. That suffices for a float, but an integer or a decimal may need more. */
function exceedsSheetPrecision(cell: number | DecimalCell): boolean {
  const hasMoreDigits =
    typeof cell === 'number'
      ? Math.abs(cell) >= FIRST_LONG_NUMBER
      : exceedsDoubleDigits(cell.digits);
  return hasMoreDigits && !isFloatCell(cell);
}

function renderTextCell(column: SheetColumn, row: number, text: string, style: string): string {
  const { name, header } = column;
  if (text.length > LIMITS.cellLength) {
    throw notAcceptable(
      `A cell in the column "${header.slice(0, 100)}" has ${text.length} characters, and xlsx holds ${LIMITS.cellLength}. Ask for csv or json.`,
    );
  }
  // Interpolating the row number directly would keep each number's string in V8's old generation.
  return `<c r="${name}${JSON.stringify(row)}"${style} t="inlineStr"><is><t xml:space="preserve">${escapeXml(text)}</t></is></c>`;
}
