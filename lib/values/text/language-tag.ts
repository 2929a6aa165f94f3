/** The canonical form of a language tag, such as `de-CH` for `de-ch`, or `undefined` for any other value. */
export function toLanguageTag(value: unknown): string | undefined {
  try {
    return typeof value === 'string' ? Intl.getCanonicalLocales(value)[0] : undefined;
  } catch {
    return undefined;
  }
}
