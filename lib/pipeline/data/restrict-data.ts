import { getClassRestrictions, hasRestrictedClasses } from '../../core/access/restrictions';
import { findPrototypes } from '../../lists/array/array-paths';
import type { TransformerNode } from '../../transformers/graph/transformer-graph';
import { hasModelBindings } from '../../transformers/model-bindings';
import { omitRefused } from '../../transformers/restrictions/omit-refused';
import { andThen, type MaybePromise } from '../../values/maybe-promise';
import { asList } from '../../values/visibility/visible';
import { findTransformersOfEarlierResults } from '../request/access';
import type { RequestPart } from '../request/request-state';
import { isClassInstance } from '../request/transformed-instances';
import { applyResultRules, type ResultRulesRequest } from './result-rules';

/* Applies `@Restrict()` to a route's data as a whole. Each transformer also applies its own rules as it runs. */

export type RestrictDataRequest = ResultRulesRequest & RequestPart<'transformScope'>;

/** Whether a route's data may have refused fields although no transformer is to run on it. */
export function mayHaveRefusedFields(
  { plan }: RequestPart<'plan'>,
  isFromInterceptor: boolean,
): boolean {
  if (plan.restrictions?.routeRules.length) return true;
  return isFromInterceptor && findTransformersOfEarlierResults(plan) !== undefined;
}

/** Throws for an entity whose own class has a `@Restrict()`, where it hides nothing. */
export function refuseRestrictedEntity(data: unknown): void {
  if (!hasRestrictedClasses()) return;
  const first: unknown = Array.isArray(data) ? data[0] : data;
  if (isClassInstance(first) && first.constructor && getClassRestrictions(first.constructor)[0])
    throw new TypeError(
      `${first.constructor.name} has @Restrict(), which hides nothing on a model. Move it to the model's transformer, or to the route.`,
    );
}

/** Applies the rules of the transformer that is about to run on the data: a `Reply`'s `node`, or else its models'. */
export function applyRulesOfData(
  state: RestrictDataRequest,
  data: unknown,
  node: TransformerNode | undefined,
): MaybePromise<void> {
  const { plan, features } = state;
  const isByModels = !plan.transformer && hasModelBindings();
  if (!node && !(isByModels && (plan.restrictions || hasRestrictedClasses()))) return;
  const nodes = node
    ? [node]
    : features.transformers.findModelNodes(findPrototypes(asList(data) ?? [data], ''));
  const before = state.list;
  const mounted = nodes.map((each) => ({ steps: [], node: each }));
  return andThen(applyResultRules(state, mounted), () => {
    const { list, parsedList } = state;
    const hasSearched = parsedList?.words.length && list?.search.length !== before?.search.length;
    if (hasSearched || list?.summary?.length !== before?.summary?.length)
      throw new TypeError(
        `${plan.name} has used a field that the transformer of one of its rows restricts, which was not known before the query. Name the transformer on the route.`,
      );
  });
}

/** Removes the refused fields from data that is transformed, or that an interceptor has returned. */
export function omitRefusedFields(state: RestrictDataRequest, data: unknown): unknown {
  const { refused } = state.access;
  return refused ? omitRefused(data, refused, state.transformScope.serializerView) : data;
}

/**
 * Removes the refused fields from an interceptor's own answer. That may be another user's result from a cache, in any
 * shape, so each rule that the route's results have ever had holds at every depth.
 */
export function omitRefusedFromSubstitute(state: RestrictDataRequest, data: unknown): unknown {
  const earlier = findTransformersOfEarlierResults(state.plan);
  if (!earlier && !state.plan.restrictions) return data;
  return andThen(applyResultRules(state, earlier ?? []), () => {
    const { plan, list, parsedList, access } = state;
    if (parsedList?.words.length && list?.search.length !== plan.list?.search.length)
      throw new TypeError(
        `${plan.name}: an interceptor answers a search in place of the handler, perhaps with the rows that another user found in a restricted field. If it is a cache, extend CacheInterceptor.`,
      );
    const refused = access.findRefusedAtAnyDepth();
    return refused ? omitRefused(data, refused, state.transformScope.serializerView) : data;
  });
}
