import { type OptionRule, rules } from '../../core/checks/option-rules';
import type { ResponseOverrides } from '../../replies/response-overrides';
import { isDictionary } from '../../values/dictionary';
import { parseExactly } from '../../values/scalars/raw-json';
import { parseTagged, stringifyTagged } from '../../values/scalars/tagged-json';
import { toPlain } from '../../values/visibility/plain-value';
import { callToJson, isObject } from '../../values/visibility/visible';

/*
 * The format of an entry in an app's cache: `{ $nestApiResponse: 1, extras, variant, data }`. The overrides are stored
 * under the key `extras`. Entries outlive a release, so keep that key, and keep version 1 readable.
 */

export const MARKER = '$nestApiResponse';
const VERSION = 1;

/** These headers belong to one client, and must not be replayed to the next. */
const PERSONAL_HEADERS = /^(?:set-cookie|retry-after|x-ratelimit-.*)$/;

export interface CachedResult {
  data: unknown;
  overrides?: ResponseOverrides;
  /** The `?include=`, `?fields=`, list query and verdicts that shaped the data. A hit for another variant is a miss. */
  variant: string;
}

function isMarked(value: unknown): value is Record<string, unknown> {
  return isDictionary(value) && Object.hasOwn(value, MARKER);
}

/** Plain data is stored as it is. Data that holds the marker is nested, so it cannot pose as an entry. */
export function toCacheEntry({ data, overrides, variant }: CachedResult): unknown {
  const isBare = !overrides && !variant && !isMarked(data);
  if (isBare && !(isDictionary(data) && isMarked(callToJson(data)))) return data;
  const headers =
    overrides?.headers &&
    Object.entries(overrides.headers).filter(([name]) => !PERSONAL_HEADERS.test(name));
  const stored = overrides && {
    ...overrides,
    headers: headers && Object.fromEntries(headers),
    // Stored as JSON text, since meta may have any key, and tagged JSON refuses `__proto__`.
    meta: overrides.meta && JSON.stringify(toPlain(overrides.meta)),
  };
  return { [MARKER]: VERSION, extras: stored && stringifyTagged(stored), variant, data };
}

/** Returns `undefined` for an entry that is damaged, or of an unknown version. */
export function fromCacheEntry(entry: unknown): CachedResult | undefined {
  if (!isMarked(entry)) return { data: entry, variant: '' };
  if (entry[MARKER] !== VERSION) return undefined;
  const result: CachedResult = { data: entry.data, variant: entry.variant as string };
  if (entry.extras === undefined) return result;
  try {
    return { ...result, overrides: parseExtras(entry.extras as string) };
  } catch {
    return undefined;
  }
}

const extrasRule = rules.shape({
  status: rules.integer(200, 399),
  message: rules.shape({
    text: rules.where('text', (text) => typeof text === 'string'),
    params: rules.object,
  }),
  code: rules.any,
  number: rules.any,
  meta: rules.text,
  headers: rules.object,
  etag: rules.text,
  view: rules.text,
  empty: rules.boolean,
  paging: rules.where('a page', (paging) => isDictionary(paging) && Number(paging.perPage) > 0),
  shape: rules.where('a shape', isObject),
  otherFormats: rules.listOf(rules.text),
} satisfies Record<keyof ResponseOverrides, OptionRule>);

/** Parses an entry's `extras`, and throws if they are damaged. */
function parseExtras(text: string): ResponseOverrides {
  const stored = parseTagged(text);
  extrasRule(stored, 'extras');
  const { meta, ...overrides } = stored as Omit<ResponseOverrides, 'meta'> & { meta?: string };
  if (meta === undefined) return overrides;
  return { ...overrides, meta: parseExactly(meta) as ResponseOverrides['meta'] };
}
