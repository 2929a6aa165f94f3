import { withErrorPrefix } from '../core/checks/option-rules';
import {
  compileMessage,
  type MessageFormatter,
  type MessageParams,
  warnOfQuotedParameter,
} from '../core/message';
import { type I18nOptions, localeRule } from './i18n-options';
import { listTagAndParents, Locales } from './locales';

type Messages = ReadonlyMap<string, MessageFormatter>;

/** The app's messages, all compiled at boot. */
export class Translations {
  readonly locales: Locales;
  /** Each locale's messages, with those that it inherits: `de-AT` falls back to `de`. */
  private readonly byLocale = new Map<string, Messages>();

  constructor({ messages = {}, fallback = 'en' }: I18nOptions) {
    this.locales = new Locales(Object.keys(messages), fallback);
    const compiled = new Map<string, Messages>();
    for (const [locale, texts] of Object.entries(messages))
      compiled.set(locale.toLowerCase(), compileMessages(locale, texts));
    for (const locale of [fallback, ...Object.keys(messages)]) {
      const parentsFirst = listTagAndParents(locale).toReversed();
      const entries = parentsFirst.flatMap((tag) => [...(compiled.get(tag) ?? [])]);
      this.byLocale.set(locale, new Map(entries));
    }
  }

  get supportedLocales(): string[] {
    return [...this.byLocale.keys()];
  }

  has(locale: string, key: string): boolean {
    return this.byLocale.get(locale)?.has(key) ?? false;
  }

  /** Formats the first key that the locale has, else that the fallback has. A message that throws is skipped. */
  translate(
    locale: string,
    keys: readonly string[],
    params: MessageParams | undefined,
    onError: (error: unknown) => void,
  ): string | undefined {
    for (const candidate of new Set([locale, this.locales.fallback])) {
      for (const key of keys) {
        const format = this.byLocale.get(candidate)?.get(key);
        try {
          if (format) return format(params);
        } catch (error) {
          onError(error);
        }
      }
    }
    return undefined;
  }
}

function compileMessages(locale: string, texts: Readonly<Record<string, string>>): Messages {
  localeRule(locale, 'A key of i18n.messages');
  return new Map(
    Object.entries(texts).map(([key, text]) => {
      const source = `i18n.messages.${locale}.${key}`;
      const format = withErrorPrefix(source, () => compileMessage(text, locale));
      warnOfQuotedParameter(text, source);
      return [key, format];
    }),
  );
}
