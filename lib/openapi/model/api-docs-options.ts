import type { OpenAPIObject } from '@nestjs/swagger';
import { rules } from '../../core/checks/option-rules';

/** The options of `describeResponses()`. */
export interface DescribeOptions {
  /**
   * Makes the schemas exact enough that a generated client needs no cast: a view's fields are
   * required, and each shape has one name. Turning it on renames some schemas of an existing API.
   * @default false
   */
  exactTypes?: boolean;
}

export const describeRule = rules.shape({ exactTypes: rules.boolean });

/** The options of `setupApiDocs()`. */
export interface ApiDocsOptions extends DescribeOptions {
  /**
   * Where the page is. The global prefix is not added.
   * @default 'api-docs'
   */
  path?: string;
  /**
   * What `DocumentBuilder` builds. Its title names the page.
   * @default a document that offers a Bearer token and an `X-API-Key`
   */
  config?: Omit<OpenAPIObject, 'paths'>;
  /** The URL of an image for the page's header and icon. */
  logo?: string;
  /**
   * The page's accent, as a CSS colour.
   * @example '#0f766e'
   */
  color?: string;
  /**
   * The page's theme, until a reader picks another.
   * @default 'auto'
   */
  theme?: 'light' | 'dark' | 'auto';
  /**
   * The names of the API's versions on the page, and the one that is shown first.
   * @default the highest version is shown first
   * @example { titles: { v1: 'Legacy' }, default: 'v2' }
   */
  versions?: {
    /** A title for each version. */
    titles?: Readonly<Record<string, string>>;
    /** The version that is shown first. */
    default?: string;
  };
  /**
   * Adds a WebSocket tester.
   * @example { url: '/live', templates: { Ping: { event: 'ping' } } }
   */
  websocket?: {
    /** The socket's URL, which may be a path on this host. */
    url: string;
    /** Example messages, by the name that the page lists them under. */
    templates?: Readonly<Record<string, unknown>>;
  };
  /**
   * `false` serves nothing. The CLI still works.
   * @default true
   */
  enabled?: boolean;
}

export const apiDocsRule = rules.shape({
  path: rules.where(
    'a plain path, such as "api-docs"',
    (value) => typeof value === 'string' && /^\/?[\w.~-]+(?:\/[\w.~-]+)*\/?$/.test(value),
  ),
  config: rules.object,
  logo: rules.text,
  color: rules.where(
    'a CSS colour, such as "#0f766e" or "teal"',
    (value) =>
      typeof value === 'string' &&
      /^(?:#[\da-f]{3,8}|[a-z]+|(?:rgb|hsl|oklch)a?\([\w\s.,%/-]+\))$/i.test(value),
  ),
  theme: rules.oneOf('light', 'dark', 'auto'),
  versions: rules.shape({ titles: rules.valuesOf(rules.text), default: rules.text }),
  websocket: rules.shape({ url: rules.text, templates: rules.object }, ['url']),
  enabled: rules.boolean,
  exactTypes: rules.boolean,
});
