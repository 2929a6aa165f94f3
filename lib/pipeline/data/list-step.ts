import { withoutStackTrace } from '../../core/stack-traces';
import { ApiException } from '../../errors/api.exception';
import type { ListRules } from '../../lists/query/list-rules';
import type { ParsedListQuery } from '../../lists/query/parse-list-query';
import { runList } from '../../lists/run/run-list';
import { ListSource } from '../../lists/source/list-source';
import { OrmSource } from '../../lists/source/orm-source';
import { mergeOverrides, type ResponseOverrides } from '../../replies/response-overrides';
import type { Runtime } from '../../routes/runtime';
import { hasModelBindings } from '../../transformers/model-bindings';
import { RefusedFields } from '../../transformers/restrictions/refused-fields';
import { andThen, type MaybePromise } from '../../values/maybe-promise';
import { RowStream } from '../../values/streams/row-stream';
import type { ResponseWriter } from '../http/response-writer';
import type { RequestPart } from '../request/request-state';
import { applyRulesOfRows, type ResultRulesRequest } from './result-rules';
import { closeUnsentResult } from './rows';
import type { CarrierContent } from './unwrap-carriers';

const RETRY_SECONDS = 10;

export type ListRunRequest = ResultRulesRequest & RequestPart<'isListExport' | 'selection'>;

/** Counts an export as running until its response ends, or throws a 429 if too many are. */
export function admitExport(runtime: Runtime, response: ResponseWriter): void {
  const { maxConcurrentExports: max } = runtime.settings;
  if (runtime.runningExports >= max) {
    const message = `Too many exports are running: the limit is ${max}. Try again later, or ask for a page.`;
    throw withoutStackTrace(
      () => new ApiException({ status: 429, message, retryAfter: RETRY_SECONDS }),
    );
  }
  runtime.runningExports++;
  response.onEnd(() => runtime.runningExports--);
}

/** Turns the source or array that a `@List()` handler has returned into a page, or into an export's rows. */
export function runListStep(
  state: ListRunRequest,
  content: CarrierContent,
): MaybePromise<CarrierContent> {
  const { data, overrides, isUncacheable } = content;
  const { plan } = state;
  if (!state.parsedList) return content;
  if (overrides?.paging || !(data instanceof ListSource || Array.isArray(data))) {
    // `byFormat()`, a redirect and a 204 may answer with something other than the list.
    if (isUncacheable || overrides?.empty || overrides?.status === 204) return content;
    closeUnsentResult(data);
    throw new TypeError(
      `${plan.name} has @List(), and its result could not be filtered or paged. Return fromTypeOrm(), fromPrisma(), a ListSource or an array.`,
    );
  }

  const rows = data as ListSource | unknown[];
  return andThen(applyRulesOfRows(state, rows, content.binding), () =>
    readList(state, rows, content),
  );
}

async function readList(
  state: ListRunRequest,
  rows: ListSource | unknown[],
  content: CarrierContent,
): Promise<CarrierContent> {
  const { overrides, binding, isUncacheable } = content;
  const list = state.list as ListRules;
  const parsedList = state.parsedList as ParsedListQuery;
  const result = await runList(rows, {
    route: state.plan.name,
    list,
    parsedList,
    isExport: state.isListExport,
    maxExported: state.settings.maxExported,
    mayInclude: Boolean(binding ?? state.selection?.relations.length ?? hasModelBindings()),
    restricted:
      list.paging === 'cursor' ? RefusedFields.guardedBy(state.access.ruleSet) : undefined,
  });
  if (result instanceof RowStream) {
    const isInTransaction = rows instanceof OrmSource && rows.isInTransaction;
    return { ...content, data: result, isUncacheable: true, isInTransaction };
  }
  const { page, summary } = result;
  // Name the formats that would get every row, so that a cache does not answer them with this page.
  const exports = parsedList.namesPage ? [] : list.exports;
  const otherFormats = [...(overrides?.otherFormats ?? []), ...exports];
  const own: ResponseOverrides = { paging: page.paging, otherFormats };
  if (summary) own.meta = { summary };
  const merged = overrides ? mergeOverrides(overrides, own) : own;
  // Copy member by member: a spread that gains members is slow, and slows each step that reads it.
  return { data: page.items, overrides: merged, binding, isUncacheable };
}
