import { rules } from '../core/checks/option-rules';
import { escapeUrl } from '../values/text/url';

/** The options of `@HttpCache()`. */
export interface HttpCacheOptions {
  /** How many seconds the response stays fresh. */
  maxAge: number;
  /**
   * Lets shared caches keep the response. Use it only for data that every user may see.
   * @default false
   */
  public?: boolean;
}

/** The options of `@Deprecated()`. */
export interface DeprecationOptions {
  /** When the route was or will be deprecated: a date, or ISO 8601 text. */
  since: Date | string;
  /** When the route will be gone. */
  sunset?: Date | string;
  /** A page that says what to use instead. */
  link?: string;
}

const cacheRule = rules.shape({ maxAge: rules.integer(0), public: rules.boolean }, ['maxAge']);
const dateRule = rules.where(
  'a Date or ISO 8601 text, such as "2026-01-31"',
  (value) =>
    (value instanceof Date || (typeof value === 'string' && /^\d{4}-\d\d-\d\d/.test(value))) &&
    !Number.isNaN(+new Date(value)),
);
const deprecationRule = rules.shape({ since: dateRule, sunset: dateRule, link: rules.text }, [
  'since',
]);

export function buildCacheControl(options: HttpCacheOptions): string {
  cacheRule(options, '@HttpCache()');
  return `${options.public ? 'public' : 'private'}, max-age=${options.maxAge}`;
}

/** The `Deprecation` (RFC 9745), `Sunset` (RFC 8594) and `Link` headers. */
export function buildDeprecationHeaders(options: DeprecationOptions): Record<string, string> {
  deprecationRule(options, '@Deprecated()');
  const since = new Date(options.since);
  const sunset = options.sunset && new Date(options.sunset);
  if (sunset && sunset < since)
    throw new TypeError('@Deprecated() has its sunset before since. Swap the two.');
  return {
    Deprecation: `@${Math.floor(+since / 1000)}`,
    ...(sunset && { Sunset: sunset.toUTCString() }),
    ...(options.link && { Link: `<${escapeUrl(options.link)}>; rel="deprecation"` }),
  };
}
