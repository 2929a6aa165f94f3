import { getClassRestrictions, listRules, type NamedRule } from '../core/access/restrictions';
import { findCountedPath } from '../core/field-path';
import type { TableOptions } from '../formats/renderer';
import { toColumnDefinition } from '../formats/table/column';
import { listFieldNames, type ListRules } from '../lists/query/list-rules';
import { checkOrderIsUnrestricted } from '../lists/query/restrict-list';
import { findReachable, followRelations } from '../transformers/graph/transformer-graph';
import {
  type MountedTransformer,
  RefusedFields,
  type RuleSet,
} from '../transformers/restrictions/refused-fields';
import type { Transformers } from '../transformers/transformers';
import type { RouteMetadata } from './route-metadata';
import type { ResponsePlan } from './route-plan';

/** The rules of `@Restrict()` that are known to apply to a route. A result may name transformers that have more. */
export interface RouteRestrictions extends RuleSet {
  /** The field rules of the route, of its controller and of every transformer that an include can reach. */
  readonly fields: readonly NamedRule[];
  readonly formats: readonly NamedRule[];
  /** Whether the method itself has a `@Restrict()`. */
  readonly isOnMethod: boolean;
}

type PlanSoFar = Omit<ResponsePlan, 'restrictions' | 'steps'>;

/** Gathers a route's rules, and throws if its other decorators would give away what they guard. */
export function planRestrictions(
  plan: PlanSoFar,
  { restrictions: declared = [], httpCache }: RouteMetadata,
  transformers: Transformers,
): RouteRestrictions | undefined {
  const node = plan.transformer && transformers.resolveSelection(plan.transformer).node;
  const routeRules = listRules(declared, 'fields');
  const ruleSet = { routeRules, transformers: node ? [{ steps: [], node }] : [] };
  if (plan.list) checkListAgainstRules(plan.list, ruleSet);
  const fields = [...routeRules, ...(node ? findReachable(node).rules : [])];
  const formats = listRules(declared, 'formats');
  if (!plan.route || fields.length + formats.length === 0) return undefined;

  if (httpCache?.public)
    throw new TypeError(
      '@HttpCache() is public, and @Restrict() gives each user their own answer, which a shared cache would pass on. Remove `public`.',
    );
  const ofController = getClassRestrictions(plan.route.controller);
  const ofMethod = declared.filter((restrictions) => !ofController.includes(restrictions));
  const unoffered = listRules(ofMethod, 'formats').find(({ name }) => !plan.offer.findByName(name));
  if (unoffered)
    throw new TypeError(
      `@Restrict().formats names "${unoffered.name}". Use a format that the route offers: ${plan.offer.names.join(', ')}.`,
    );

  const { audit } = transformers;
  const names = listDeclaredPaths(plan);
  for (const rule of fields) if (names.includes(rule.name)) audit.accept(rule);
  if (node) audit.expectFromTransformer(node, routeRules, plan.name);
  else for (const rule of routeRules) audit.expect(plan.route, rule, plan.name);
  return { ...ruleSet, fields, formats, isOnMethod: ofMethod.length > 0 };
}

/** Throws if a list's order would reveal a guarded field, or its figures the rows that a relation's `load` hides. */
export function checkListAgainstRules(list: ListRules, ruleSet: RuleSet): void {
  const guarded = RefusedFields.guardedBy(ruleSet);
  if (guarded) checkOrderIsUnrestricted(list, guarded);
  for (const path of listCountingPaths(list))
    for (const transformer of ruleSet.transformers) refuseOwnLoad(path, transformer);
}

/** The paths by which a list has the database count or add up related rows. */
export function listCountingPaths(list: ListRules): string[] {
  const counts = listFieldNames(list).map(list.resolvePath).filter(findCountedPath);
  const summarized = list.summary?.map(({ field }) => list.resolvePath(field)) ?? [];
  return [...counts, ...summarized.filter((path) => path.includes('.'))];
}

/** All names and paths of fields in a route's list, query and columns. */
export function listDeclaredPaths({ list, listQuery, columns, offer }: PlanSoFar): string[] {
  const listed = list ? [...listFieldNames(list), ...list.filter.keys()] : [];
  const tables = [
    columns,
    ...offer.formats.map(({ options }) => (options as TableOptions).columns),
  ];
  return [
    ...listed.flatMap((name) => [name, list?.resolvePath(name) ?? name]),
    ...(listQuery?.sort ?? []),
    ...Object.keys(listQuery?.filter ?? {}),
    ...tables.flatMap((table) => table?.map((column) => toColumnDefinition(column).key) ?? []),
  ];
}

function refuseOwnLoad(path: string, { steps, node }: MountedTransformer): void {
  const pathSteps = path.split('.');
  if (steps.some((step, at) => step !== pathSteps[at])) return;
  const edge = followRelations(node, pathSteps.slice(steps.length)).find(
    ({ definition }) => definition.load !== undefined,
  );
  if (edge)
    throw new TypeError(
      `@List() counts or sums "${path}" in the database, but ${edge.label}.load may hide some of those rows. Remove that field, or let the source load the relation.`,
    );
}
