import type { DataShape } from '../../core/outcome';
import { convertNested } from '../../transformers/converter';
import { hasModelBindings } from '../../transformers/model-bindings';
import type { Selection } from '../../transformers/selection';
import { andThen, type MaybePromise } from '../../values/maybe-promise';
import { asList } from '../../values/visibility/visible';
import type { HandlerResult } from '../request/handler-result';
import type { RequestPart } from '../request/request-state';
import { isClassInstance } from '../request/transformed-instances';
import type { RedactRequest } from './redact';
import {
  applyRulesOfData,
  mayHaveRefusedFields,
  omitRefusedFields,
  omitRefusedFromSubstitute,
  refuseRestrictedEntity,
  type RestrictDataRequest,
} from './restrict-data';
import type { UnwrappedResult } from './unwrap-result';

export type TransformRequest = RedactRequest &
  RestrictDataRequest &
  RequestPart<
    | 'isAnswering'
    | 'offeredFormat'
    | 'selection'
    | 'readRequestedSelection'
    | 'transformedInstances'
  >;

export function needsTransforming(state: TransformRequest, result: UnwrappedResult): boolean {
  const { plan, settings } = state;
  if (result.binding ?? hasModelBindings()) return true;
  if (mayHaveRefusedFields(state, result.isTransformed)) return true;
  if (result.isTransformed) return plan.transformer !== undefined;
  return Boolean(plan.transformer ?? settings.options.converters);
}

/** Transforms a value that is in memory: an object, a list, or one batch or item of a stream. */
export function transformData(
  state: TransformRequest,
  result: UnwrappedResult,
  data: unknown,
): MaybePromise<HandlerResult> {
  const { binding, overrides, isUncacheable, isTransformed, isSubstitute } = result;
  const { transformer, enhancers, route, restrictions } = state.plan;
  // The output will come back from the app's interceptors, and must then not be transformed twice.
  const tracksOutput = transformer && enhancers.interceptors.length > 0;
  const toResult = (output: unknown, shape?: DataShape): HandlerResult => {
    if (tracksOutput) state.transformedInstances.addResult(output);
    return { data: output, overrides: shape ? { ...overrides, shape } : overrides, isUncacheable };
  };
  refuseRestrictedEntity(data);
  if (!needsTransforming(state, result)) return toResult(data);
  if (isTransformed && !binding) {
    const omit = isSubstitute ? omitRefusedFromSubstitute : omitRefusedFields;
    const transformed = transformInterceptorOutput(state, data, isSubstitute);
    return andThen(
      andThen(transformed, (output) => runOmitting(state, output, omit)),
      toResult,
    );
  }

  const { transformers } = state.features;
  const selection = binding
    ? transformers.resolveSelection(binding, state.readRequestedSelection())
    : state.selection;
  // The shape of the route's own transformer is known without the data, so a cache need not store it.
  const shape = binding || !selection ? transformers.describeShape(data, selection) : undefined;
  const transformed = andThen(applyRulesOfData(state, data, binding && selection?.node), () =>
    runTransformer(state, data, selection),
  );
  return andThen(transformed, (output) => {
    if (tracksOutput && !binding) state.transformedInstances.addExample(data, output);
    if (route && restrictions) transformers.audit.check(route, data, output);
    return andThen(runOmitting(state, output, omitRefusedFields), (kept) => toResult(kept, shape));
  });
}

/** Removes refused fields. The copy of a transformed model that this makes must not be transformed again. */
function runOmitting(
  state: TransformRequest,
  output: unknown,
  omit: (state: TransformRequest, data: unknown) => unknown,
): unknown {
  return andThen(omit(state, output), (kept) =>
    kept === output ? kept : markModelsTransformed(state, kept),
  );
}

function runTransformer(
  state: TransformRequest,
  data: unknown,
  selection: Selection | undefined,
): unknown {
  const isExport = state.isAnswering && state.offeredFormat.abilities.exportsAllRows;
  const { transformScope } = state;
  const scope = isExport ? { ...transformScope, yieldsToEventLoop: true } : transformScope;
  const transformed = state.features.transformers.apply(
    data,
    selection,
    scope,
    state.access.refused,
  );
  return andThen(transformed, (output) => runConverters(state, output));
}

/** Transforms the models with a `@UseTransformer()` of their own that one of the app's interceptors has added. */
function transformAddedModels(state: TransformRequest, data: unknown): unknown {
  const { features, transformScope, transformedInstances: done } = state;
  const convert = (outputs: unknown[]): unknown => runConverters(state, outputs);
  return features.transformers.applyToModels(data, transformScope, done, convert);
}

/**
 * Runs the route's transformer on the entities that an interceptor has brought in. In a substitute for the handler's
 * result, every class instance counts as one. A plain object never does: it may be a cache's transformed hit.
 */
function transformInterceptorOutput(
  state: TransformRequest,
  data: unknown,
  isSubstitute: boolean,
): unknown {
  const { plan, transformedInstances: done } = state;
  if (isSubstitute) done.expectReplay();
  const isEntity = (item: unknown): boolean =>
    isSubstitute ? isClassInstance(item) && !done.has(item) : done.isRawEntity(item);
  const items = plan.transformer && asList(data);
  const entities = plan.transformer ? (items ?? [data]).filter(isEntity) : [];
  if (entities.length === 0) return transformAddedModels(state, data);
  const { selection } = state;
  if (!items || entities.length === items.length) return runTransformer(state, data, selection);
  return andThen(runTransformer(state, entities, selection), (outputs) => {
    const byEntity = new Map(
      entities.map((entity, index) => [entity, (outputs as unknown[])[index]]),
    );
    const merged = items.map((item) => (byEntity.has(item) ? byEntity.get(item) : item));
    return transformAddedModels(state, merged);
  });
}

function runConverters(state: TransformRequest, output: unknown): unknown {
  const { settings, transformScope } = state;
  const converted = convertNested(output, settings.options.converters ?? [], transformScope);
  return andThen(converted, (value) => markModelsTransformed(state, value));
}

function markModelsTransformed(state: TransformRequest, output: unknown): unknown {
  const { features, plan } = state;
  if (plan.enhancers.interceptors.length === 0 || !hasModelBindings()) return output;
  const { serializerView } = state.transformScope;
  features.transformers.markModelsTransformed(output, serializerView, state.transformedInstances);
  return output;
}
