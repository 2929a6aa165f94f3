import { rules } from '../../core/checks/option-rules';
import { CsvWriter } from '../csv-writer';
import { createOptionsCheck, downloadRules } from '../format-rules';
import type { Renderer, RenderInput, TableOptions } from '../renderer';
import { getDecimalMark } from '../table/display';
import { buildTable } from '../table/table';

const BOM = '\uFEFF';
const optionRules = {
  ...downloadRules,
  // The delimiter must not occur in a date or a number, except as a decimal comma.
  delimiter: rules.where(
    'one character such as ",", ";", "|" or a tab',
    (value) => typeof value === 'string' && /^[^\w"'\r\n.:+-]$/.test(value),
  ),
  bom: rules.boolean,
  escapeFormulas: rules.boolean,
};

/** Writes RFC 4180 CSV. csv-stringify is not used: it is slower, and its formula guard corrupts `-5.10`. */
export class CsvRenderer implements Renderer {
  readonly format = 'csv';
  readonly mediaTypes = ['text/csv'];
  readonly streams = true;
  readonly attachment = true;
  readonly usesColumns = true;
  readonly check = createOptionsCheck(this.format, optionRules);

  async *render(input: RenderInput): AsyncGenerator<Uint8Array> {
    const { locale } = input.tableInput;
    const decimalMark = locale ? getDecimalMark(locale) : '.';
    const { delimiter = decimalMark === ',' ? ';' : ',', bom = true } = input.options;
    const { escapeFormulas = true } = input.options as TableOptions;
    const { columns, batches } = await buildTable(input, {});
    const style = { delimiter, decimalMark, isLocalized: locale !== undefined, escapeFormulas };
    const writer = new CsvWriter(columns, style);
    if (bom) writer.output.text(BOM);
    if (columns.length > 0) writer.writeLine(columns.map(({ header }) => header));
    for await (const batch of batches) {
      if (columns.length > 0) for (const cells of batch) writer.writeLine(cells);
      yield writer.output.take();
    }
  }
}
