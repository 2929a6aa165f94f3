import type { CanActivate, ExecutionContext } from '@nestjs/common';
import type { Exchange } from '../pipeline/request/exchange';
import { OWN_ENHANCER } from './discovery/enhancers';
import type { RouteFinder } from './discovery/route-finder';

/** Finds the route's plan before the app's guards run, so that their errors get its envelope and format. */
export class RouteGuard implements CanActivate {
  readonly [OWN_ENHANCER] = true;

  constructor(
    private readonly finder: RouteFinder,
    private readonly findExchange: (context: ExecutionContext) => Exchange | undefined,
  ) {}

  canActivate(context: ExecutionContext): boolean {
    const exchange = context.getType() === 'http' && this.findExchange(context);
    const plan = exchange && this.finder.isRoute(context) && this.finder.find(context, exchange);
    if (exchange) exchange.hasReachedRoute = true;
    if (plan) exchange.state.bind(plan);
    return true;
  }
}
