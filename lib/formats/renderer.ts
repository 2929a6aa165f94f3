import type { MessageParams } from '../core/message';
import type { Outcome } from '../core/outcome';
import type { FromRequest, ResponseContext } from '../core/response-context';
import type { Class } from '../values/class';
import type { TimeZone } from '../values/scalars/time-zone';
import type { Rows } from '../values/streams/row-stream';
import type { INTERNAL_ABILITIES, InternalAbilities } from './abilities';
import type { ListControls } from './list-controls';
import type { Report } from './report/report';
import type { ColumnDefinition } from './table/column';

/** A column's dotted key, optionally with a header. */
export type Column = string | { key: string; header?: string };

/** A format's options in `@Formats()`. A custom renderer may define more. */
export interface FormatOptions {
  /**
   * For json: how many spaces a level is indented by.
   * @default no indentation
   */
  indent?: number;
  /**
   * For json: writes `<`, `>` and `&` as escapes, so that the JSON can be embedded in HTML.
   * @default false
   */
  escapeHtml?: boolean;
  /**
   * For xml: the name of the root element.
   * @default 'response'
   */
  root?: string;
  /**
   * For html: the name of your view, or `true` for `<controller>/<method>`.
   * @default a built-in page
   */
  view?: string | boolean;
  /**
   * For tables: the keys to show, in order.
   * @default every key of the rows
   */
  columns?: readonly Column[];
  /**
   * For downloads: the file's name. The extension is added if it is missing.
   * @default the controller's name
   */
  filename?: string | FromRequest<string>;
  /**
   * For csv: the field separator. A `locale` with a decimal comma makes it `;`.
   * @default ','
   */
  delimiter?: string;
  /**
   * For csv: starts the file with a byte order mark, by which Excel knows that it is UTF-8.
   * @default true
   */
  bom?: boolean;
  /** For xlsx: the name of the sheet. */
  sheet?: string;
  /** For pdf and html: the document's heading. */
  title?: string;
  /** For pdf: the path or the bytes of a TrueType or OpenType font. */
  font?: string | Uint8Array;
  /** The options of your own renderer. */
  [option: string]: unknown;
}

/** The options of `@Formats()` that `FormatOptions` lacks, or has in a narrower form. */
export interface TableOptions {
  /** For csv, xlsx, pdf, html and text: this format's columns. They win over `@Columns()`. */
  columns?: readonly (string | ColumnDefinition)[];
  /**
   * For csv, xlsx, pdf, html and text: the language tag that numbers and dates are written for.
   * @default none for csv, which is then for machines; the response's locale for the others
   */
  locale?: string | FromRequest<string | undefined>;
  /**
   * For csv: puts an apostrophe before text that a spreadsheet would run as a formula.
   * @default true
   */
  escapeFormulas?: boolean;
  /**
   * For pdf and html: the document's heading, or a function of the request that returns it.
   * @default the controller's name and the method's path, such as `Invoices: overdue`
   */
  title?: string | FromRequest<string>;
  /** For pdf: the paths or the bytes of fonts, which are tried in order for each character. */
  font?: string | Uint8Array | readonly (string | Uint8Array)[];
}

/** A format's name or renderer class, alone or with options. */
export type FormatChoice =
  | string
  | Class<Renderer>
  | ({ format: string | Class<Renderer> } & TableOptions & {
        [
          Option in keyof FormatOptions as Exclude<Option, keyof TableOptions>
        ]: FormatOptions[Option];
      });

/** @internal The rows and settings that `buildTable()` works from. */
export interface TableInput {
  /** The route's name for messages, such as `CitiesController.list`. */
  readonly route: string;
  readonly columns: readonly (string | ColumnDefinition)[] | undefined;
  /** The format's `locale` option, resolved for this request. */
  readonly locale: string | undefined;
  readonly zone: TimeZone;
  /** The number of rows, or `undefined` for a stream. */
  readonly rowCount: number | undefined;
  /** The data is a list, not one row. */
  readonly isList: boolean;
  /** The sort, search and filter controls of a `@List()` route. */
  readonly controls: ListControls | undefined;
  /** The rows as plain values. Rows in memory also come in batches, with a yield to the event loop in between. */
  batches(toPlainRows?: (rows: unknown[]) => unknown[]): AsyncIterable<unknown[]>;
  readonly translate: (key: string, fallback: string, params?: MessageParams) => string;
  /** Logs a warning once, prefixed with the route's name. */
  warn(message: string): void;
}

/** The argument of a renderer's `render()`. `data`, `body` and `rows` are plain values: only what JSON would show. */
export interface RenderInput {
  /** The data without its envelope. For streamed rows it is `rows`. */
  readonly data: unknown;
  /** The envelope, with the data in it. */
  readonly body: unknown;
  /** A list's items, or one object as one row. Dates stay dates here. */
  readonly rows: Rows;
  /** @internal */
  readonly tableInput: TableInput;
  /** @internal */
  readonly report: Report;
  /** This format's options from `@Formats()`. */
  readonly options: FormatOptions;
  /** The request's context. */
  readonly context: ResponseContext;
  /** The status, message, pagination, meta and errors. */
  readonly outcome: Outcome;
  /** The route's name for a title or a file name, such as `cities`. */
  readonly name: string;
  /** The same response in the route's other formats. */
  readonly alternatives: readonly { format: string; url: string }[];
  /** Renders a view with the app's view engine. */
  readonly renderView: (view: string, locals: object) => Promise<string>;
}

export type Chunk = string | Uint8Array;

/** A renderer's result: text, bytes, or a stream of chunks of either. */
export type Rendered = Chunk | AsyncIterable<Chunk>;

/** Writes one format. */
export interface Renderer {
  /** The format's name in `@Formats()`, in `?format=` and as a URL suffix. */
  readonly format: string;
  /** The format's media types. The first is sent, unless the client asks for another. */
  readonly mediaTypes: readonly string[];
  /** Whether `render()` reads `rows` as they arrive. If not, they are collected, up to `limits.collectedRows`. */
  readonly streams?: boolean;
  /** Whether the response is a download, with `Content-Disposition: attachment`. */
  readonly attachment?: boolean;
  /** Whether the renderer also writes errors. If not, errors are sent as JSON. */
  readonly rendersErrors?: boolean;
  /**
   * Whether the renderer writes the route's columns, as `tableOf()` gives them. The relations that the columns name
   * are then included, and a download loads no others.
   * @default as the built-in format of the same name, or else false
   */
  readonly usesColumns?: boolean;
  /**
   * Whether the renderer gets every matching row of a `@List()` route, unless the client asks for a page.
   * @default true for a download and for the name `ndjson`
   */
  readonly exportsAllRows?: boolean;
  /** @internal */
  readonly [INTERNAL_ABILITIES]?: InternalAbilities;
  /** Called at boot for each route that offers it. Throw to refuse the options. */
  check?(options: FormatOptions): void;
  /** Writes one response. */
  render(input: RenderInput): Rendered | Promise<Rendered>;
}
