import type { Cell } from '../table/cell';
import type { TableColumn } from '../table/table';

/* Widths are in `ch`, the width of a digit. The page has no script, so the server estimates when its table fits. */

/** A cell's padding, on both sides together. */
export const CELL_PADDING = 2.5;
/** The width past which a text wraps, however much room there is. */
export const MAX_TEXT_WIDTH = 56;
/** A text of up to this width never wraps. */
const SHORT_TEXT = 15;
/** A longer word, such as a URL, may be broken. */
const LONG_WORD = 26;
const SORT_ARROW = 2;
const BOLD = 1.1;
const MEASURED_CHARACTERS = 400;

const ASCII_WIDTHS = Array.from({ length: 128 }, (_, code) => {
  const char = String.fromCharCode(code);
  if (/[ !'(),./:;I[\]fijlrt|-]/.test(char)) return 0.62;
  if (/[%@MWmw]/.test(char)) return 1.7;
  return /[#&+<=>A-Z^~]/.test(char) ? 1.25 : 1;
});
/** From here on, most characters are square: Chinese, Japanese, Korean and symbols. */
const FIRST_WIDE_CHARACTER = 0x2190;

export interface ColumnSize {
  readonly header: string;
  readonly headerWidth: number;
  /** The narrowest width at which the column is easy to read. */
  readonly least: number;
  /** The width at which it looks best. */
  readonly natural: number;
  /** Set if its texts wrap: the width that they then keep. */
  readonly wrapsAt: number | undefined;
}

/** Measures one column's cells as they are written. */
export class ColumnMeasure {
  private widestText = 0;
  private widestWord = 0;
  /** Numbers and times never wrap. */
  private widestValue = 0;

  constructor(private readonly column: Pick<TableColumn, 'header' | 'width'>) {}

  add(cell: Cell, text: string, isBold: boolean): void {
    const { width, widestWord } = measure(text);
    const scale = isBold ? BOLD : 1;
    if (typeof cell !== 'string') this.widestValue = Math.max(this.widestValue, width * scale);
    else {
      this.widestText = Math.max(this.widestText, width * scale);
      this.widestWord = Math.max(this.widestWord, widestWord * scale);
    }
  }

  toSize(): ColumnSize {
    const { column, widestText, widestValue } = this;
    const header = measure(column.header);
    // A long text gets more room, or its row would be very tall.
    const readable = Math.max(
      Math.min(LONG_WORD, SHORT_TEXT + widestText / 10),
      Math.min(LONG_WORD, this.widestWord),
    );
    const text = Math.min(widestText, Math.ceil(column.width ?? readable));
    const best = column.width ?? Math.min(widestText, MAX_TEXT_WIDTH);
    return {
      header: column.header,
      headerWidth: header.width,
      least: Math.max(text, widestValue, header.widestWord + SORT_ARROW) + CELL_PADDING,
      natural: Math.max(best, widestValue, header.width + SORT_ARROW) + CELL_PADDING,
      wrapsAt: text < widestText ? text : undefined,
    };
  }
}

function measure(text: string): { width: number; widestWord: number } {
  let [width, word, widestWord] = [0, 0, 0];
  for (let at = 0; at < Math.min(text.length, MEASURED_CHARACTERS); at++) {
    const code = text.charCodeAt(at);
    const charWidth = ASCII_WIDTHS[code] ?? (code < FIRST_WIDE_CHARACTER ? 1.15 : 1.9);
    width += charWidth;
    word = code <= 0x20 ? 0 : word + charWidth;
    if (word > widestWord) widestWord = word;
  }
  return { width, widestWord };
}
