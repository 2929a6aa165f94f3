import { rules } from '../../core/checks/option-rules';
import { INTERNAL_ABILITIES } from '../abilities';
import { createOptionsCheck, tableRules } from '../format-rules';
import { renderDataPage } from '../html/data-page';
import { renderErrorPage } from '../html/error-page';
import type { Renderer, RenderInput } from '../renderer';
import { resolveTitle, titleRule } from '../report/title';

const optionRules = {
  ...tableRules,
  title: titleRule,
  view: rules.where(
    "a view's name, or true for <controller>/<method>",
    (value) => typeof value === 'boolean' || (typeof value === 'string' && value !== ''),
  ),
};

export class HtmlRenderer implements Renderer {
  readonly format = 'html';
  readonly mediaTypes = ['text/html'];
  readonly rendersErrors = true;
  readonly usesColumns = true;
  readonly [INTERNAL_ABILITIES] = { resolveOptions: resolveTitle };
  readonly check = createOptionsCheck(this.format, optionRules);

  render(input: RenderInput): string | Promise<string> {
    const { view } = input.options;
    const { errors, pagination = null, meta = {} } = input.outcome;
    if (errors.length > 0) return renderErrorPage(input);
    if (typeof view !== 'string') return renderDataPage(input);
    // Never spread the data into the locals: view engines read some locals as their own options.
    return input.renderView(view, { data: input.data, pagination, meta });
  }
}
