import type { NamedRule } from '../../core/access/restrictions';
import { Verdicts } from '../../core/access/verdicts';
import type { ResponseContext } from '../../core/response-context';
import type { ResponsePlan } from '../../routes/route-plan';
import { findReachable, type TransformerNode } from '../../transformers/graph/transformer-graph';
import {
  type MountedTransformer,
  RefusedFields,
  type RuleSet,
} from '../../transformers/restrictions/refused-fields';
import { andThen, type MaybePromise } from '../../values/maybe-promise';

interface AccessRequest extends ResponseContext {
  readonly plan: ResponsePlan;
  readonly hasPassedGuards: boolean;
}

/** The restricted transformers that each route's results have named so far. A cache's hit no longer names its own. */
const namedByResults = new WeakMap<ResponsePlan, MountedTransformer[]>();

export function findTransformersOfEarlierResults(
  plan: ResponsePlan,
): readonly MountedTransformer[] | undefined {
  return namedByResults.get(plan);
}

/** What `@Restrict()` keeps from one request. See docs/design/restrictions.md. */
export class Access {
  /** The refused fields of the route's data, or `undefined` if there are none. */
  refused: RefusedFields | undefined;
  /** Whether a rule has counted that the route's plan does not list. No cache can then tell whose view this is. */
  hasUnplannedRules = false;
  private readonly verdicts = new Verdicts();
  private added: readonly MountedTransformer[] = [];

  constructor(private readonly state: AccessRequest) {}

  /** The rules for the route's data, with those of the transformers that its result has named. */
  get ruleSet(): RuleSet {
    const { routeRules = [], transformers = [] } = this.state.plan.restrictions ?? {};
    return { routeRules, transformers: [...transformers, ...this.added] };
  }

  /** Runs the rules that the route's plan lists. */
  decide(): MaybePromise<void> {
    const { fields = [], formats = [] } = this.state.plan.restrictions ?? {};
    return andThen(this.settle([...formats, ...fields]), () => this.updateRefused());
  }

  /** Adds transformers that the result names, and runs their rules. Returns whether any of them was news. */
  addTransformers(named: readonly MountedTransformer[]): MaybePromise<boolean> {
    const { routeRules, transformers } = this.ruleSet;
    const fresh = named.filter(
      (each) =>
        (routeRules.length > 0 || findReachable(each.node).rules.length > 0) &&
        !transformers.some((known) => isSameMount(known, each)),
    );
    if (fresh.length === 0) return false;
    this.added = [...this.added, ...fresh];
    const rules = fresh.flatMap((each) => this.noteRules(each));
    return andThen(this.settle(rules), () => {
      this.updateRefused();
      return true;
    });
  }

  /** Finds what a transformer's own rules refuse, for a model that may stand anywhere: in the data, in meta, in an error. */
  findRefused(node: TransformerNode): MaybePromise<RefusedFields | undefined> {
    if (findReachable(node).rules.length === 0) return undefined;
    const mounted = { steps: [], node };
    return andThen(this.settle(this.noteRules(mounted)), () =>
      RefusedFields.of({ routeRules: [], transformers: [mounted] }, this.refuses),
    );
  }

  /** Like {@link refused}, for data whose shape is not known. */
  findRefusedAtAnyDepth(): RefusedFields | undefined {
    return RefusedFields.of(this.ruleSet, this.refuses, true);
  }

  refusesFormat(format: string): boolean {
    const { formats = [] } = this.state.plan.restrictions ?? {};
    return formats.some((rule) => rule.name.toLowerCase() === format && this.refuses(rule));
  }

  /** The verdict on each field of the route's data, as text. Empty if it has no rule. */
  describeVerdicts(): string {
    const { routeRules, transformers } = this.ruleSet;
    const rules = [...routeRules, ...transformers.flatMap(({ node }) => findReachable(node).rules)];
    if (rules.length === 0) return '';
    return JSON.stringify(rules.map((rule) => [rule.name, !this.refuses(rule)]));
  }

  private readonly refuses = (rule: NamedRule): boolean => this.verdicts.refuses(rule);

  /** Before the guards have passed, and outside a request, no rule runs. All of them then refuse. */
  private settle(rules: readonly NamedRule[]): MaybePromise<unknown> {
    return this.state.hasPassedGuards && this.verdicts.settle(rules, this.state);
  }

  private updateRefused(): void {
    this.refused = RefusedFields.of(this.ruleSet, this.refuses);
  }

  /** Lists a transformer's rules, and remembers it unless it is the route's own. */
  private noteRules(mounted: MountedTransformer): readonly NamedRule[] {
    const { plan } = this.state;
    const { rules } = findReachable(mounted.node);
    const isPlanned = plan.restrictions?.transformers.some((each) => isSameMount(each, mounted));
    if (isPlanned || rules.length === 0) return rules;
    this.hasUnplannedRules = true;
    const known = namedByResults.get(plan) ?? [];
    if (!known.some((each) => isSameMount(each, mounted)))
      namedByResults.set(plan, [...known, mounted]);
    return rules;
  }
}

function isSameMount(a: MountedTransformer, b: MountedTransformer): boolean {
  return a.node === b.node && a.steps.join('.') === b.steps.join('.');
}
