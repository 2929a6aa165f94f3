import { existsSync } from 'node:fs';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { type OptionRule, rules } from '../../core/checks/option-rules';
import { loadPackage } from '../../core/checks/optional-package';
import { LIMITS } from '../../core/limits';
import { logger } from '../../core/logger';
import { INTERNAL_ABILITIES } from '../abilities';
import { createOptionsCheck, downloadRules } from '../format-rules';
import { loadFonts, type PdfDocument } from '../pdf/fonts';
import { describeDocument } from '../pdf/heading';
import { PdfPages } from '../pdf/pages';
import { PdfText } from '../pdf/text';
import type { Renderer, RenderInput, TableOptions } from '../renderer';
import { ReportText } from '../report/report-text';
import { resolveTitle, titleRule } from '../report/title';
import { buildTable } from '../table/table';

/** Text layout is slow, so the renderer yields to the event loop this often. */
const MS_PER_TURN = 15;

const fontRule = rules.where(
  'the path of a font file that exists, or its bytes, or a list of those',
  (value) => value instanceof Uint8Array || (typeof value === 'string' && existsSync(value)),
);

const optionRules: Record<string, OptionRule> = {
  ...downloadRules,
  title: titleRule,
  font: (font, name) => (Array.isArray(font) ? rules.listOf(fontRule) : fontRule)(font, name),
};

export class PdfRenderer implements Renderer {
  readonly format = 'pdf';
  readonly mediaTypes = ['application/pdf'];
  readonly streams = true;
  readonly attachment = true;
  readonly usesColumns = true;
  readonly [INTERNAL_ABILITIES] = { resolveOptions: resolveTitle };
  readonly check = createOptionsCheck(this.format, optionRules, 'pdfkit');

  async *render(input: RenderInput): AsyncGenerator<Uint8Array> {
    const { font = [] } = input.options as TableOptions;
    const table = await buildTable(input, { hasTotals: true, headerMinRows: LIMITS.headerRows });
    const library = loadPackage('pdfkit', 'The pdf format') as
      PdfDocument | { default: PdfDocument };
    const Document = 'default' in library ? library.default : library;
    await nextTurn();
    const heading = describeDocument(input, new ReportText(input, table.columns));
    const info = { Title: heading.title };
    const document = new Document({ autoFirstPage: false, info, lang: input.outcome.locale });
    const text = new PdfText(document, loadFonts(document, [font].flat()));
    const pages = new PdfPages(document, text, table, heading);

    let yieldAt = 0;
    for await (const batch of table.batches) {
      for (const cells of batch) {
        if (performance.now() > yieldAt) {
          await nextTurn();
          yieldAt = performance.now() + MS_PER_TURN;
        }
        pages.addRow(cells);
      }
      // Drain the finished pages, which pdfkit would otherwise keep in memory.
      const written = document.read() as Buffer | null;
      if (written) yield written;
    }
    const totals = table.totals();
    if (totals) pages.addRow(totals, true);
    pages.finish();
    document.end();
    if (text.missing.size > 0) {
      logger.warn(
        `The PDF "${input.name}" shows code points for characters that its fonts lack: ` +
          `${[...text.missing].slice(0, 10).join(' ')}. Add one that has them to the pdf format's \`font\`.`,
      );
    }
    yield* document as AsyncIterable<Buffer>;
  }
}
