import { type OptionRule, rules } from '../core/checks/option-rules';
import { ensureInstalled } from '../core/checks/optional-package';
import { toLanguageTag } from '../values/text/language-tag';
import type { FormatOptions } from './renderer';
import { columnsRule } from './table/column';

/** Makes a built-in renderer's `check`. `peer` is the optional package that the format needs. */
export function createOptionsCheck(
  format: string,
  optionRules: Record<string, OptionRule>,
  peer?: Parameters<typeof ensureInstalled>[0],
): (options: FormatOptions) => void {
  return (options) => {
    rules.shape(optionRules)(options, format);
    if (peer) ensureInstalled(peer, `The ${format} format`);
  };
}

/** The options of every format that writes a table. */
export const tableRules: Record<string, OptionRule> = {
  columns: columnsRule,
  locale: rules.where(
    'a language tag such as "de" or "de-CH", or a function of the request',
    (value) => typeof value === 'function' || toLanguageTag(value) !== undefined,
  ),
};

/** The options of the tables that are downloads: csv, xlsx and pdf. */
export const downloadRules: Record<string, OptionRule> = {
  ...tableRules,
  filename: rules.where(
    'a name, or a function of the request',
    (value) => typeof value === 'function' || (typeof value === 'string' && value !== ''),
  ),
};

export const mediaTypeRule: OptionRule = rules.where(
  'a media type without parameters, such as "text/csv"',
  (value) => typeof value === 'string' && /^[\w.+-]+\/[\w.+-]+$/.test(value),
);

export const formatNameRule: OptionRule = rules.where(
  'letters, digits, "-" and "_"',
  (value) => typeof value === 'string' && /^[\w-]+$/.test(value),
);
