import {
  isPlainOrBracketedKey,
  isPlainOrIndexedKey,
  type QueryNames,
} from '../../core/query-string';
import { notAcceptable } from '../../core/stack-traces';
import { invalidField } from '../../core/validation-issue';
import { JSON_API_NAMES } from '../../envelope/built-in/json-api';
import { normalizeName } from '../../values/text/key-case';
import { inspectAppQuery } from './app-query';
import type { RequestPart } from './request-state';

type QueryKey = keyof QueryNames;

/** Splits a key into its name and the rest. It skips a stray `?`, or an `amp;` copied from a page's HTML. */
const KEY_PARTS = /^[\s?]*(?:amp;)?([\w-]*)(.*)$/s;

const SPELLINGS: Partial<Record<QueryKey, (name: string) => string>> = {
  sort: (name) => `${name}=field or ${name}=-field`,
  filter: (name) => `${name}[field]=value or ${name}[field][operator]=value`,
  include: (name) => `${name}=a,b`,
  fields: (name) => `${name}=a,b or ${name}[relation]=a,b`,
};

const PAGING = ['page', 'perPage', 'cursor'] as const;

/** Refuses a near miss of a parameter, such as `?sorts=` or `?Filter[a]=`. Ignoring it would give the wrong rows. */
export function refuseMisspelledParameters(
  state: RequestPart<'plan' | 'settings' | 'url' | 'query' | 'queryNames'>,
): void {
  const { plan, url, settings } = state;
  if (plan.reservedParameters.length === 0 || !plan.route || !url.includes('?')) return;
  const names = state.queryNames;
  const reserved = plan.reservedParameters.filter((key) => names[key] !== false);
  const isSpelledRight = (sentKey: string, key: QueryKey): boolean =>
    key === 'filter' || key === 'fields'
      ? isPlainOrBracketedKey(sentKey, String(names[key]))
      : isPlainOrIndexedKey(sentKey, String(names[key]));

  for (const { key: sentKey, value } of state.query.pairs) {
    if (reserved.some((key) => isSpelledRight(sentKey, key))) continue;
    const [, head = '', rest = ''] = KEY_PARTS.exec(sentKey) ?? [];
    // A form sends its empty inputs too.
    if (value.trim() === '' && /^(?:\[[^[\]]*\])*$/.test(rest)) continue;
    const app = inspectAppQuery(plan.route);
    if (app.names.has(head) || app.names.has(sentKey)) continue;
    const looksLike = (name: string | false): boolean => {
      const expected = KEY_PARTS.exec(String(name))?.[1] ?? '';
      if (head === expected) return !app.readsAll || !sentKey.startsWith(expected);
      if (normalizeName(head) === normalizeName(expected)) return true;
      return !app.readsAll && !app.readsRequest && toSingular(head) === toSingular(expected);
    };
    const intended = reserved.filter((key) =>
      [names[key], settings.queryNames[key]].some(looksLike),
    );
    // A client of two envelopes may send both `page=2` and `page[number]=2`. Nothing is lost then.
    const isRepeat = PAGING.some(
      (key) =>
        [settings.queryNames[key], JSON_API_NAMES[key]].includes(sentKey) &&
        state.query.all(names[key]).includes(value.trim()),
    );
    if (intended[0] && !isRepeat) throw misspellingError(intended, names);
  }
}

function toSingular(name: string): string {
  return normalizeName(name).replace(/(?<=..)s$/, '');
}

function misspellingError(intended: readonly QueryKey[], names: QueryNames): Error {
  const spellings = intended.map(
    (key) => SPELLINGS[key]?.(String(names[key])) ?? `${names[key]}=value`,
  );
  const name = String(names[intended[0] as QueryKey]);
  const message = `${name} must be written ${spellings.join(' or ')}`;
  return intended[0] === 'format' ? notAcceptable(message) : invalidField(name, 'matches', message);
}
