import type { Dictionary } from '../dictionary';

/** How keys are spelled: `per_page` or `perPage`. */
export type KeyCase = 'snake' | 'camel';

export function toCamel(name: string): string {
  // Leading underscores stay: `_id` is not `Id`.
  return name.replace(/(?<=[^_-])[_-]+([^_-])/g, (_, letter: string) => letter.toUpperCase());
}

export function toSnake(name: string): string {
  return name
    .replace(/(?<=[\p{Ll}\d])(?=\p{Lu})|(?<=\p{Lu})(?=\p{Lu}\p{Ll})|-/gu, '_')
    .toLowerCase();
}

export function toKebab(name: string): string {
  return toSnake(name).replaceAll('_', '-');
}

/** A name from code as words for people: `customer.dueOn` becomes `Customer due on`. */
export function toWords(name: string): string {
  const words = toSnake(name).split(/[_./]/).filter(Boolean).join(' ');
  return words.replace(/^./u, (letter) => letter.toUpperCase());
}

/** Spells one of the package's own keys, which are written in snake case, in the app's `keyCase`. */
export function applyKeyCase(name: string, keyCase: KeyCase): string {
  return keyCase === 'camel' ? toCamel(name) : name;
}

export function applyKeyCaseToKeys(source: object, keyCase: KeyCase): Dictionary {
  if (keyCase === 'snake') return source as Dictionary;
  return Object.fromEntries(Object.entries(source).map(([key, value]) => [toCamel(key), value]));
}

/** Drops case and separators, so that `per_page`, `per-page` and `perPage` compare equal. */
export function normalizeName(name: string): string {
  return name.replace(/[_-]/g, '').toLowerCase();
}
