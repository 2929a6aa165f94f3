import { withErrorPrefix } from '../core/checks/option-rules';
import { LIMITS } from '../core/limits';
import type { QueryNames } from '../core/query-string';
import { getConventions } from '../envelope/envelope';
import type { PageSizes } from '../lists/paging/page-request';
import { applyKeyCase, type KeyCase } from '../values/text/key-case';
import { escapeUrl } from '../values/text/url';
import { checkOptions } from './check-options';
import type { ApiResponseOptions } from './options';

export const OPTIONS = Symbol('ApiResponseOptions');

/** The module's options, checked, with their defaults filled in. */
export class Settings {
  readonly keyCase: KeyCase;
  readonly queryNames: QueryNames;
  readonly pageSizes: PageSizes;
  readonly baseUrl: string;
  readonly traceHeader: string;
  /** The trace header's name in lower case, as Node and Fastify store it. */
  readonly traceHeaderKey: string;
  readonly validationStatus: number;
  readonly maxCollectedRows: number;
  readonly maxIncluded: number;
  readonly maxExported: number;
  readonly maxConcurrentExports: number;
  readonly stalledMs: number;
  /** Whether the app has a fixed envelope that leaves errors to Nest. The platform then keeps its own errors too. */
  readonly delegatesErrorsToNest: boolean;

  constructor(readonly options: ApiResponseOptions = {}) {
    withErrorPrefix('ApiResponseModule', () => checkOptions(options));
    const { keyCase = 'snake', pagination = {}, limits = {} } = options;
    const { maxPerPage = Math.max(100, pagination.perPage ?? 0) } = pagination;
    const { perPage = Math.min(20, maxPerPage) } = pagination;
    this.keyCase = keyCase;
    this.queryNames = withErrorPrefix('ApiResponseModule', () => this.resolveQueryNames({}));
    this.pageSizes = { perPage, maxPerPage };
    this.baseUrl = escapeUrl(options.baseUrl ?? '').replace(/\/+$/, '');
    this.traceHeader = options.traceId?.header ?? 'X-Request-Id';
    this.traceHeaderKey = this.traceHeader.toLowerCase();
    this.validationStatus = options.errors?.validationStatus ?? 422;
    this.maxCollectedRows = limits.collectedRows ?? LIMITS.collectedRows;
    this.maxIncluded = limits.includedObjects ?? LIMITS.includedObjects;
    this.maxExported = limits.exportedRows ?? LIMITS.exportedRows;
    this.maxConcurrentExports = limits.concurrentExports ?? LIMITS.concurrentExports;
    // Node fires a timer at once (after 1 ms) if its delay exceeds 2 ** 31 - 1.
    this.stalledMs = Math.min((limits.stalledSeconds ?? LIMITS.stalledSeconds) * 1000, 2 ** 31 - 1);
    this.delegatesErrorsToNest =
      typeof options.envelope === 'object' &&
      getConventions(options.envelope.failure)?.delegatesToNest === true;
  }

  /** The query names under an envelope that has conventions of its own. `options.queryNames` still wins. */
  queryNamesWith(conventional: Partial<QueryNames> | undefined): QueryNames {
    return conventional ? this.resolveQueryNames(conventional) : this.queryNames;
  }

  private resolveQueryNames(conventional: Partial<QueryNames>): QueryNames {
    const configured = this.options.queryNames ?? {};
    const resolve = (key: keyof QueryNames, fallback: string = key): string | false =>
      configured[key] ?? conventional[key] ?? fallback;
    // An app that has given this default name to another parameter may have no use for this parameter.
    const resolveUnlessTaken = (key: keyof QueryNames, fallback: string): string | false =>
      configured[key] ?? (Object.values(configured).includes(fallback) ? false : fallback);
    const names: QueryNames = {
      format: resolve('format'),
      page: resolve('page'),
      perPage: resolve('perPage', applyKeyCase('per_page', this.keyCase)),
      cursor: resolve('cursor'),
      sort: resolve('sort'),
      filter: resolve('filter'),
      search: resolveUnlessTaken('search', 'q'),
      match: resolveUnlessTaken('match', 'match'),
      include: resolve('include'),
      fields: resolve('fields'),
    };
    const repeated = Object.values(names).find(
      (name, index, all) => name !== false && all.indexOf(name) < index,
    );
    if (repeated)
      throw new TypeError(`options.queryNames calls two parameters "${repeated}". Rename one.`);
    return names;
  }
}
