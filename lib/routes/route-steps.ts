import type { ApiResponseOptions } from '../options/options';
import type { AppRoutes } from './route';
import type { ResponsePlan } from './route-plan';

/**
 * The steps of the pipeline that a route can need. A step that is `false` here would do nothing on that route, whatever
 * the request, and so is not called.
 */
export interface RouteSteps {
  /** Before the handler: parse the package's query parameters, and run the rules of `@Restrict()`. */
  readonly checksQuery: boolean;
  /** Run a list, a transformer, a converter or a rule even on a plain object or an array. */
  readonly changesPlainData: boolean;
  /** Set `Vary`, `Content-Language` or the headers of `@Deprecated()`. */
  readonly setsRouteHeaders: boolean;
}

export function planSteps(
  plan: Omit<ResponsePlan, 'steps'>,
  { converters, i18n, timeZone }: ApiResponseOptions,
  versioning: AppRoutes['versioning'],
): RouteSteps {
  const { reservedParameters, restrictions, transformer, list, offer } = plan;
  // A function of the request may read a header, which then belongs in `Vary`.
  const hasChooser = [timeZone, plan.envelopeChoice].some((choice) => typeof choice === 'function');
  return {
    checksQuery: reservedParameters.length > 0 || restrictions !== undefined,
    changesPlainData: Boolean(
      list ?? transformer ?? restrictions ?? converters ?? plan.readsThirdPartyPages,
    ),
    setsRouteHeaders:
      hasChooser ||
      offer.formats.length > 1 ||
      'locale' in offer.default.options ||
      Boolean(i18n ?? versioning ?? plan.deprecationHeaders),
  };
}
