import type { ResponsePlan } from './route-plan';

/** The claims of the OpenAPI document about a route that an actual response could contradict. */
export interface DocumentedResponses {
  readonly statuses: ReadonlySet<number>;
  readonly codes: ReadonlySet<string>;
  /** Whether the data is a list, or `undefined` if it may be either. */
  readonly isList: boolean | undefined;
  /** The keys that the app's meta must have in a success. */
  readonly metaKeys: readonly string[];
}

/** The documented responses of each route. Keyed by controller and method, because plans are rebuilt at start-up. */
export class DocumentedRoutes {
  private readonly byController = new Map<object, Map<string, DocumentedResponses>>();

  get({ route }: ResponsePlan): DocumentedResponses | undefined {
    return route && this.byController.get(route.controller)?.get(route.methodName);
  }

  set({ route }: ResponsePlan, documented: DocumentedResponses): void {
    if (!route) return;
    const methods =
      this.byController.get(route.controller) ?? new Map<string, DocumentedResponses>();
    this.byController.set(route.controller, methods.set(route.methodName, documented));
  }
}
