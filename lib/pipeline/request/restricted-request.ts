import { ForbiddenException } from '@nestjs/common';
import { withoutStackTrace } from '../../core/stack-traces';
import { refuseListRequest } from '../../lists/query/list-request';
import { parseRequestedSelection } from '../../transformers/parse-selection';
import { RefusedFields } from '../../transformers/restrictions/refused-fields';
import { andThen, mapAll, type MaybePromise } from '../../values/maybe-promise';
import type { RequestPart } from './request-state';

/* The 403s for a request that names what `@Restrict()` keeps from its user. A `@List()` has its own, in its parser. */

export type RestrictedRequest = RequestPart<
  'plan' | 'features' | 'access' | 'query' | 'queryNames' | 'timeZone'
>;

/** Runs a route's rules before its handler, and refuses what they do not allow. */
export function applyRestrictions(
  state: RestrictedRequest & RequestPart<'offeredFormat'>,
): MaybePromise<unknown> {
  if (!state.plan.restrictions) return refuseQueryByModels(state);
  return andThen(state.access.decide(), () => {
    refuseRestrictedFormat(state);
    refuseRestrictedNames(state);
    return refuseQueryByModels(state);
  });
}

function refuseRestrictedFormat(state: RequestPart<'access' | 'offeredFormat'>): void {
  const { name } = state.offeredFormat;
  if (state.access.refusesFormat(name))
    throw withoutStackTrace(() => new ForbiddenException(`You may not get this as ${name}.`));
}

/** Refuses an include, and a sort or a filter of `@ListQuery()`. */
export function refuseRestrictedNames(state: RestrictedRequest): void {
  const { refused } = state.access;
  const { transformer } = state.plan;
  if (!refused) return;
  refuseOwnQuery(state, refused);
  if (!transformer) return;
  const { node } = state.features.transformers.resolveSelection(transformer);
  parseRequestedSelection(state, node, transformer.options, refused);
}

/**
 * On a `@ListQuery()` route without a transformer, only the handler's rows show which model's rules apply. A 403 that
 * came only with rows would tell whether a filter has matched. So the rules of every model count for such a query.
 */
function refuseQueryByModels(state: RestrictedRequest): MaybePromise<unknown> {
  const { listQuery, transformer } = state.plan;
  if (!listQuery || transformer) return undefined;
  const names = [...(listQuery.sort ?? []), ...Object.keys(listQuery.filter ?? {})];
  const suspects = state.features.transformers.restrictedModelNodes.filter((node) => {
    const guarded = RefusedFields.guardedBy({
      routeRules: [],
      transformers: [{ steps: [], node }],
    });
    return names.some((name) => guarded?.touches(name));
  });
  return mapAll(suspects, (node) =>
    andThen(state.access.findRefused(node), (refused) => refused && refuseOwnQuery(state, refused)),
  );
}

function refuseOwnQuery(
  { plan, query, queryNames }: RestrictedRequest,
  refused: RefusedFields,
): void {
  if (plan.listQuery)
    refuseListRequest(query, queryNames, plan.listQuery, (name) => refused.touches(name));
}
