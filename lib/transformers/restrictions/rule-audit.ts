import type { NamedRule } from '../../core/access/restrictions';
import { logger } from '../../core/logger';
import type { Dictionary } from '../../values/dictionary';
import { asList, callToJson, isObject } from '../../values/visibility/visible';
import { followRelations, type TransformerNode } from '../graph/transformer-graph';

interface ExpectedField {
  /** The class or the route that has the rule. */
  readonly owner: string;
  readonly steps: readonly string[];
}

/** Warns of a rule whose name is in none of the first rows that it applies to. With a typo, it would hide nothing. */
export class RuleAudit {
  /** The fields to look for, by the transformer or the route whose data should have them. */
  private readonly pending = new WeakMap<object, Map<NamedRule, ExpectedField>>();
  private readonly settled = new WeakSet<NamedRule>();

  /** Expects the fields of some rules from a transformer, or from the one that a name's relations lead to. */
  expectFromTransformer(root: TransformerNode, rules: readonly NamedRule[], owner: string): void {
    for (const rule of rules) {
      const steps = rule.name.split('.');
      const edges = followRelations(root, steps);
      if (edges.length === steps.length) this.accept(rule);
      else this.expect(edges.at(-1)?.target ?? root, rule, owner, steps.slice(edges.length));
    }
  }

  expect(place: object, rule: NamedRule, owner: string, steps = rule.name.split('.')): void {
    this.pending.getOrInsert(place, new Map()).set(rule, { owner, steps });
  }

  /** Records that a rule matches something other than data, such as a filter. */
  accept(rule: NamedRule): void {
    this.settled.add(rule);
  }

  /** `before` and `after` are some data before and after its transformer. A rule may name a field of either. */
  check(place: object, before: unknown, after: unknown): void {
    const fields = this.pending.get(place);
    if (!fields?.size) return;
    for (const [rule, { owner, steps }] of fields) {
      const isFound = this.settled.has(rule) || hasPath([before, after], steps);
      if (isFound === undefined) continue;
      fields.delete(rule);
      this.accept(rule);
      if (!isFound)
        logger.warn(
          `${owner}: @Restrict() names "${rule.name}", which is no field of the first data that it applies to. If the name is wrong, the field is not hidden.`,
        );
    }
  }
}

/** Gives `undefined` if the data cannot tell, since it has only nulls and empty lists on the way. */
function hasPath(value: unknown, steps: readonly string[]): boolean | undefined {
  const [key, ...rest] = steps;
  if (key === undefined) return true;
  if (!isObject(value)) return undefined;
  const items = asList(value);
  const views = [callToJson(value), value].filter(isObject) as Dictionary[];
  const results = items
    ? items.map((item) => hasPath(item, steps))
    : views.map((view) => steps.join('.') in view || (key in view && hasPath(view[key], rest)));
  return results.includes(true) || (results.includes(false) ? false : undefined);
}
