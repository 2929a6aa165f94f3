import { decodeOrKeep } from '../values/text/url';
import { compilePathPattern } from './path-pattern';
import type { AppRoutes, RoutePath } from './route';
import type { RoutePlan } from './route-plan';
import { servesVersion } from './versions';

export interface RouteMatch extends RoutePath {
  readonly plan: RoutePlan;
}

/** How a platform's router chooses a route. */
export interface RoutingRules {
  readonly caseSensitive: boolean;
  /** Whether `/cities/` matches `/cities`. */
  readonly ignoresTrailingSlash: boolean;
  /** Whether the first registered route wins, as on Express. Otherwise the most specific one does. */
  readonly firstWins: boolean;
  /** Whether a route for the requested version or host wins over an unconstrained route at the same path. */
  readonly prefersConstrained: boolean;
}

interface RouteEntry extends RouteMatch {
  readonly order: number;
  readonly pattern?: RegExp;
}

class SegmentNode {
  readonly literals = new Map<string, SegmentNode>();
  parameter: SegmentNode | undefined;
  readonly endingHere: RouteEntry[] = [];
  /** The routes whose remaining path needs a regular expression, such as a wildcard. */
  readonly patterns: RouteEntry[] = [];
}

const PARAMETER = /^:\w+(?:\(.*\))?$/;
const PATTERN_SYNTAX = /[:*?+(){}[\]\\]/;

/** Finds a URL's route before the platform's router runs. It is a tree, so more routes do not slow a lookup. */
export class RouteTable {
  private readonly root = new SegmentNode();
  private size = 0;

  constructor(
    plans: readonly RoutePlan[],
    private readonly rules: RoutingRules,
    sortRoutes: AppRoutes['sortRoutes'],
  ) {
    const matches = plans.flatMap((plan) => plan.route.paths.map((path) => ({ ...path, plan })));
    for (const match of rules.firstWins ? sortRoutes(matches) : matches)
      this.add({ ...match, order: this.size++ });
  }

  /** The routes at a path, for any HTTP method, in the order in which the router tries them. */
  at(path: string, versions: readonly string[] | undefined): RouteMatch[] {
    const found: RouteEntry[] = [];
    this.collect(this.root, splitPath(path), 0, path, found);
    const matches = found.filter(
      (entry) =>
        servesVersion(entry.versions, versions) &&
        (this.rules.ignoresTrailingSlash ||
          entry.pattern ||
          path.endsWith('/') === entry.path.endsWith('/')),
    );
    return matches.length < 2 ? matches : matches.sort((a, b) => this.compare(a, b, versions));
  }

  /** Orders two matches. A tie keeps the order of {@link collect}, which is that of a tree router such as Fastify's. */
  private compare(a: RouteEntry, b: RouteEntry, versions: readonly string[] | undefined): number {
    if (this.rules.firstWins) return a.order - b.order;
    if (!this.rules.prefersConstrained || a.path !== b.path) return 0;
    const rank = (entry: RouteEntry): number => {
      const index = versions?.findIndex((version) => entry.versions.includes(version)) ?? -1;
      return index < 0 ? this.size + Number(!entry.plan.route.servesHost) : index;
    };
    return rank(a) - rank(b);
  }

  private add(entry: RouteEntry): void {
    let node = this.root;
    for (const segment of splitPath(entry.path)) {
      if (PARAMETER.test(segment)) node = node.parameter ??= new SegmentNode();
      else if (PATTERN_SYNTAX.test(segment)) return this.addPattern(node, entry);
      else node = node.literals.getOrInsert(this.normalizeSegment(segment), new SegmentNode());
    }
    node.endingHere.push(entry);
  }

  private addPattern(node: SegmentNode, entry: RouteEntry): void {
    try {
      // Fastify's optional last parameter, `/:id?`, is `{/:id}` to path-to-regexp.
      const path = entry.modernPath.replace(/(\/:\w+)\?$/, '{$1}');
      node.patterns.push({ ...entry, pattern: compilePathPattern(path, this.rules.caseSensitive) });
    } catch {
      // Only Fastify knows this syntax. The route is still served, but takes no format suffix.
    }
  }

  private collect(
    node: SegmentNode,
    segments: readonly string[],
    depth: number,
    path: string,
    found: RouteEntry[],
  ): void {
    const segment = segments[depth];
    if (segment === undefined) found.push(...node.endingHere);
    else {
      const literal = node.literals.get(this.normalizeSegment(segment));
      if (literal) this.collect(literal, segments, depth + 1, path, found);
      if (node.parameter && segment !== '')
        this.collect(node.parameter, segments, depth + 1, path, found);
    }
    for (const entry of node.patterns) if (entry.pattern?.test(path)) found.push(entry);
  }

  private normalizeSegment(segment: string): string {
    const decoded = decodeOrKeep(segment);
    return this.rules.caseSensitive ? decoded : decoded.toLowerCase();
  }
}

function splitPath(path: string): string[] {
  const segments = path.split('/').slice(1);
  if (segments.at(-1) === '') segments.pop();
  return segments;
}
