import { markPdfTime } from '../volatile-text';
import { splitIntoBidiRuns, startsRightToLeft } from './bidi';
import type { Font, Glyph, PdfDocument } from './fonts';

export interface TextLine {
  readonly text: string;
  readonly isRightToLeft: boolean;
}

export type TimedText = readonly [before: string, time: string, after: string];

/** Where the next text is drawn, and its font size. */
type Pen = Record<'x' | 'y' | 'size', number>;

/** Combining marks, and scripts whose letters change shape with their neighbours, such as Arabic, Indic and Thai. */
const NEEDS_SHAPING =
  /[\p{M}\u0620-\u065F\u066E-\u06EF\u06FA-\u109F\u1780-\u18AF\uFB50-\uFDFF\uFE70-\uFEFC]/u;
const KEEPS_PREVIOUS_FONT = /[\p{M} ]/u;
// An empty `features` list adds no font features, and also stops pdfkit from caching every word.
const SHAPING_OPTIONS = { features: [], lineBreak: false, baseline: 'alphabetic' as const };

/** Measures, wraps and draws text, each character in the first font that has it. */
export class PdfText {
  /** The code points that no font has, such as `U+0141`, for the warning. */
  readonly missing = new Set<string>();
  private readonly glyphs = new Map<string, Glyph | undefined>();

  constructor(
    private readonly document: PdfDocument,
    private readonly fonts: readonly Font[],
  ) {}

  /** Prepares text for drawing. A character that no font has becomes `[U+0141]`, so that it is not garbled. */
  printable(text: string): string {
    if (/^[ -~]*$/.test(text)) return text;
    return text
      .normalize()
      .replace(/\r\n?/g, '\n')
      .replaceAll('\t', ' ')
      .replace(/[\u200E\u200F\u061C]|\uFE0F/g, '')
      .replace(/[^\n\x20-\x7e]/gu, (char) => {
        if (!/\p{Cc}|\p{Cs}/u.test(char) && this.findGlyph(char)) return char;
        if (/\p{Zs}/u.test(char)) return ' ';
        const code = `U+${(char.codePointAt(0) ?? 0).toString(16).toUpperCase().padStart(4, '0')}`;
        this.missing.add(code);
        return `[${code}]`;
      });
  }

  /** The width of printable text at font size 1. Shaped text, such as Arabic, comes out narrower than this. */
  width(text: string): number {
    let total = 0;
    for (const char of text) total += this.findGlyph(char)?.width ?? 0;
    return total;
  }

  /** Breaks at spaces, and inside a word only if it is wider than a line. */
  wrap(text: string, maxWidth: number): TextLine[] {
    const lines: TextLine[] = [];
    for (const paragraph of this.printable(text).split('\n')) {
      const isRightToLeft = startsRightToLeft(paragraph);
      let line = '';
      let lineWidth = 0;
      const words = this.width(paragraph) > maxWidth ? paragraph.split(/(?<= )/) : [paragraph];
      for (const word of words) {
        const isTooWide = this.width(word.trimEnd()) > maxWidth;
        for (const piece of isTooWide ? (word.match(/.\p{M}*/gsu) ?? []) : [word]) {
          if (line !== '' && lineWidth + this.width(piece.trimEnd()) > maxWidth) {
            lines.push({ text: line.trimEnd(), isRightToLeft });
            line = '';
            lineWidth = 0;
          }
          line += piece;
          lineWidth += this.width(piece);
        }
      }
      lines.push({ text: line, isRightToLeft });
    }
    return lines;
  }

  draw({ text, isRightToLeft }: TextLine, left: number, baseline: number, size: number): void {
    const pen = { x: left, y: baseline, size };
    for (const bidiRun of splitIntoBidiRuns(text, isRightToLeft)) {
      const runs = this.splitByFont(bidiRun.text);
      if (bidiRun.isRightToLeft) runs.reverse();
      for (const { font, chars } of runs) {
        const run = chars.join('');
        if (NEEDS_SHAPING.test(run)) pen.x += this.drawShaped(font, run, pen);
        else pen.x += this.drawGlyphs(font, bidiRun.isRightToLeft ? chars.reverse() : chars, pen);
      }
    }
  }

