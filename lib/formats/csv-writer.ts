import { countDecimals, DECIMAL } from '../values/scalars/decimal';
import { toIsoText } from '../values/scalars/iso-time';
import { asciiSet, codeAt, Utf8Writer } from '../values/text/utf8-writer';
import { type Cell, cellDigits, cellText, isNumberCell } from './table/cell';
import type { TableColumn } from './table/table';

interface CsvStyle {
  readonly delimiter: string;
  /** The decimal point or comma. */
  readonly decimalMark: string;
  readonly isLocalized: boolean;
  readonly escapeFormulas: boolean;
}

// The characters that start a formula in a spreadsheet, full-width forms included.
const FORMULA = /^[=+\-@\t\r\n＝＋－＠]/;
const FORMULA_STARTS = asciiSet('=+-@\t\r\n');

// An amount with a decimal comma, such as `-7.919,00`, is a number like `-5.10`, and needs no formula escape.
const COMMA_DECIMAL = /^[+-](?:\d+|\d{1,3}(?:\.\d{3})+),\d+$/;

const [QUOTE, CR, LF] = [34, 13, 10];
const QUOTES = asciiSet('"');

/** Writes a table's lines by RFC 4180. */
export class CsvWriter {
  readonly output = new Utf8Writer();
  private readonly delimiterCode: number;
  private readonly quoteTriggers: Uint8Array;
  private readonly needsQuotes: RegExp;
  /** For each column, how many decimals its numbers are padded to. `undefined` leaves the column unformatted. */
  private readonly decimals: (number | undefined)[];

  constructor(
    columns: readonly TableColumn[],
    private readonly style: CsvStyle,
  ) {
    const { delimiter, isLocalized } = style;
    this.delimiterCode = codeAt(delimiter, 0);
    this.quoteTriggers = asciiSet(`"\r\n${delimiter}`);
    this.needsQuotes = new RegExp(`["\\r\\n\\uFEFF\\${delimiter}]`);
    this.decimals = columns.map(({ type, decimals = 0 }) =>
      isLocalized || type !== undefined ? decimals : undefined,
    );
  }

  writeLine(cells: readonly Cell[]): void {
    const { output } = this;
    const start = output.length;
    for (let index = 0; index < cells.length; index++) {
      if (index > 0 && this.delimiterCode < 0x80) output.byte(this.delimiterCode);
      else if (index > 0) output.text(this.style.delimiter);
      const cell = cells[index] ?? null;
      if (typeof cell === 'string') this.writeText(cell);
      else if (cell !== null) this.writeValue(cell, this.decimals[index]);
    }
    // CSV parsers skip a blank line, which would lose the row.
    if (output.length === start) output.text('""');
    output.byte(CR);
    output.byte(LF);
  }

  private writeText(cell: string): void {
    const { output } = this;
    if (cell === '') return;
    const isFastPath = this.delimiterCode < 0x80 && FORMULA_STARTS[codeAt(cell, 0) & 0x7f] === 0;
    if (isFastPath && output.tryPlainText(cell, this.quoteTriggers)) return;
    if (isFastPath && output.hasStopped) return this.writeQuoted(cell);
    const isFormula =
      this.style.escapeFormulas &&
      FORMULA.test(cell) &&
      !DECIMAL.test(cell) &&
      !COMMA_DECIMAL.test(cell);
    const text = isFormula ? `'${cell}` : cell;
    if (this.needsQuotes.test(text)) this.writeQuoted(text);
    else output.text(text);
  }

  private writeQuoted(text: string): void {
    const { output } = this;
    output.byte(QUOTE);
    if (!output.tryPlainText(text, QUOTES)) output.text(text.replaceAll('"', '""'));
    output.byte(QUOTE);
  }

  private writeValue(cell: Exclude<Cell, string | null>, decimals: number | undefined): void {
    const { output, style } = this;
    if (typeof cell === 'boolean') return output.text(cell ? 'true' : 'false');
    if (decimals === undefined)
      return typeof cell === 'number' ? output.number(cell) : output.text(cell.text);
    const isPlainNumber = typeof cell === 'number' && decimals === 0 && style.decimalMark === '.';
    if (isPlainNumber && Math.abs(cell) >= 1e-6 && Math.abs(cell) < 1e21)
      return output.number(cell);
    const text = formatCell(cell, decimals, style);
    if (this.delimiterCode < 0x80 && output.tryPlainText(text, this.quoteTriggers)) return;
    output.text(text.includes(style.delimiter) ? `"${text}"` : text);
  }
}

/** Formats a number or a time. A number is padded to `decimals`, but never rounded. */
function formatCell(cell: Cell, decimals: number, style: CsvStyle): string {
  const { decimalMark, isLocalized } = style;
  if (isNumberCell(cell)) {
    const digits = cellDigits(cell);
    const scale = countDecimals(digits);
    const padded =
      scale >= decimals ? digits : digits + (scale === 0 ? '.' : '') + '0'.repeat(decimals - scale);
    return decimalMark === '.' ? padded : padded.replace('.', decimalMark);
  }
  if (!isLocalized || typeof cell !== 'object' || cell?.kind !== 'datetime') return cellText(cell);
  // Spreadsheets read this form in every locale, and none reads an offset.
  return toIsoText(cell.wall).replace('T', ' ').slice(0, -5);
}
