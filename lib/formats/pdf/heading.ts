import { toIsoText } from '../../values/scalars/iso-time';
import type { RenderInput } from '../renderer';
import { phraseToText, type ReportText } from '../report/report-text';
import { getTitle } from '../report/title';
import { describePageRange } from '../table/table';
import type { TimedText } from './text';

/** What a PDF says about itself. */
export interface PdfHeading {
  readonly title: string;
  /** The paragraphs under the title: the filters, the order and the range of rows. */
  readonly paragraphs: readonly string[];
  readonly created: TimedText;
  /** The line on every page, since a page may be read without the first. */
  readonly footer: string;
}

export function describeDocument(input: RenderInput, text: ReportText): PdfHeading {
  const { zone, isList, translate } = input.tableInput;
  const title = getTitle(input);
  const conditions = text
    .listConditions()
    .map((part, at, parts) => {
      const space = at === 0 || part === ')' || parts[at - 1] === '(' ? '' : ' ';
      return space + (typeof part === 'string' ? part : phraseToText(part));
    })
    .join('')
    // A line break in a client's text must not start what looks like a line of ours.
    .replace(/[\r\n]+/g, ' ');
  const filtered = conditions && translate('table.filtered', 'Filtered');
  const otherInputs = isList ? text.describeOtherInputs() : undefined;
  const range = describePageRange(input);
  const now = Date.now();
  const time = toIsoText(now + zone.offsetAt(now))
    .slice(0, 16)
    .replace('T', ' ');
  return {
    title,
    paragraphs: [
      filtered && `${filtered}: ${conditions}`,
      otherInputs,
      text.describeOrder(),
      range,
    ].filter((paragraph): paragraph is string => Boolean(paragraph)),
    created: [translate('table.created', 'Created'), time, `· ${text.describeZone()}`],
    // The footer is cut to fit, so what says that rows are missing comes first.
    footer: [filtered || otherInputs, range, title].filter(Boolean).join(' · '),
  };
}
