import { type OptionRule, rules } from '../../core/checks/option-rules';
import type { HttpRequest } from '../../core/response-context';
import type { FormatOptions, RenderInput, TableOptions } from '../renderer';

export const titleRule: OptionRule = (title, name) =>
  (typeof title === 'function' ? rules.any : rules.text)(title, name);

export function resolveTitle(options: FormatOptions, request: HttpRequest): FormatOptions {
  const { title } = options as TableOptions;
  return typeof title === 'function' ? { title: title(request) } : {};
}

export function getTitle(input: RenderInput): string {
  return String(input.options.title ?? input.report.defaultTitle);
}
