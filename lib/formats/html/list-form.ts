import { isSetOperator } from '../../core/field-type';
import { type Markup, markup } from '../../values/text/markup';
import type { ControlInput, FilterControl, ListControls } from '../list-controls';
import type { ReportText } from '../report/report-text';

const OPERATOR_LABELS: Record<string, [key: string, text: string]> = {
  gte: ['table.from', 'from'],
  lte: ['table.to', 'to'],
  none: ['table.noneOf', 'none of'],
  all: ['table.allOf', 'all of'],
};

/** The search box and the filters, as a form that needs no script. */
export function renderListForm(controls: ListControls, text: ReportText): Markup | false {
  const { action, hiddenParameters, search, filters, match } = controls;
  if (!search && filters.length === 0) return false;
  const { translate } = text;
  const label = translate('table.search', 'Search');
  const fields = filters.map((filter) => renderFilter(filter, text));
  return markup`<form action="${action}" role="search">${hiddenParameters.map(([name, value]) => markup`<input type="hidden" name="${name}" value="${value}">`)}
${search && markup`<div class="search"><input type="search" name="${search.name}" value="${search.value}" aria-label="${label}" placeholder="${label}" dir="auto"><button>${label}</button></div>`}
${fields.length > 0 && markup`<details><summary>${translate('table.filters', 'Filters')}</summary><div class="panel"><div class="filters">${fields}${match && renderMatch(match, text)}</div><button>${translate('table.apply', 'Apply')}</button></div></details>`}
</form>`;
}

function renderMatch({ name, value }: ControlInput, { translate }: ReportText): Markup {
  const all = markup`<option value="">${translate('table.matchAll', 'all filters')}</option>`;
  const any = markup`<option value="any"${value === 'any' && markup` selected`}>${translate('table.matchAny', 'any filter')}</option>`;
  const control = markup`<select name="${name}">${all}${any}</select>`;
  return renderGroup(translate('table.match', 'Match'), [{ hint: '', control }]);
}

function renderFilter(filter: FilterControl, text: ReportText): Markup {
  const inputs = filter.inputs.map((input) => {
    const label = OPERATOR_LABELS[input.op];
    return {
      hint: label ? text.translate(...label) : text.translateOperator(input.op),
      control: renderInput(filter, input),
    };
  });
  return renderGroup(text.label(filter), inputs);
}

/** Each input's name repeats the group's title, which a screen reader's list of inputs would not show. */
function renderGroup(title: string, inputs: readonly { hint: string; control: Markup }[]): Markup {
  const labels = inputs.map(
    ({ hint, control }) =>
      markup`<label><span class="unseen">${title} </span>${hint}${control}</label>`,
  );
  return markup`<fieldset><legend>${title}</legend>${labels}</fieldset>`;
}

function renderInput({ kind, choices }: FilterControl, input: FilterControl['inputs'][0]): Markup {
  const { name, value, op } = input;
  // These two take a list, which only a text input can hold.
  const isList = isSetOperator(op);
  if (choices && !isList) {
    const options = [...new Set(['', ...choices, value])].map(
      (choice) =>
        markup`<option value="${choice}"${choice === value && markup` selected`}>${choice}</option>`,
    );
    return markup`<select name="${name}">${options}</select>`;
  }
  // A browser clears a date or number input that has an invalid value, which would lose the filter.
  const pattern = kind === 'date' ? /^(?:\d{4}-\d\d-\d\d)?$/ : /^(?:-?\d+(?:\.\d+)?)?$/;
  const type = pattern.test(value) && !isList ? kind : 'text';
  return markup`<input type="${type}"${type === 'number' && markup` step="any"`} name="${name}" value="${value}">`;
}
