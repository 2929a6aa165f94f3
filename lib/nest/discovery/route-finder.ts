import type { ExecutionContext } from '@nestjs/common';
import type { Exchange } from '../../pipeline/request/exchange';
import { servesMethod } from '../../routes/path-pattern';
import type { RoutePath } from '../../routes/route';
import type { RoutePlan } from '../../routes/route-plan';
import type { RoutePlans } from '../../routes/route-plans';
import { servesVersion } from '../../routes/versions';
import { getNestMetadata } from '../internals/internals';

/** A handler's metadata: the names of its controller methods, by prototype. Tracers copy it to their wrappers. */
const METHOD_NAMES = 'nest-api-response:methods';

type MethodNames = Map<object, Set<string>>;

/** Finds the plan of the route that Nest is running. The context's handler may be any wrapper of the method. */
export class RouteFinder {
  /** Keyed by the controller's prototype, which a class shares with a proxy of it. */
  private readonly byController = new Map<object, Map<string, RoutePlan>>();

  /** The handlers that serve exactly one route. Faster to ask than their metadata. */
  private readonly byHandler = new Map<object, RoutePlan>();

  constructor(private readonly plans: RoutePlans) {
    for (const plan of plans.all) {
      const { controller, methodName, handler, callback = handler } = plan.route;
      const prototype = controller.prototype as object;
      this.byController.getOrInsert(prototype, new Map()).set(methodName, plan);
      for (const target of new Set([handler, callback])) tagHandler(target, prototype, methodName);
    }
    for (const plan of plans.all) {
      const { controller, handler, callback = handler } = plan.route;
      if (getMethodNames(callback, controller.prototype as object)?.size === 1)
        this.byHandler.set(callback, plan);
    }
  }

  /** Tells a route from a library's own method, around which it runs interceptors in a context labelled 'http'. */
  isRoute(context: ExecutionContext): boolean {
    const controller = context.getClass();
    if (this.byController.has(controller.prototype as object)) return true;
    const targets = [controller, context.getHandler()];
    return targets.some((target) => getNestMetadata('PATH_METADATA', target) !== undefined);
  }

  /** Returns `undefined` unless exactly one route matches. */
  find(context: ExecutionContext, exchange: Exchange): RoutePlan | undefined {
    const prototype = context.getClass().prototype as object;
    const handler = context.getHandler();
    const cached = this.byHandler.get(handler);
    if (cached?.route.controller.prototype === prototype) return cached;
    const plansByName = this.byController.get(prototype);
    const names = getMethodNames(handler, prototype);
    if (names?.size === 1) return plansByName?.get(names.values().next().value as string);
    return this.findByPath(plansByName ? [...plansByName.values()] : this.plans.all, exchange);
  }

  /** The fallback for a handler that was bound or wrapped for this one request, and so has no metadata. */
  private findByPath(
    candidates: readonly RoutePlan[],
    { state: { request }, response: { platform } }: Exchange,
  ): RoutePlan | undefined {
    const routedPath = platform.routedPath(request);
    const requested = this.plans.requestedVersions(request);
    const wasRouted = ({ path, modernPath, versions }: RoutePath): boolean =>
      (path === routedPath || modernPath === routedPath) && servesVersion(versions, requested);
    const matches = candidates.filter(
      ({ route }) =>
        servesMethod(route.method, request.method) &&
        (route.servesHost?.(request) ?? true) &&
        route.paths.some(wasRouted),
    );
    return matches.length === 1 ? matches[0] : undefined;
  }
}

function getMethodNames(handler: object, prototype: object): Set<string> | undefined {
  return (Reflect.getMetadata(METHOD_NAMES, handler) as MethodNames | undefined)?.get(prototype);
}

function tagHandler(handler: object, prototype: object, methodName: string): void {
  const methods = (Reflect.getOwnMetadata(METHOD_NAMES, handler) ?? new Map()) as MethodNames;
  methods.getOrInsert(prototype, new Set()).add(methodName);
  Reflect.defineMetadata(METHOD_NAMES, methods, handler);
}
