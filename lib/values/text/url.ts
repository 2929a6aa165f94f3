// Matches characters that RFC 3986 does not allow in a URL, and a % that starts no escape.
const UNSAFE = /[^\w\-.~:/?#[\]@!$&'()*+,;=%]+|%(?![\da-f]{2})/gi;

/** Makes a URL safe for a header or an attribute, and leaves its escapes as they are. */
export function escapeUrl(url: string): string {
  return url.replace(UNSAFE, percentEncode);
}

/** Like `encodeURIComponent`, but does not throw on a lone surrogate. */
export function percentEncode(text: string): string {
  return encodeURIComponent(text.toWellFormed());
}

/** The path of a request target, which may be in the absolute form that proxies get (RFC 9112, 3.2.2). */
export function urlPath(url: string): string {
  const end = url.search(/[?#]/);
  const path = end < 0 ? url : url.slice(0, end);
  return path.startsWith('/') ? path : path.replace(/^https?:\/\/[^/]*/i, '');
}

export function decodeOrKeep(text: string): string {
  if (!text.includes('%')) return text;
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

/** Builds links to the requested URL, with some of its query parameters changed. */
export class Links {
  readonly path: string;
  private readonly urlWithoutQuery: string;
  private readonly pairs: { name: string; text: string }[] = [];

  constructor(url: string, baseUrl: string, suffix?: string) {
    const path = suffix ? `${urlPath(url).replace(/\/$/, '')}.${suffix}` : urlPath(url);
    // A path that starts with two slashes would be read as another host.
    this.path = escapeUrl(path.replace(/^\/*/, '/'));
    this.urlWithoutQuery = baseUrl + this.path;
    const query = /\?([^#]*)/.exec(url)?.[1] ?? '';
    // Escaping adds and removes no `&`, so the whole query is escaped at once.
    const texts = escapeUrl(query).replaceAll('[', '%5B').replaceAll(']', '%5D').split('&');
    for (const [at, sent] of query.split('&').entries()) {
      const end = sent.indexOf('=');
      const name = decodeOrKeep(end < 0 ? sent : sent.slice(0, end));
      if (sent) this.pairs.push({ name, text: texts[at] as string });
    }
  }

  /** The start of each link that changes only one parameter. The parameter's encoded value completes it. */
  prefixFor(changed: string): string {
    let link = `${this.urlWithoutQuery}?`;
    for (const { name, text } of this.pairs) if (name !== changed) link += `${text}&`;
    return `${link}${encodeURIComponent(changed)}=`;
  }

  /** A parameter that is changed to `undefined` is left out, and so are those at the indexes `dropped`. */
  with(changes: Record<string, string | number | undefined>, dropped?: readonly number[]): string {
    const kept = dropped ? this.pairs.filter((_, index) => !dropped.includes(index)) : this.pairs;
    let query = '';
    for (const { name, text } of kept) if (!Object.hasOwn(changes, name)) query += `&${text}`;
    for (const [name, value] of Object.entries(changes))
      if (value !== undefined) query += `&${encodeURIComponent(name)}=${encodeURIComponent(value)}`;
    return query ? `${this.urlWithoutQuery}?${query.slice(1)}` : this.urlWithoutQuery;
  }
}

/** The changes for {@link Links.with} that leave out some parameters. */
export function toRemovals(names: readonly (string | false)[]): Record<string, undefined> {
  return Object.fromEntries(names.map((name) => [String(name), undefined]));
}
