import { RequestMethod } from '@nestjs/common';
import { type ApplicationConfig, BaseExceptionFilter } from '@nestjs/core';
import { logger } from '../core/logger';
import { candidateEnvelopes, compileEnvelope } from '../envelope/envelope';
import type { RoutePlans } from '../routes/route-plans';
import { hasModelBindings } from '../transformers/model-bindings';
import { isAppEnhancer, readGlobalEnhancers } from './discovery/enhancers';
import { getNestMetadata } from './internals/internals';

/** Warns of the app's filters that answer outside the error contract. */
export function warnOfFilters(config: ApplicationConfig, plans: RoutePlans): void {
  const catchesAll = (filter: object): boolean =>
    !getNestMetadata<unknown[]>('FILTER_CATCH_EXCEPTIONS', filter.constructor)?.length;
  const catchAll = config.getGlobalFilters().filter(isAppEnhancer).find(catchesAll);
  if (catchAll) {
    logger.warn(
      `The global filter ${catchAll.constructor.name} catches everything, so no error gets the error contract. ` +
        'Remove it, narrow its @Catch(), or build its body with EnvelopeService.wrapError().',
    );
  }
  const baseFilters = [plans.defaultPlan, ...plans.all]
    .filter(({ raw, envelope }) => !raw && !envelope?.failure.delegatesToNest)
    .flatMap(({ enhancers }) => enhancers.filters)
    .filter((filter) => filter !== catchAll && filter instanceof BaseExceptionFilter);
  for (const { name } of new Set(baseFilters.map((filter) => filter.constructor))) {
    logger.warn(
      `The filter ${name} extends BaseExceptionFilter, whose catch() sends Nest's own body and not the error contract. ` +
        'Remove the filter, and list its errors in errors.map.',
    );
  }
}

export function warnOfUnusedTransformers({ all }: RoutePlans): void {
  for (const { name, route, hasOwnTransformer } of all) {
    if (!hasOwnTransformer || !route.handlesResponse || route.sendsEvents) continue;
    logger.warn(
      `${name} answers by itself, with @Res(), @Render() or @Redirect(), so its @UseTransformer() hides nothing. ` +
        'Return the data, with @Res({ passthrough: true }) if need be, or call TransformService.transform().',
    );
  }
}

export function warnOfUnsentSummaries({ all, features }: RoutePlans): void {
  for (const { name, list, envelopeChoice } of all) {
    const envelopes = list?.summary ? candidateEnvelopes(envelopeChoice) : [];
    const { keyCase } = features.settings;
    if (envelopes.every((envelope) => compileEnvelope(envelope, keyCase).success.sendsMeta))
      continue;
    logger.warn(
      `${name} has a summary, and an envelope that sends no meta, under which the summary is not worked out. ` +
        'Use an envelope with slot.meta, or remove the summary.',
    );
  }
}

/** The package does not send the result of a raw, excluded or self-answering route, so no rule can hold there. */
export function checkRestrictedRoutes({ all, exclusions }: RoutePlans): void {
  for (const { name, route, raw, restrictions } of all) {
    if (!restrictions || restrictions.routeRules.length + restrictions.formats.length === 0)
      continue;
    const isExcluded = route.paths.some(({ path, versions }) =>
      exclusions.covers(RequestMethod[route.method], path, versions.map(String)),
    );
    if (!raw && !isExcluded && (!route.handlesResponse || route.sendsEvents)) continue;
    const message =
      `${name} is raw, is excluded or answers by itself, as with @Res(), so @Restrict() hides nothing there. ` +
      'Let the package send its result, or keep it from users with a guard.';
    if (restrictions.isOnMethod) throw new TypeError(message);
    logger.warn(message);
  }
}

/** An interceptor that is added after the plans were made would see results before their transformer has run. */
export function checkLateInterceptors(config: ApplicationConfig, { app, all }: RoutePlans): void {
  const late = readGlobalEnhancers(config).interceptors[app.globalEnhancers.interceptors.length];
  if (!late) return;
  const message =
    `The global interceptor ${late.constructor.name} was added while Nest was building its routes, too late to be fitted in. ` +
    'Bind it with APP_INTERCEPTOR or in main.ts.';
  if (hasModelBindings() || all.some(({ transformer }) => transformer)) throw new Error(message);
  logger.warn(message);
}
