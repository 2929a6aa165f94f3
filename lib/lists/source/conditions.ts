import { ALWAYS, type ListCondition, type ListField, type ListValue } from './list-source';

/* Builders that simplify conditions as they go, so that a source never gets a redundant one. */

export const NEVER: ListCondition = { op: 'or', of: [] };

export function allOf(conditions: readonly ListCondition[]): ListCondition {
  return combine('and', conditions, NEVER);
}

export function anyOf(conditions: readonly ListCondition[]): ListCondition {
  return combine('or', conditions, ALWAYS);
}

function combine(
  op: 'and' | 'or',
  conditions: readonly ListCondition[],
  decisive: ListCondition,
): ListCondition {
  if (conditions.includes(decisive)) return decisive;
  const of: ListCondition[] = [];
  for (const part of conditions) {
    if (part.op === op) of.push(...part.of);
    else of.push(part);
  }
  if (of.length === 0) return op === 'and' ? ALWAYS : NEVER;
  return of.length === 1 ? (of[0] as ListCondition) : { op, of };
}

/** A source's field, together with its path. */
export interface ResolvedField extends ListField {
  readonly path: string;
  readonly hasNanoseconds?: boolean;
  readonly isStoredAsNumber?: boolean;
}

export function whereNull({ path, isNullable }: ResolvedField): ListCondition {
  return isNullable ? { op: 'null', path } : NEVER;
}

export function whereNotNull({ path, isNullable }: ResolvedField): ListCondition {
  return isNullable ? { op: 'notNull', path } : ALWAYS;
}

export function whereIn({ path }: ResolvedField, values: readonly ListValue[]): ListCondition {
  const [value] = values;
  if (value === undefined) return NEVER;
  return values.length === 1 ? { op: 'eq', path, value } : { op: 'in', path, values };
}

/** A `some` condition that holds if no related row or element meets it. It never tests for null. */
type NegatedSome = Extract<ListCondition, { op: 'some' }> & { readonly isNegated: true };

export function whereNone({ path }: ResolvedField, condition: ListCondition): ListCondition {
  const none: NegatedSome = { op: 'some', path, of: [condition], isNegated: true };
  return condition === NEVER ? ALWAYS : none;
}

export function isNegated(condition: ListCondition): boolean {
  return 'isNegated' in condition;
}

/** Whether a condition on one field is true where that field is null. */
export function matchesNull(condition: ListCondition): boolean {
  if (!('of' in condition)) return condition.op === 'null';
  return condition.op === 'or' ? condition.of.some(matchesNull) : condition.of.every(matchesNull);
}

export type RangeOperator = 'gt' | 'gte' | 'lt' | 'lte';

/** Some ORMs have no `<` or `>` for booleans, so name the values that match: `> false` becomes `= true`. */
export function compareBoolean(
  field: ResolvedField,
  op: RangeOperator,
  value: boolean,
): ListCondition {
  const split = Number(value) + Number(op === 'gt' || op === 'lte');
  const matching = op.startsWith('g') ? [false, true].slice(split) : [false, true].slice(0, split);
  return matching.length === 2 ? whereNotNull(field) : whereIn(field, matching);
}

export function canHoldInteger({ range }: ResolvedField, text: string): boolean {
  if (!/^-?\d{1,100}$/.test(text)) return false;
  return !range || (BigInt(text) >= range[0] && BigInt(text) <= range[1]);
}
