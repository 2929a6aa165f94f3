import { getOwn, isDictionary } from '../../values/dictionary';
import type { TimeZone } from '../../values/scalars/time-zone';
import { toWords } from '../../values/text/key-case';
import { type Markup, markup } from '../../values/text/markup';
import type { SummaryControl } from '../list-controls';
import type { ReportText } from '../report/report-text';
import { cellText, createCellReader } from '../table/cell';

/** A facet's further values are folded away, so that the rows stay near the top. */
const OPEN_VALUES = 8;

interface FacetValue {
  readonly value: unknown;
  readonly count: number;
}

/** A list's `meta.summary`. Each value is shown as its column shows it, and a facet's values link to their rows. */
export function renderListSummary(
  summary: unknown,
  controls: readonly SummaryControl[],
  text: ReportText,
  zone: TimeZone,
): Markup | false {
  if (!isDictionary(summary) || controls.length === 0) return false;
  const { translate } = text;
  const entries = controls.map((control) => {
    const { name } = control;
    const column = text.findColumn(control);
    const show = (value: unknown): string => {
      if (value === null) return translate('table.noValue', '(none)');
      const cell = createCellReader(column?.type, zone)(value);
      return column ? column.show(cell) : cellText(cell);
    };
    const figure = getOwn(summary, name);
    if (figure === undefined || (Array.isArray(figure) && figure.length === 0)) return false;
    const shown = Array.isArray(figure)
      ? renderFacet(figure as FacetValue[], control, show, text)
      : markup`<b>${show(figure)}</b>`;
    return markup`<div><dt>${translate(`summary.${name}`, toWords(name))}</dt><dd>${shown}</dd></div>`;
  });
  return markup`<dl>${entries}</dl>`;
}

function renderFacet(
  values: readonly FacetValue[],
  { linkTo, isChosen }: SummaryControl,
  show: (value: unknown) => string,
  text: ReportText,
): Markup {
  const renderValue = ({ value, count }: FacetValue): Markup => {
    const url = linkTo(value);
    const current = isChosen(value) && markup` aria-current="true"`;
    const label = url ? markup`<a href="${url}"${current}>${show(value)}</a>` : show(value);
    return markup`<li><bdi>${label}</bdi> <small>${text.formatCount(count)}</small></li>`;
  };
  const rest = values.slice(OPEN_VALUES);
  const more = text.translate('table.more', `${rest.length} more`, { count: rest.length });
  return markup`<ul>${values.slice(0, OPEN_VALUES).map(renderValue)}</ul>${rest.length > 0 && markup`<details><summary>${more}</summary><ul>${rest.map(renderValue)}</ul></details>`}`;
}
