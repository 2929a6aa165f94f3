import { AssertionError } from 'node:assert';
import { inspect } from 'node:util';
import {
  type CompiledEnvelope,
  type CompiledTemplate,
  compileEnvelope,
  type Envelope,
} from '../envelope/envelope';
import { envelopes } from '../envelope/envelopes';
import { findDataPath } from '../envelope/template';
import { type CursorPage, type Page, PageOfItems } from '../lists/paging/page';
import { Reply } from '../replies/reply';
import { isDictionary } from '../values/dictionary';
import { toPlain } from '../values/visibility/plain-value';
import { countRows } from './count-rows';
import { findMismatch, type OpenApiDocument } from './match-document';
import { type ParsedBody, readBody, readPagination } from './read-body';
import { simulateResponse } from './returned-value';
import { runTransformer, type TransformerToRun } from './run-transformer';
import { normalizeResponse, type ReceivedResponse, type TestResponse } from './test-response';

/** The options of `expectApi()`. */
export interface ExpectOptions {
  /**
   * The envelope that the response is in.
   * @default envelopes.standard
   */
  envelope?: Envelope;
  /** The key that the route's `@DataKey()` names. */
  dataKey?: string;
}

interface Expected {
  /** The HTTP status. */
  status?: number;
  /** The error's code. */
  code?: string;
  /** The dotted path of the input that is at fault. */
  field?: string;
  /** The whole message, or a pattern in it. */
  message?: string | RegExp;
}

interface ExpectedPage {
  /** How many items the whole list has, or `null` if they were not counted. */
  total?: number | null;
  /** Whether the page uses cursor pagination. */
  cursor?: boolean;
}

interface DataOptions {
  /** Turns a model into the expected data. Pass a transformer's class, an instance of it, or a function. */
  transformer?: TransformerToRun;
}

const MAX_BODY_LENGTH = 1000;

/**
 * Assertions on a response, for any test runner. In a controller's unit test, it also takes the
 * `Reply` or the page that the method returned.
 * @example expectApi(await request(server).get('/cities/1')).toSucceed().toHaveData({ id: 1 });
 */
export function expectApi(
  response: TestResponse | Reply | Page | CursorPage,
  { envelope = envelopes.standard, dataKey }: ExpectOptions = {},
): ApiExpectation {
  if (!(response instanceof Reply || response instanceof PageOfItems))
    return new ApiExpectation(
      normalizeResponse(response),
      compileEnvelope(envelope, 'snake', dataKey),
    );
  const standard = compileEnvelope(envelopes.standard, 'snake');
  return new ApiExpectation(simulateResponse(response, standard.success), standard);
}

/** The result of `expectApi()`. Each assertion throws an `AssertionError`, or returns this for the next. */
export class ApiExpectation {
  private readonly parsed: ParsedBody;
  private readonly template: CompiledTemplate;

  /** @internal */
  constructor(
    private readonly received: ReceivedResponse,
    { success, failure }: CompiledEnvelope,
  ) {
    this.template = received.status < 400 ? success : failure;
    this.parsed =
      received.body === undefined
        ? { entries: [], mismatches: [] }
        : readBody(this.template.node, received.body);
  }

  /** The data, out of its envelope. */
  get data(): unknown {
    return this.parsed.data;
  }

  /** Asserts a 2xx, or the given status, with a body in the envelope's shape. */
  toSucceed({ status, message }: Pick<Expected, 'status' | 'message'> = {}): this {
    const actual = this.received.status;
    const isSuccess =
      status === undefined ? actual >= 200 && actual < 300 : actual === status && actual < 400;
    this.check(isSuccess, 'a success', status ?? '2xx', actual);
    this.checkEnvelope();
    const hasMessage = message === undefined || matches(this.parsed.message, message);
    return this.check(hasMessage, 'the message', message, this.parsed.message);
  }

  /** Asserts a failure. One of its entries must match all of `code`, `field` and `message`. */
  toFail({ status, ...expected }: Expected = {}): this {
    const actual = this.received.status;
    const isFailure = actual >= 400 && actual === (status ?? actual);
    this.check(isFailure, 'a failure', status ?? '4xx or 5xx', actual);
    this.checkEnvelope();
    const { entries, code, message } = this.parsed;
    const errors = entries.map((entry) => ({ code, message, ...entry }));
    const candidates = [
      ...errors,
      ...errors.map((entry) => ({ ...entry, message })),
      { code, message },
    ];
    const hasError = candidates.some((candidate) => matches(candidate, expected));
    return this.check(
      hasError,
      'an error',
      expected,
      errors.length > 0 ? errors : { code, message },
    );
  }

