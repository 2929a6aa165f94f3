import { withErrorPrefix } from '../../core/checks/option-rules';
import { withParentPaths } from '../../core/field-path';
import type { TransformerBinding } from '../../core/transformer';
import { findPrototypes } from '../../lists/array/array-paths';
import type { ListRules } from '../../lists/query/list-rules';
import { BuiltInSource } from '../../lists/source/built-in-source';
import type { ListSource } from '../../lists/source/list-source';
import {
  checkListAgainstRules,
  listCountingPaths,
  listDeclaredPaths,
} from '../../routes/route-restrictions';
import type { TransformerNode } from '../../transformers/graph/transformer-graph';
import { hasModelBindings } from '../../transformers/model-bindings';
import {
  type MountedTransformer,
  RefusedFields,
} from '../../transformers/restrictions/refused-fields';
import { andThen, type MaybePromise } from '../../values/maybe-promise';
import { type ListQueryRequest, parseListRequest } from '../request/list-request';
import { refuseRestrictedNames, type RestrictedRequest } from '../request/restricted-request';

/* Applies the rules of a transformer that only the result names: by `Reply.withTransformer()`, or by a model's class. */

export type ResultRulesRequest = RestrictedRequest & ListQueryRequest;

/** Runs the transformers' rules, and checks the request's query again if they are new. */
export function applyResultRules(
  state: ResultRulesRequest,
  transformers: readonly MountedTransformer[],
): MaybePromise<void> {
  return andThen(state.access.addTransformers(transformers), (isNews) => {
    if (!isNews) return;
    refuseRestrictedNames(state);
    parseListRequest(state);
  });
}

/**
 * Applies the rules for a list's rows before any is read. If that waited for the rows, a filter would be refused only
 * where it matches one, which would tell the client just what it asked.
 */
export function applyRulesOfRows(
  state: ResultRulesRequest,
  rows: ListSource | readonly unknown[],
  binding: TransformerBinding | undefined,
): MaybePromise<unknown> {
  const { plan, features } = state;
  if (!binding && (plan.transformer || !hasModelBindings())) return undefined;
  const found = binding
    ? [{ steps: [], node: features.transformers.resolveSelection(binding).node }]
    : findModelTransformers(state, rows);
  return andThen(found, (transformers) => {
    if (transformers.length === 0) return undefined;
    const ruleSet = { routeRules: [], transformers };
    withErrorPrefix(plan.name, () => checkListAgainstRules(plan.list as ListRules, ruleSet));
    return applyResultRules(state, transformers);
  });
}

/** Finds the transformers of the rows' classes, and of the related classes that the route's fields go through. */
function findModelTransformers(
  { plan, features: { transformers } }: ResultRulesRequest,
  rows: ListSource | readonly unknown[],
): MaybePromise<MountedTransformer[]> {
  const { restrictedModelNodes } = transformers;
  if (restrictedModelNodes.length + listCountingPaths(plan.list as ListRules).length === 0)
    return [];
  const paths = listDeclaredPaths(plan);
  const places = ['', ...new Set(paths.flatMap(withParentPaths))];
  const mountAll = (
    findNodes: (place: string) => readonly TransformerNode[],
  ): MountedTransformer[] =>
    places.flatMap((place) =>
      findNodes(place).map((node) => ({ steps: place ? place.split('.') : [], node })),
    );
  if (Array.isArray(rows))
    return mountAll((place) => transformers.findModelNodes(findPrototypes(rows, place)));
  if (rows instanceof BuiltInSource && rows.findPrototypes)
    return mountAll((place) => transformers.findModelNodes(rows.findPrototypes?.(place) ?? []));

  // Any other source shows its classes only in its rows. One is read, if a model's rule names a field of this route.
  const suspects = mountAll(() => restrictedModelNodes).filter((suspect) => {
    const guarded = RefusedFields.guardedBy({ routeRules: [], transformers: [suspect] });
    const start = suspect.steps.map((step) => `${step}.`).join('');
    return paths.some((path) => path.startsWith(start) && guarded?.touches(path));
  });
  if (suspects.length === 0) return [];
  return (rows as ListSource).take(1).then((first) =>
    suspects.filter(({ steps, node }) => {
      const prototypes = findPrototypes(first, steps.join('.'));
      // A relation that the first row lacks may be of any class.
      if (prototypes.size === 0) return first.length > 0;
      return transformers.findModelNodes(prototypes).includes(node);
    }),
  );
}
