import type { Dictionary } from '../values/dictionary';
import type { Links } from '../values/text/url';
import type { QueryNames } from './query-string';

/** One thing that is wrong, as a client gets it in `errors`. */
export interface ErrorEntry {
  /** The machine-readable code that clients switch on. */
  code: string;
  /** The dotted path of the input that is at fault. */
  field?: string;
  /** The validation rule that failed, such as `min`. */
  rule?: string;
  /** A sentence for people, in the client's language. */
  message: string;
  /** Anything more that the error was thrown with. */
  details?: unknown;
}

/** A page's position in its list. The position is plain JSON, so that a cache can store it. */
export type Paging =
  | { kind: 'page'; page: number; perPage: number; total: number | null; count: number }
  | { kind: 'cursor'; perPage: number; next: string | null; prev: string | null };

/** A numbered page has the first group of keys and a cursor page the second. */
export interface Pagination {
  /** The page size. */
  per_page: number;
  /** The URLs of other pages. One that does not exist is `null`. */
  links: {
    /** The first page. Only numbered pages have it. */
    first?: string | null;
    /** The last page. Only numbered pages have it. */
    last?: string | null;
    /** The page before this one. */
    prev: string | null;
    /** The page after this one. */
    next: string | null;
  };

  /** The page's number. The first is 1. */
  current_page?: number;
  /** How many items the whole list has, or `null` if they were not counted. */
  total?: number | null;
  /** The number of the last page, or `null` if the total is not known. */
  last_page?: number | null;
  /** The place of the page's first item in the list, or `null` on an empty page. */
  from?: number | null;
  /** The place of the page's last item in the list, or `null` on an empty page. */
  to?: number | null;

  /** The cursor of the next page, or `null` at the end. */
  next_cursor?: string | null;
  /** The cursor of the page before, or `null` at the start. */
  prev_cursor?: string | null;
  /** Whether there is a next page. */
  has_more?: boolean;
}

/** The details that the `debug` option adds to an error. */
export interface DebugInfo {
  /** The name of the error's class. */
  class: string;
  /** The error's own message, which may hold anything. */
  message: string;
  /** The file that threw it. */
  file: string | null;
  /** The line in that file. */
  line: number | null;
  /** The error's stack trace. */
  stack: string | null;
  /** The same for the error's `cause`. */
  cause?: DebugInfo;
}

/** Says which keys of a transformer's output are relations. A shape is plain JSON, so that a cache can store it. */
export interface ResourceShape {
  type?: string;
  relations: Record<string, ResourceShape>;
  /** Set on a relation that `fields[type]` leaves out of its parent. */
  unlinked?: boolean;
}

/** One shape for all of the data, or one for each item of a mixed list. */
export type DataShape = ResourceShape | ResourceShape[];

/** Where in the request a field was, in the terms of JSON:API's `source`. */
export type FieldSource = { pointer: string } | { parameter: string };

interface RequestUrl {
  readonly links: Links | undefined;
  readonly queryNames: QueryNames;
}

/** A success or a failure, before it has an envelope or a format. It holds every slot's value. */
export class Outcome {
  /** The handler's data, after its transformer. On a failure it is `null`. */
  data: unknown = null;
  /** A sentence for people, in the client's language. */
  message = '';
  /** The machine-readable code that clients switch on, such as `ok` or `not_found`. */
  code = '';
  /** The error's number, or 0 on a success. */
  number = 0;
  /** The API version that answered, such as `v1`. */
  version: string | undefined;
  /** A page's position. Its keys are in snake case here, whatever `keyCase` is. */
  pagination: Pagination | undefined;
  /** The meta that the app and the decorators have added. */
  meta: Dictionary | undefined;
  /** A failure's entries. On a success there are none. */
  errors: readonly ErrorEntry[] = NO_ERRORS;
  /** The `details` that an error was thrown with. */
  details: unknown;
  /** The error's class, message and stack, if the `debug` option is on. */
  debug: DebugInfo | undefined;

  /** @internal */
  shape: DataShape | undefined;
  /** @internal */
  locateField: ((field: string) => FieldSource) | undefined;
  /** @internal The status's phrase in the client's language. */
  title = '';
  /** @internal The URL that `errors.typeUrl` gives for the code. */
  problemType: string | undefined;
  // A #private field, because it leads to the request and an app may spread an outcome into a body.
  #requestUrl: RequestUrl | undefined;
  private time: string | undefined;

  constructor(
    /** The HTTP status. */
    public status: number,
    /** The request's id. */
    public traceId: string,
    /** The language of the messages. */
    public locale: string,
  ) {}

  /** When the response was made, in ISO 8601. */
  get timestamp(): string {
    return (this.time ??= new Date().toISOString());
  }

  /** The path that the client asked for, without its query. Outside HTTP there is none. */
  get path(): string | undefined {
    return this.#requestUrl?.links?.path;
  }

  /**
   * The link to another page of a numbered list, with the request's other parameters kept. It is
   * `null` if the response is no such page.
   * @example slot.from((outcome) => [1, 2, 3].map((page) => outcome.pageLink(page)))
   */
  pageLink(page: number): string | null {
    const name = this.pagination?.current_page !== undefined && this.#requestUrl?.queryNames.page;
    return (name && this.#requestUrl?.links?.with({ [name]: page })) || null;
  }

  /** The entries' messages as `{ field: [messages] }`. */
  get errorsByField(): Record<string, string[]> | undefined {
    const messages = new Map<string, string[]>();
    for (const { field, message } of this.errors) {
      if (field !== undefined) messages.getOrInsert(field, []).push(message);
    }
    return messages.size > 0 ? Object.fromEntries(messages) : undefined;
  }

  /** @internal */
  setRequestUrl(requestUrl: RequestUrl | undefined): this {
    this.#requestUrl = requestUrl;
    return this;
  }

  /** @internal A copy with a fixed trace id and time, which otherwise differ in every response. */
  withoutTraceIdAndTime(): Outcome {
    return Object.assign(new Outcome(0, '', '').setRequestUrl(this.#requestUrl), this, {
      traceId: '',
      time: EPOCH,
    });
  }
}

const NO_ERRORS: readonly ErrorEntry[] = Object.freeze([]);
const EPOCH = new Date(0).toISOString();