  /**
   * Asserts that the data contains `subset`. Objects may have more keys, lists must have the same
   * length, and a RegExp matches a string. With a `transformer`, pass the model or the models.
   * @example expectApi(response).toHaveData(city, { transformer: CityTransformer });
   */
  toHaveData(subset: unknown, { transformer }: DataOptions = {}): this {
    const output = transformer ? runTransformer(subset, transformer, this.received) : subset;
    const expected = transformer && this.template.needsIds ? withStringIds(output) : output;
    return this.check(matches(this.data, expected), 'data with', expected, this.data);
  }

  /** Asserts that the data equals `exact`, as that would be serialized to JSON. */
  toEqualData(exact: unknown): this {
    const expected = toPlain(exact);
    const isEqual = matches(this.data, expected) && matches(expected, this.data);
    return this.check(isEqual, 'the data', expected, this.data);
  }

  /** Asserts the number of a list's items, or of the rows of a CSV or NDJSON response. */
  toHaveCount(count: number): this {
    const actual = Array.isArray(this.data) ? this.data.length : countRows(this.received);
    return this.check(actual === count, 'a list of this length', count, actual ?? this.data);
  }

  /** Asserts that a header is there, and has this value if one is given. */
  toHaveHeader(name: string, value?: string | RegExp): this {
    const actual = this.received.headers[name.toLowerCase()];
    const passes = [actual ?? []]
      .flat()
      .some((line) => value === undefined || matches(line, value));
    return this.check(passes, `the header ${name}`, value ?? 'any value', actual);
  }

  /** Asserts that the meta contains `subset`. */
  toHaveMeta(subset: object): this {
    return this.check(matches(this.parsed.meta, subset), 'meta with', subset, this.parsed.meta);
  }

  /** Asserts a page. Where the envelope has no place for the pagination, it is read from the headers. */
  toBePaginated({ total, cursor }: ExpectedPage = {}): this {
    const headers = this.received.headers as Record<string, string | undefined>;
    const { link = '', 'x-total-count': count } = headers;
    const fromHeaders = /rel="(?:first|next|prev)"/.test(link)
      ? { total: count === undefined ? null : Number(count), cursor: !link.includes('rel="first"') }
      : undefined;
    const pagination = readPagination(this.parsed);
    const actual = pagination
      ? { total: pagination.total ?? null, cursor: 'next_cursor' in pagination }
      : fromHeaders;
    const expected = {
      ...(total !== undefined && { total }),
      ...(cursor !== undefined && { cursor }),
    };
    return this.check(matches(actual, expected), 'a page', expected, actual);
  }

  /**
   * Asserts that the status, the media type and a JSON body are as an OpenAPI document says. It
   * allows for `?fields=`, and warns if the document says nothing of the data. It needs `ajv`.
   */
  toMatchDocument(document: OpenApiDocument): this {
    const mismatch = findMismatch(document, this.received, findDataPath(this.template.node));
    return this.check(
      mismatch === undefined,
      'the document to describe it',
      'no difference',
      mismatch,
    );
  }

  private checkEnvelope(): void {
    const { mismatches } = this.parsed;
    this.check(
      mismatches.length === 0,
      "the envelope's shape",
      'no difference',
      mismatches.join('; '),
    );
  }

  private check(passes: boolean, what: string, expected: unknown, actual: unknown): this {
    if (passes) return this;
    const { method, url, status, text } = this.received;
    const format = (value: unknown): string => inspect(value, { depth: 6 });
    const body = text.length > MAX_BODY_LENGTH ? `${text.slice(0, MAX_BODY_LENGTH)}…` : text;
    const message = `${method} ${url}: expected ${what}\n  expected: ${format(expected)}\n  actual:   ${format(actual)}\n  response: ${status} ${body}`;
    throw new AssertionError({ message, expected, actual });
  }
}

/** JSON:API sends every id as a string. */
function withStringIds(data: unknown): unknown {
  if (Array.isArray(data)) return data.map(withStringIds);
  return isDictionary(data) && typeof data.id === 'number'
    ? { ...data, id: String(data.id) }
    : data;
}

/** Whether `actual` contains `expected`. Prototypes are ignored: under Jest, a test's differ from a parser's. */
function matches(actual: unknown, expected: unknown): boolean {
  if (Object.prototype.toString.call(expected) === '[object RegExp]')
    return typeof actual === 'string' && actual.search(expected as RegExp) >= 0;
  if (Array.isArray(expected))
    return (
      Array.isArray(actual) &&
      actual.length === expected.length &&
      expected.every((item, index) => matches(actual[index], item))
    );
  if (!isDictionary(expected) || typeof expected.toJSON === 'function')
    return expected === undefined
      ? actual === undefined
      : JSON.stringify(actual) === JSON.stringify(toPlain(expected));
  return (
    isDictionary(actual) &&
    Object.entries(expected).every(([key, member]) => matches(actual[key], member))
  );
}
