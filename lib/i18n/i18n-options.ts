import { type OptionRule, rules } from '../core/checks/option-rules';
import type { FromRequest } from '../core/response-context';
import { toLanguageTag } from '../values/text/language-tag';

/** The module's `i18n` option. */
export interface I18nOptions {
  /**
   * The language to use when you have none of those that the client asks for.
   * @default 'en'
   */
  fallback?: string;
  /**
   * ICU text by locale, then by error code or key.
   * @example { de: { out_of_stock: 'Nur noch {left} übrig.', 'status.404': 'Nicht gefunden' } }
   */
  messages?: Readonly<Record<string, Readonly<Record<string, string>>>>;
  /** Chooses a request's locale. If it returns nothing, `Accept-Language` decides. */
  locale?: FromRequest<string | null | undefined>;
}

export const localeRule: OptionRule = rules.where(
  'a language tag such as "en" or "de-AT"',
  (value) => toLanguageTag(value) !== undefined,
);

export const i18nRule: OptionRule = rules.shape({
  fallback: localeRule,
  messages: rules.valuesOf(rules.valuesOf(rules.text)),
  locale: rules.function,
});
