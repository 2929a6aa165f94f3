import type { Failure } from '../failure';

interface I18nRequest {
  i18nContext?: { translate(key: string, options: { args?: object }): unknown };
  raw?: I18nRequest;
}

const I18N_KEY = /^[\w-]+(?:\.[\w-]+)+$/;

/** Translates the validation messages that are `nestjs-i18n` keys, if that library handles the request. */
export function translateI18nKeys(failure: Failure, request: object): Failure {
  const { i18nContext, raw } = request as I18nRequest;
  const context = i18nContext ?? raw?.i18nContext;
  if (!context || !failure.entries) return failure;
  const entries = failure.entries.map((entry) => {
    const { rule, message } = entry;
    if (rule === undefined || message === undefined || !I18N_KEY.test(message)) return entry;
    const translated = context.translate(message, { args: entry.params });
    return typeof translated === 'string' ? { ...entry, message: translated } : entry;
  });
  return { ...failure, entries };
}
