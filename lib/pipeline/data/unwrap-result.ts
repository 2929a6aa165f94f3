import { logger } from '../../core/logger';
import type { ResponseContext } from '../../core/response-context';
import { ListSource } from '../../lists/source/list-source';
import type { ByFormat } from '../../replies/by-format';
import { InTransaction } from '../../replies/in-transaction';
import { mergeOverrides, type ResponseOverrides } from '../../replies/response-overrides';
import type { Dictionary } from '../../values/dictionary';
import { andThen, attempt, type MaybePromise } from '../../values/maybe-promise';
import { deferStreamErrors, isRowSource } from '../../values/streams/row-source';
import { type HandlerResult, NO_RESULT } from '../request/handler-result';
import type { RequestPart } from '../request/request-state';
import { isBareData } from './finished-data';
import { type ListRunRequest, runListStep } from './list-step';
import { redactMeta, type RedactRequest } from './redact';
import { closeUnsentResult } from './rows';
import { type CarrierContent, unwrapCarriers } from './unwrap-carriers';

type UnwrapRequest = ResponseContext &
  RedactRequest &
  ListRunRequest &
  RequestPart<'runtime' | 'offeredFormat'>;

/** A result that is out of its carriers, and ready for the transform step. */
export interface UnwrappedResult extends Omit<CarrierContent, 'isInTransaction'> {
  /** The data comes back from the app's interceptors, and was transformed before they got it. */
  readonly isTransformed: boolean;
  /** An interceptor has returned the data in place of the handler's result. It may be an entity or a cache's hit. */
  readonly isSubstitute: boolean;
  /** The data is an export from a transaction that an interceptor may end before the last row. */
  readonly mayOutliveTransaction?: boolean;
}

/**
 * Takes a returned value out of its carriers and runs its list. It stops at an `inTransaction()`.
 * @param earlier The result as it was before the app's interceptors, if `value` comes from them.
 * @param transaction The `inTransaction()` whose callback has given `value`.
 */
export function unwrapResult(
  state: UnwrapRequest,
  value: unknown,
  earlier?: HandlerResult,
  transaction?: UnwrappedResult,
): MaybePromise<UnwrappedResult> {
  const { plan, settings } = state;
  const isTransformed = earlier !== undefined;
  const isSubstitute = earlier === NO_RESULT;
  const converters = (!isTransformed && settings.options.converters) || [];
  const readsThirdPartyPages = !isTransformed && plan.readsThirdPartyPages;
  const runsList = !isTransformed && plan.list !== undefined;
  const hasWork = converters.length > 0 || readsThirdPartyPages || runsList || transaction;
  if (!hasWork && isBareData(value)) {
    const { overrides, isUncacheable } = earlier ?? NO_RESULT;
    return { data: value, overrides, isUncacheable, isTransformed, isSubstitute };
  }

  const scope = {
    context: state,
    format: state.offeredFormat.name,
    offeredFormats: plan.offer.names,
    onByFormat: (value: ByFormat): void => warnOfUnknownFormats(state, value),
    converters,
    readsThirdPartyPages,
  };
  const loaded = andThen(unwrapCarriers(value, scope, transaction), (content) => {
    if (content.data instanceof InTransaction) return content;
    if (runsList) return runListStep(state, content);
    // A source on a route without `@List()` is a mistake, which its `toJSON` explains by throwing.
    return content.data instanceof ListSource ? content.data.toJSON() : content;
  });
  return andThen(loaded, (content): MaybePromise<UnwrappedResult> => {
    if (content.data instanceof InTransaction) return { ...content, isTransformed, isSubstitute };
    const hasInterceptors = plan.enhancers.interceptors.length > 0;
    return andThen(redactReplyMeta(state, content), (overrides) => ({
      data: content.data,
      overrides: overrides ? mergeOverrides(earlier?.overrides, overrides) : earlier?.overrides,
      binding: content.binding,
      isUncacheable: content.isUncacheable || earlier?.isUncacheable,
      isTransformed,
      isSubstitute,
      mayOutliveTransaction: content.isInTransaction && !transaction && hasInterceptors,
    }));
  });
}

/** Redacts a `Reply`'s meta now and not when it is sent: a cache would strip the classes that say what to hide. */
function redactReplyMeta(
  state: RedactRequest,
  { data, overrides }: CarrierContent,
): MaybePromise<ResponseOverrides | undefined> {
  if (!overrides?.meta) return overrides;
  if (isRowSource(data)) deferStreamErrors(data);
  const redacted = attempt(
    () => redactMeta(state, overrides.meta),
    (error) => {
      closeUnsentResult(data);
      throw error;
    },
  );
  return andThen(redacted, (meta) =>
    meta ? { ...overrides, meta: meta as Dictionary } : overrides,
  );
}

const warnedPlans = new WeakSet<object>();

/** With a mistyped name in `byFormat()`, that format would silently get the default result. */
function warnOfUnknownFormats({ plan, features, runtime }: UnwrapRequest, value: ByFormat): void {
  if (warnedPlans.has(plan)) return;
  const unknown = value.formats.filter(
    (name) =>
      !plan.offer.names.includes(name) &&
      !features.renderers.has(name) &&
      !runtime.plans.all.some(({ offer }) => offer.names.includes(name)),
  );
  if (unknown.length === 0) return;
  warnedPlans.add(plan);
  logger.warn(
    `${plan.name}: byFormat() has a function for "${unknown.join('", "')}", which is not a format, so it never runs. The route offers: ${plan.offer.names.join(', ')}.`,
  );
}
