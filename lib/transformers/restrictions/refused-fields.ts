import type { NamedRule } from '../../core/access/restrictions';
import { findReachable, type TransformerNode } from '../graph/transformer-graph';

/** A transformer, and where in the data it runs. Without `steps`, that is on the data itself. */
export interface MountedTransformer {
  readonly steps: readonly string[];
  readonly node: TransformerNode;
}

/** All field rules that apply to some data: those of its route, and those of its transformers and their relations. */
export interface RuleSet {
  readonly routeRules: readonly NamedRule[];
  readonly transformers: readonly MountedTransformer[];
}

type Steps = readonly string[];

/** What all places in one piece of data share. */
interface RefusalScope {
  readonly refuses: (rule: NamedRule) => boolean;
  readonly routePaths: readonly Steps[];
  /** The transformers of the data itself. The route's rules also hold wherever an include leads back to one. */
  readonly roots: readonly TransformerNode[];
  /** The transformers to assume anew within every object that is not a relation, for data of unknown shape. */
  readonly everywhere: readonly MountedTransformer[] | undefined;
}

export const HIDDEN = Symbol('hidden');

/**
 * The fields that are refused at one place in the data. {@link step} leads to the next place, so relations that form a
 * cycle are followed only as far as the data or a path goes.
 */
export class RefusedFields {
  /** The refused paths from here on, other than those of the transformers below. */
  private readonly paths: readonly Steps[];
  private readonly nodes: readonly TransformerNode[];
  private readonly below: readonly MountedTransformer[];
  private readonly steps = new Map<string, RefusedFields | typeof HIDDEN | undefined>();

  private constructor(
    private readonly scope: RefusalScope,
    inherited: readonly Steps[],
    transformers: readonly MountedTransformer[],
  ) {
    const { refuses, routePaths, roots } = scope;
    this.nodes = transformers.flatMap(({ steps, node }) => (steps.length === 0 ? [node] : []));
    this.paths = [
      ...inherited,
      ...(this.nodes.some((node) => roots.includes(node)) ? routePaths : []),
      ...this.nodes.flatMap((node) => toPaths(node.rules.filter(refuses))),
    ];
    this.below = [
      ...transformers.filter(({ steps }) => steps.length > 0),
      ...this.nodes.flatMap(({ relations }) =>
        [...relations].map(([name, { target }]) => ({ steps: [name], node: target })),
      ),
    ];
  }

  /** Returns `undefined` if nothing is refused. With `isAtAnyDepth`, the rules also hold within every nested object. */
  static of(
    { routeRules, transformers }: RuleSet,
    refuses: RefusalScope['refuses'],
    isAtAnyDepth = false,
  ): RefusedFields | undefined {
    const routePaths = toPaths(routeRules.filter(refuses));
    const roots = transformers.flatMap(({ steps, node }) => (steps.length === 0 ? [node] : []));
    const scope = {
      refuses,
      routePaths,
      roots,
      everywhere: isAtAnyDepth ? transformers : undefined,
    };
    return RefusedFields.at(scope, roots.length > 0 ? [] : routePaths, transformers);
  }

  /** The fields that any rule guards, as for a user whom all of them refuse. */
  static guardedBy(rules: RuleSet): RefusedFields | undefined {
    return RefusedFields.of(rules, () => true);
  }

  private static at(
    scope: RefusalScope,
    paths: readonly Steps[],
    transformers: readonly MountedTransformer[],
  ): RefusedFields | undefined {
    const { refuses, routePaths, roots } = scope;
    const leadsToRefusal = ({ node }: MountedTransformer): boolean => {
      const { nodes, rules } = findReachable(node);
      return rules.some(refuses) || (routePaths.length > 0 && roots.some((it) => nodes.has(it)));
    };
    const isNeeded = paths.length > 0 || transformers.some(leadsToRefusal);
    return isNeeded ? new RefusedFields(scope, paths, transformers) : undefined;
  }

  /** Tells this place from one with other refusals. It is the same for the same rules, however it was reached. */
  get signature(): string {
    const { routePaths, roots } = this.scope;
    const route = routePaths.length > 0 && [routePaths, roots.map(({ name }) => name)];
    const below = this.below.map(({ steps, node }) => [steps, node.name]);
    return JSON.stringify([this.paths, route, below]);
  }

  /** Goes to a member, whose key may be dotted. Gives `undefined` if nothing within that member is refused. */
  step(key: string): RefusedFields | typeof HIDDEN | undefined {
    if (!this.steps.has(key)) this.steps.set(key, this.findStep(key));
    return this.steps.get(key);
  }

  /** The refusals within a member that is not itself refused. */
  within(key: string): RefusedFields | undefined {
    const next = this.step(key);
    return next === HIDDEN ? undefined : next;
  }

  /** Whether a path is refused, or lies below one that is. */
  covers(path: string): boolean {
    return this.step(path) === HIDDEN;
  }

  /** Like {@link covers}, and also for a path above one that is refused. */
  touches(path: string): boolean {
    return this.touchesSteps(path.split('.'), new Set());
  }

  /** A relation back to a transformer in `passed` does not count, or every foreign key would be above everything. */
  private touchesSteps([key, ...rest]: Steps, passed: Set<TransformerNode>): boolean {
    for (const node of this.nodes) passed.add(node);
    if (key === undefined) {
      const ahead = this.below.filter(({ node }) => !passed.has(node));
      return this.paths.length > 0 || ahead.some(({ steps }) => this.touchesSteps(steps, passed));
    }
    const next = this.step(key);
    return next === HIDDEN || (next?.touchesSteps(rest, passed) ?? false);
  }

  private findStep(key: string): RefusedFields | typeof HIDDEN | undefined {
    const dot = key.indexOf('.');
    if (dot >= 0) {
      const first = this.step(key.slice(0, dot));
      return first === HIDDEN ? first : first?.step(key.slice(dot + 1));
    }
    const { scope } = this;
    const paths = this.paths.filter(([first]) => first === key).map((path) => path.slice(1));
    if (paths.some((rest) => rest.length === 0)) return HIDDEN;
    const transformers = this.below
      .filter(({ steps }) => steps[0] === key)
      .map(({ steps, node }) => ({ steps: steps.slice(1), node }));
    if (!scope.everywhere || transformers.length > 0)
      return RefusedFields.at(scope, paths, transformers);
    return RefusedFields.at(scope, [...paths, ...scope.routePaths], scope.everywhere);
  }
}

function toPaths(rules: readonly NamedRule[]): Steps[] {
  return rules.map(({ name }) => name.split('.'));
}
