import type { INestApplicationContext } from '@nestjs/common';
import { AssertionError } from 'node:assert';
import type { AnyDefinedError } from '../errors/define-error';
import { getRuntime } from '../nest/app-binding';

/**
 * Asserts that every defined error has a text in every locale. An error's own message counts for
 * the fallback locale.
 * @param more Errors that no `@Throws()` and no option of the app names.
 */
export function expectTranslated(
  app: INestApplicationContext,
  more: readonly AnyDefinedError[] = [],
): void {
  const { catalogue, translations } = getRuntime(app).draftPlans().features;
  const fallback = translations?.locales.fallback ?? 'en';
  const definitions = new Set([
    ...catalogue.definitions,
    ...more.map(({ definition }) => definition),
  ]);
  const missing = [...definitions].flatMap(({ code, message }) =>
    (translations?.supportedLocales ?? [fallback])
      .filter((locale) => !translations?.has(locale, code) && !(locale === fallback && message))
      .map((locale) => `${locale}: ${code}`),
  );
  if (missing.length === 0) return;
  throw new AssertionError({
    message: `Expected a text for every error in every locale. Missing:\n  ${missing.join('\n  ')}`,
    expected: [],
    actual: missing,
  });
}
