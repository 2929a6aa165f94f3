import { type Markup, markup } from '../../values/text/markup';
import type { RenderInput } from '../renderer';
import { type Phrase, phraseToText, type ReportText } from '../report/report-text';
import { describePageRange } from '../table/table';

/** The line under the title: how many rows match, by which filters, and in which order. */
export function renderCriteria(input: RenderInput, text: ReportText, rowCount: number): Markup {
  const { translate } = text;
  const range = describePageRange(input);
  const total = range ? input.outcome.pagination?.total : rowCount;
  const isCounted = typeof total === 'number';
  const parts = text.listConditions();
  const conditions = parts.map((part) =>
    typeof part === 'string' ? renderJoint(part) : renderChip(part, text),
  );
  const where = parts.length > 0 && renderJoint(translate('table.where', 'where'));
  const clear =
    parts.length > 1 &&
    markup`<a href="${input.report.clearUrl}">${translate('table.clear', 'Clear all')}</a> `;
  const order = text.describeOrder();
  // Paper has no page links and no address bar.
  const printed = [isCounted && range, text.describeOtherInputs()].map(
    (note) => note && markup`<span class="printed">${note}</span>`,
  );
  return markup`<p class="criteria"><strong>${isCounted ? text.countRows(total) : range}</strong> ${where}${conditions}${clear}${order && renderJoint(order)}${printed}</p>`;
}

function renderJoint(word: string): Markup {
  return markup`<span class="joint">${word}</span> `;
}

function renderChip(phrase: Phrase, { translate }: ReportText): Markup {
  const { subject, verb, values, removeUrl } = phrase;
  const condition = phraseToText(phrase);
  const label = translate('table.remove', `Remove: ${condition}`, { condition });
  const shown = values.map((value, at) => markup`${at > 0 && ','} <b><bdi>${value}</bdi></b>`);
  return markup`<span class="chip"><span><bdi>${subject}</bdi> ${verb}${shown}</span><a href="${removeUrl}" aria-label="${label}">×</a></span> `;
}
