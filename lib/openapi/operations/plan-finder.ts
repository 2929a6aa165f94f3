import { servesMethod } from '../../routes/path-pattern';
import type { RoutePath } from '../../routes/route';
import type { RoutePlan } from '../../routes/route-plan';
import type { LocatedOperation } from '../model/document';

/** A route at one of its paths, which includes the global prefix. */
export interface PlanMatch extends RoutePath {
  plan: RoutePlan;
}

/** Finds the route behind an operation of the document, without adding any marker to the app. */
export class PlanFinder {
  private readonly byPattern = new Map<string, PlanMatch[]>();
  private readonly prefix: string;

  constructor(plans: readonly RoutePlan[], globalPrefix: string) {
    this.prefix = normalizePath(`/${globalPrefix}`).replace(/\/$/, '');
    const matches = plans.flatMap((plan) => plan.route.paths.map((path) => ({ ...path, plan })));
    for (const match of matches) {
      for (const pattern of toPatterns(match.path))
        this.byPattern.getOrInsert(pattern, []).push(match);
    }
  }

  find({ path, method, operation: { operationId = '' } }: LocatedOperation): PlanMatch | undefined {
    const pattern = path.replace(/\{[^}]*\}/g, '*');
    let matches = this.lookUp(pattern, method);
    // A document made with `ignoreGlobalPrefix` has paths without the prefix.
    if (matches.length === 0) matches = this.lookUp(this.prefix + pattern, method);
    // Routes that share a path, as header versions do, differ in their default `operationId`. Swagger keeps the last.
    const id = `${operationId}_`.replace('[', '_');
    const byOperationId = matches.findLast(({ plan: { route } }) =>
      id.startsWith(`${route.controller.name}_${route.methodName}_`),
    );
    return byOperationId ?? matches.at(-1);
  }

  private lookUp(pattern: string, method: string): PlanMatch[] {
    const matches = this.byPattern.get(normalizePath(pattern)) ?? [];
    return matches.filter(({ plan }) => servesMethod(plan.route.method, method));
  }
}

function normalizePath(path: string): string {
  return path.replace(/\/+/g, '/').replace(/(?<=.)\/$/, '');
}

/** Puts `*` for each parameter. Optional parts give two patterns, one with them and one without. */
function toPatterns(path: string): Set<string> {
  const starred = path
    .replace(/(?<!\\):\w+(?:\([^)]*\))?\??|\(\.\*\)|\*\w*/g, '*')
    .replaceAll('\\', '');
  const variants = [starred.replace(/[{}]/g, ''), starred.replace(/\{[^}]*\}/g, '')];
  return new Set(variants.map(normalizePath));
}
