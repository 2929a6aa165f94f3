import { rules } from '../../core/checks/option-rules';
import { LIMITS } from '../../core/limits';
import { notAcceptable } from '../../core/stack-traces';
import { createOptionsCheck, downloadRules } from '../format-rules';
import type { Renderer, RenderInput } from '../renderer';
import { buildTable } from '../table/table';
import { writeWorkbook } from '../xlsx/workbook';

const optionRules = {
  ...downloadRules,
  sheet: rules.where(
    "1 to 31 characters, none of \\ / ? * [ ] : and no ' at either end",
    (value) =>
      typeof value === 'string' && /^(?!'|history$)[^\\/?*[\]:\p{Cc}]{1,31}(?<!')$/iu.test(value),
  ),
};

/** Writes XLSX with its own code, because the hucre library can stream neither formulas nor an autofilter. */
export class XlsxRenderer implements Renderer {
  readonly format = 'xlsx';
  readonly mediaTypes = ['application/vnd.openxmlformats-officedocument.spreadsheetml.sheet'];
  readonly streams = true;
  readonly attachment = true;
  readonly usesColumns = true;
  readonly check = createOptionsCheck(this.format, optionRules);

  async render(input: RenderInput): Promise<AsyncIterable<Uint8Array>> {
    const table = await buildTable(input, { hasTotals: true });
    if (table.columns.length > LIMITS.sheetColumns) {
      throw notAcceptable(
        `There are ${table.columns.length} columns, and xlsx holds ${LIMITS.sheetColumns}. Ask for csv or json.`,
      );
    }
    const locale = input.tableInput.locale ?? input.outcome.locale;
    return writeWorkbook(table, input.options.sheet ?? 'Data', locale);
  }
}
