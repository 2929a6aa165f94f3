import { isObject } from '../../values/visibility/visible';
import type { Table } from '../table/table';
import type { PdfText } from './text';

// Sizes are in points, for A4 paper.
const [SHORT_SIDE, LONG_SIDE] = [595.28, 841.89];
export const MARGIN = 36;
export const PADDING = 4;
export const TEXT_SIZE = 9;
const MIN_TEXT_SIZE = 6;
/** In em: the width at which a text column starts to wrap, and the least width that it gets. */
const [MAX_TEXT_WIDTH, MIN_TEXT_WIDTH] = [30, 7];
const DIGIT_WIDTH = 0.64;

export interface PageGeometry {
  readonly pageSize: [width: number, height: number];
  readonly textSize: number;
  readonly widths: readonly number[];
}

/** Sizes the page and columns. A wide table gets landscape, then smaller text, then wrapping, then a wider page. */
export function computeGeometry({ columns, sample }: Table, text: PdfText): PageGeometry {
  const measure = (cellText: string): number => text.width(text.printable(cellText.slice(0, 200)));
  // In em. `natural` is the width that avoids wrapping, and `least` is the narrowest that is readable.
  const demands = columns.map((column, index) => {
    const cells = sample.map((row) => row[index] ?? null);
    const widest = Math.max(0, ...cells.map((cell) => measure(column.show(cell))));
    const neverWraps = column.isNumeric || cells.some(isObject);
    const roomForTotal = column.total ? 3 * DIGIT_WIDTH : 0;
    const body = column.width ? column.width * DIGIT_WIDTH : widest + roomForTotal;
    const cappedBody = column.width || neverWraps ? body : Math.min(MAX_TEXT_WIDTH, body);
    const header = column.width ? 0 : Math.min(MAX_TEXT_WIDTH, measure(column.header));
    const natural = Math.max(cappedBody, header) + 2;
    const minimum = neverWraps ? Math.max(body + 2, MIN_TEXT_WIDTH) : MIN_TEXT_WIDTH;
    return { natural, least: Math.min(natural, minimum) };
  });
  const natural = demands.reduce((sum, demand) => sum + demand.natural, 0);
  const least = demands.reduce((sum, demand) => sum + demand.least, 0);
  const isWide = natural * TEXT_SIZE > SHORT_SIDE - 2 * MARGIN;
  const pageWidth = Math.max(isWide ? LONG_SIDE : SHORT_SIDE, least * MIN_TEXT_SIZE + 2 * MARGIN);
  const room = pageWidth - 2 * MARGIN;
  const textSize = Math.max(MIN_TEXT_SIZE, Math.min(TEXT_SIZE, room / natural));
  const share = natural === least ? 0 : (room / textSize - least) / (natural - least);
  const widths = demands.map((demand) =>
    room / textSize >= natural
      ? (demand.natural / natural) * room
      : (demand.least + (demand.natural - demand.least) * share) * textSize,
  );
  return { pageSize: [pageWidth, isWide ? SHORT_SIDE : LONG_SIDE], textSize, widths };
}
