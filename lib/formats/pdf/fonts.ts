import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import type PDFDocument from 'pdfkit';

export type PdfDocument = typeof PDFDocument;
type FontSource = string | Uint8Array;

/** pdfkit's private font object. No public API tests a font for a character, or writes a glyph without layout. */
interface PdfkitFont {
  id: string;
  ref(): unknown;
  encode(text: string, features: []): [codes: string[], positions: { advanceWidth: number }[]];
  font: { hasGlyphForCodePoint?(point: number): boolean; characterToGlyph?(point: number): string };
}

export interface Glyph {
  readonly font: Font;
  /** The glyph's code in hex, as a page's content stream needs it. */
  readonly code: string;
  /** The width at font size 1. */
  readonly width: number;
}

/** One of a document's fonts. Its file is opened lazily, at the first lookup of a character. */
export class Font {
  private readonly glyphs = new Map<string, Glyph | undefined>();
  private opened: PdfkitFont | undefined;

  constructor(
    private readonly document: PdfDocument,
    readonly name: string,
    private readonly source?: FontSource,
  ) {}

  get pdfkitFont(): PdfkitFont {
    const { document, name, source } = this;
    if (!this.opened && source) {
      const bytes = typeof source === 'string' ? readFileSync(source) : Buffer.from(source);
      document.registerFont(name, bytes, readFirstFontName(bytes));
    }
    return (this.opened ??= Reflect.get(document.font(name), '_font') as PdfkitFont);
  }

  findGlyph(char: string): Glyph | undefined {
    if (!this.glyphs.has(char)) this.glyphs.set(char, this.encode(char));
    return this.glyphs.get(char);
  }

  private encode(char: string): Glyph | undefined {
    const { font } = this.pdfkitFont;
    const point = char.codePointAt(0) ?? 0;
    const hasGlyph =
      font.hasGlyphForCodePoint?.(point) ?? font.characterToGlyph?.(point) !== '.notdef';
    if (!hasGlyph) return undefined;
    const [codes, positions] = this.pdfkitFont.encode(char, []);
    const width = positions.reduce((sum, { advanceWidth }) => sum + advanceWidth, 0) / 1000;
    return { font: this, code: codes.join(''), width };
  }
}

/** The app's fonts, then DejaVu Sans if it is installed, then PDF's own Helvetica. */
export function loadFonts(document: PdfDocument, appFonts: readonly FontSource[]): Font[] {
  const files = [...appFonts, ...findDefaultFontFiles()];
  const embedded = files.map((source, index) => new Font(document, `font${index}`, source));
  return [...embedded, new Font(document, 'Helvetica')];
}

function findDefaultFontFiles(): string[] {
  for (const from of [__filename, join(process.cwd(), 'package.json')]) {
    try {
      return [createRequire(from).resolve('dejavu-fonts-ttf/ttf/DejaVuSans.ttf')];
    } catch {
      // dejavu-fonts-ttf is optional.
    }
  }
  return [];
}

/** Reads the PostScript name of the first font in a `.ttc` collection. pdfkit can select that font only by name. */
function readFirstFontName(bytes: Buffer): string | undefined {
  if (bytes.toString('latin1', 0, 4) !== 'ttcf') return undefined;
  const listOffsets = (start: number, count: number, size: number): number[] =>
    Array.from({ length: count }, (_, index) => start + index * size);
  const font = bytes.readUInt32BE(12);
  const entry = listOffsets(font + 12, bytes.readUInt16BE(font + 4), 16).find(
    (at) => bytes.toString('latin1', at, at + 4) === 'name',
  );
  if (entry === undefined) return undefined;
  const table = bytes.readUInt32BE(entry + 8);
  const record = listOffsets(table + 6, bytes.readUInt16BE(table + 2), 12).find(
    (at) => bytes.readUInt16BE(at + 6) === 6,
  );
  if (record === undefined) return undefined;
  const start = table + bytes.readUInt16BE(table + 4) + bytes.readUInt16BE(record + 10);
  const end = start + bytes.readUInt16BE(record + 8);
  // A PostScript name is ASCII, stored in either one or two bytes for each character.
  return bytes.toString('latin1', start, end).replaceAll('\0', '');
}
