import { withErrorPrefix } from '../core/checks/option-rules';
import type { HttpRequest } from '../core/response-context';
import type { Features } from '../options/features';
import { listModelBindings, unbindModel } from '../transformers/model-bindings';
import { Exclusions } from './exclusions';
import { servesMethod } from './path-pattern';
import type { AppRoutes } from './route';
import type { ResponsePlan, RoutePlan } from './route-plan';
import { RoutePlanner } from './route-planner';
import { type RouteMatch, RouteTable, type RoutingRules } from './route-table';
import { requestedVersions } from './versions';

/** The plans of all of an app's routes. */
export class RoutePlans {
  readonly all: readonly RoutePlan[];
  readonly defaultPlan: ResponsePlan;
  readonly exclusions: Exclusions;
  private table: RouteTable | undefined;

  constructor(
    readonly features: Features,
    readonly app: AppRoutes,
    private readonly routingRules: () => RoutingRules,
  ) {
    for (const { controller } of app.routes) unbindModel(controller);
    const planner = new RoutePlanner(features, app);
    this.defaultPlan = planner.defaultPlan;
    this.all = app.routes.map((route) => planner.plan(route));
    this.exclusions = new Exclusions(features.settings.options.exclude ?? [], app);
    withErrorPrefix('ApiResponseModule', () => this.checkAcrossRoutes());
  }

  /** The routes that would match the request if its path were `path`. The first is the one that would answer. */
  matchRequest(request: HttpRequest, path: string): RouteMatch[] {
    return this.matchPath(request, path).filter(({ plan }) =>
      servesMethod(plan.route.method, request.method),
    );
  }

  /** Like {@link matchRequest}, but for any HTTP method. */
  matchPath(request: HttpRequest, path: string): RouteMatch[] {
    this.table ??= new RouteTable(this.all, this.routingRules(), this.app.sortRoutes);
    return this.table
      .at(path, this.requestedVersions(request))
      .filter(({ plan }) => plan.route.servesHost?.(request) ?? true);
  }

  /** The versions that a request names outside its URL. */
  requestedVersions(request: HttpRequest): readonly string[] | undefined {
    return requestedVersions(request, this.app.versioning);
  }

  private checkAcrossRoutes(): void {
    const { renderers, settings, transformers } = this.features;
    const mediaTypes = settings.options.negotiation?.mediaTypes ?? {};
    const isFormat = (name: string): boolean =>
      renderers.has(name) || this.all.some(({ offer }) => offer.findByName(name));
    for (const { name, restrictions } of this.all) {
      const unknown = restrictions?.formats.find((rule) => !isFormat(rule.name));
      if (unknown)
        throw new TypeError(
          `${name} has a @Restrict() for "${unknown.name}", which is not a format. Correct the name.`,
        );
    }
    for (const [mediaType, format] of Object.entries(mediaTypes)) {
      if (isFormat(format)) continue;
      throw new TypeError(
        `options.negotiation.mediaTypes gives "${mediaType}" to "${format}", which is not a format. Name one that a route offers.`,
      );
    }
    for (const [, binding] of listModelBindings()) transformers.resolveIfProvided(binding);
  }
}