  /** The first line of a text, which ends in … if there is more. */
  shorten(text: string, maxWidth: number): TextLine {
    const [line, next] = this.wrap(text.slice(0, 500), maxWidth - 1) as [TextLine, TextLine?];
    return next ? { ...line, text: `${line.text} …` } : line;
  }

  /**
   * Draws a line with a time in it, such as `2026-03-31 14:05`. The time goes into an uncompressed form of a fixed
   * length, and changes no other byte of the file. So an ETag can leave it out.
   */
  drawWithTime([before, time, after]: TimedText, { x, y, size }: Pen): void {
    const { document } = this;
    const drawAt = (text: string, left: number): number => {
      const [line] = this.wrap(text, Infinity) as [TextLine];
      this.draw(line, left, y, size);
      return left + this.width(`${line.text} `) * size;
    };
    const left = drawAt(before, x);
    // A font's subset numbers its glyphs by first use, so all of these are used, whatever the time is.
    const { font } = this.findGlyph('0') as Glyph;
    for (const char of '0123456789-: ') font.findGlyph(char);
    const form = document.ref({
      Type: 'XObject',
      Subtype: 'Form',
      BBox: [0, 0, document.page.width, document.page.height],
      Resources: { Font: { [font.pdfkitFont.id]: font.pdfkitFont.ref() } },
    });
    form.compress = false;
    const { operators } = encodeGlyphs(font, Array.from(time), { x: left, y, size });
    form.end(markPdfTime(operators));
    Object.assign(document.page.xobjects as object, { Time: form });
    document.addContent('/Time Do');
    drawAt(after, left + this.width(`${time.replace(/\d/g, '0')} `) * size);
  }

  private findGlyph(char: string): Glyph | undefined {
    let glyph = this.glyphs.get(char);
    if (glyph || this.glyphs.has(char)) return glyph;
    for (const font of this.fonts) glyph ??= font.findGlyph(char);
    this.glyphs.set(char, glyph);
    return glyph;
  }

  private splitByFont(text: string): { font: Font; chars: string[] }[] {
    const runs: { font: Font; chars: string[] }[] = [];
    for (const char of text) {
      const last = runs.at(-1);
      const font = this.findGlyph(char)?.font;
      const continuesRun =
        last &&
        (last.font === font || (KEEPS_PREVIOUS_FONT.test(char) && last.font.findGlyph(char)));
      if (continuesRun) last.chars.push(char);
      else if (font) runs.push({ font, chars: [char] });
    }
    return runs;
  }

  /** Draws through pdfkit's layout, which joins letters and reverses right-to-left scripts. Returns the width. */
  private drawShaped(font: Font, text: string, { x, y, size }: Pen): number {
    const document = this.document.font(font.name).fontSize(size);
    document.text(text, x, y, { ...SHAPING_OPTIONS });
    return document.widthOfString(text, { ...SHAPING_OPTIONS });
  }

  /** Writes glyph codes straight to the page, which is many times faster than pdfkit's layout. Returns the width. */
  private drawGlyphs(font: Font, chars: readonly string[], pen: Pen): number {
    const { document } = this;
    const { pdfkitFont } = font;
    const { operators, width } = encodeGlyphs(font, chars, pen);
    (document.page.fonts as Record<string, unknown>)[pdfkitFont.id] ??= pdfkitFont.ref();
    document.addContent(operators);
    return width;
  }
}

function encodeGlyphs(
  font: Font,
  chars: readonly string[],
  { x, y, size }: Pen,
): { operators: string; width: number } {
  let codes = '';
  let width = 0;
  for (const char of chars) {
    const glyph = font.findGlyph(char);
    codes += glyph?.code ?? '';
    width += glyph?.width ?? 0;
  }
  return {
    operators: `BT /${font.pdfkitFont.id} ${size.toFixed(2)} Tf 1 0 0 -1 ${x.toFixed(2)} ${y.toFixed(2)} Tm <${codes}> Tj ET`,
    width: width * size,
  };
}
