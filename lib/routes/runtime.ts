import { withErrorPrefix } from '../core/checks/option-rules';
import type { Instances } from '../core/instances';
import { logger } from '../core/logger';
import { Features } from '../options/features';
import type { Settings } from '../options/settings';
import { DocumentedRoutes } from './documented';
import type { AppRoutes } from './route';
import { RoutePlans } from './route-plans';
import type { RoutingRules } from './route-table';

const EXPRESS_RULES: RoutingRules = {
  caseSensitive: false,
  ignoresTrailingSlash: true,
  firstWins: true,
  prefersConstrained: false,
};

/** One app's features and plans. They are built on first use, because `main.ts` may still configure the app. */
export class Runtime {
  routingRules: () => RoutingRules = () => EXPRESS_RULES;
  /** The routes' documented responses. Empty until an OpenAPI document is built. */
  readonly documented = new DocumentedRoutes();
  /** How many list exports are under way. */
  runningExports = 0;
  /** Whether the app is shutting down. */
  isClosing = false;
  private readonly warnings = new Set<string>();
  private cachedFeatures: Features | undefined;
  private currentPlans: RoutePlans | undefined;

  constructor(
    readonly settings: Settings,
    private readonly instances: Instances,
    private readonly discover: () => AppRoutes,
  ) {}

  get features(): Features {
    return (this.cachedFeatures ??= withErrorPrefix(
      'ApiResponseModule',
      () => new Features(this.settings, this.instances),
    ));
  }

  get plans(): RoutePlans {
    return this.currentPlans ?? this.replan();
  }

  /** Logs a warning once. The message must contain no request data, or the set of warnings grows without limit. */
  warnOnce(message: string): void {
    if (!this.warnings.has(message)) logger.warn(message);
    this.warnings.add(message);
  }

  /** Builds plans for the app's current prefix, versioning and global enhancers, without putting them to use. */
  draftPlans(): RoutePlans {
    return new RoutePlans(this.features, this.discover(), () => this.routingRules());
  }

  /** Builds new plans, and answers requests with them from now on. */
  replan(): RoutePlans {
    return (this.currentPlans = this.draftPlans());
  }
}
