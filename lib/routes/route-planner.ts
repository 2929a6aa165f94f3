import { isHttpException } from '../core/nest-classes';
import { type OptionRule, rules, withErrorPrefix } from '../core/checks/option-rules';
import type { QueryNames } from '../core/query-string';
import { viewRule } from '../core/schemas/view';
import { candidateEnvelopes, compileEnvelope, envelopeRule } from '../envelope/envelope';
import { envelopes } from '../envelope/envelopes';
import { isDefinedError } from '../errors/define-error';
import { FormatOffer } from '../formats/offer';
import type { FormatChoice } from '../formats/renderer';
import { columnsRule } from '../formats/table/column';
import type { ListDeclaration } from '../lists/query/list-declaration';
import { listOptionsRule } from '../lists/query/list-request';
import { compileListRules, type ListRules } from '../lists/query/list-rules';
import type { Features } from '../options/features';
import { toKebab } from '../values/text/key-case';
import type { AppRoutes, Route } from './route';
import { buildCacheControl, buildDeprecationHeaders } from './route-headers';
import { getAttachedMetadata, getRouteMetadata, type RouteMetadata } from './route-metadata';
import type { ResponsePlan, RoutePlan } from './route-plan';
import { planRestrictions } from './route-restrictions';
import { planSteps } from './route-steps';

const exceptionClassRule = rules.where(
  'an error from defineError(), or a class of HttpException',
  (value) => typeof value === 'function' && isHttpException(value.prototype),
);

const DECORATOR_RULES: Partial<Record<string, [name: string, rule: OptionRule]>> = {
  raw: ['@RawResponse() argument', rules.boolean],
  message: ['@ResponseMessage() argument', rules.text],
  envelope: ['@UseEnvelope() argument', envelopeRule],
  dataKey: ['@DataKey() argument', rules.text],
  httpCache: ['@HttpCache() argument', rules.object],
  deprecated: ['@Deprecated() argument', rules.object],
  throws: ['@Throws()', rules.listOf(exceptionClassRule)],
  metaTypes: ['@MetaType()', rules.listOf(viewRule)],
  transformer: [
    '@UseTransformer()',
    rules.shape({ transformer: rules.class, options: rules.object }, ['transformer']),
  ],
  pagedResponse: ['@PagedResponse() argument', rules.oneOf('page', 'cursor')],
  listQuery: ['@ListQuery()', listOptionsRule],
  columns: ['@Columns()', columnsRule],
};

/** Builds plans from decorators and module options, and throws if any of them is invalid. */
export class RoutePlanner {
  readonly defaultPlan: ResponsePlan;
  private readonly offers = new Map<readonly FormatChoice[], FormatOffer>();
  private readonly defaultOffer: FormatOffer;

  constructor(
    private readonly features: Features,
    private readonly app: AppRoutes,
  ) {
    const { formats = ['json'] } = features.settings.options;
    this.defaultOffer = withErrorPrefix('ApiResponseModule', () =>
      this.getOffer(formats, 'options.formats'),
    );
    this.defaultPlan = this.buildPlan('ApiResponseModule', {});
  }

  plan(route: Route): RoutePlan {
    const name = `${route.controller.name}.${route.methodName}`;
    const metadata = getRouteMetadata(route.controller, route.methodName);
    return withErrorPrefix(name, () => {
      this.check(metadata);
      return this.buildPlan(name, metadata, route) as RoutePlan;
    });
  }

  private check(metadata: RouteMetadata): void {
    const { catalogue, transformers, settings } = this.features;
    for (const [key, value] of Object.entries(metadata)) {
      const [decorator = '', rule] = DECORATOR_RULES[key] ?? [];
      rule?.(value, decorator);
    }
    for (const error of metadata.throws ?? []) if (isDefinedError(error)) catalogue.add(error);
    if (metadata.transformer) transformers.resolveSelection(metadata.transformer);
    if ((metadata.listFilters ?? metadata.listSearch) && !('list' in metadata))
      throw new TypeError('@ListFilter() and @ListSearch() belong to a list. Add @List().');
    if (metadata.dataKey === undefined) return;
    for (const envelope of candidateEnvelopes(this.getEnvelopeChoice(metadata)))
      compileEnvelope(envelope, settings.keyCase, metadata.dataKey);
  }

  private getEnvelopeChoice({ envelope }: RouteMetadata): ResponsePlan['envelopeChoice'] {
    return envelope ?? this.features.settings.options.envelope ?? envelopes.standard;
  }

  private buildPlan(name: string, metadata: RouteMetadata, route?: Route): ResponsePlan {
    const {
      settings: { keyCase, options },
      transformers,
    } = this.features;
    const { formats, dataKey, httpCache, deprecated } = metadata;
    const envelopeChoice = this.getEnvelopeChoice(metadata);
    const offer = formats ? this.getOffer(formats, '@Formats()') : this.defaultOffer;
    const resourceName =
      (route && toKebab(route.controller.name.replace(/Controller$/, ''))) || 'data';
    const list = 'list' in metadata ? this.compileList(metadata, offer, route) : undefined;
    const plan = {
      name,
      resourceName,
      conventionalView: `${resourceName}/${route?.methodName}`,
      raw: metadata.raw ?? false,
      offer,
      hasOwnFormats: formats !== undefined,
      mayStreamRows: formats !== undefined || list !== undefined,
      envelopeChoice,
      envelope:
        typeof envelopeChoice === 'function'
          ? undefined
          : compileEnvelope(envelopeChoice, keyCase, dataKey),
      dataKey,
      message: metadata.message,
      cacheControl: httpCache && buildCacheControl(httpCache),
      deprecationHeaders: deprecated && buildDeprecationHeaders(deprecated),
      transformer: metadata.transformer,
      hasOwnTransformer:
        metadata.transformer !== undefined &&
        metadata.transformer !== (route && getAttachedMetadata(route.controller)?.transformer),
      paging:
        list?.paging ??
        metadata.pagedResponse ??
        (metadata.pageQuery ? 'page' : metadata.cursorQuery ? 'cursor' : undefined),
      readsThirdPartyPages: metadata.pagedResponse !== undefined,
      listQuery: metadata.listQuery,
      list,
      reservedParameters: listReservedParameters(metadata, offer, list),
      columns: metadata.columns,
      throws: metadata.throws ?? [],
      metaTypes: [...(options.metaType ? [options.metaType] : []), ...(metadata.metaTypes ?? [])],
      enhancers: route?.enhancers ?? this.app.globalEnhancers,
      route,
    };
    const restricted = { restrictions: planRestrictions(plan, metadata, transformers), ...plan };
    return { steps: planSteps(restricted, options, this.app.versioning), ...restricted };
  }

  private compileList(metadata: RouteMetadata, offer: FormatOffer, route?: Route): ListRules {
    const { pageQuery, cursorQuery, listQuery, raw } = metadata;
    if (pageQuery || cursorQuery || listQuery)
      throw new TypeError(
        '@List() reads the query itself. Remove @PageQuery(), @CursorQuery() and @ListQuery().',
      );
    if (raw || route?.handlesResponse)
      throw new TypeError(
        '@List() cannot answer a route that is raw or answers itself, as with @Res(). Remove one of the two.',
      );
    const list = compileListRules(metadata.list as ListDeclaration, metadata, offer.formats);
    const { queryNames } = this.features.settings;
    const needed = list.searchedBy ? ([list.paging, 'search'] as const) : [list.paging];
    const missing = needed.find((key) => queryNames[key] === false);
    if (missing)
      throw new TypeError(
        `@List() needs the parameter "${missing}". Give it a name in options.queryNames.`,
      );
    const { match, ...others } = queryNames;
    if (list.matchAny && Object.values(others).includes(match))
      throw new TypeError(
        `@List().matchAny reads ?${match}=, and options.queryNames gives that name to another parameter. Rename that one.`,
      );
    return list;
  }

  /** Offers are cached, so that a controller's routes share one offer and its cache of `Accept` headers. */
  private getOffer(choices: readonly FormatChoice[], source: string): FormatOffer {
    const { renderers, settings } = this.features;
    const { mediaTypes = {} } = settings.options.negotiation ?? {};
    const offer =
      this.offers.get(choices) ?? new FormatOffer(renderers.resolve(choices, source), mediaTypes);
    this.offers.set(choices, offer);
    return offer;
  }
}

function listReservedParameters(
  metadata: RouteMetadata,
  offer: FormatOffer,
  list: ListRules | undefined,
): (keyof QueryNames)[] {
  const reserved: (keyof QueryNames)[] = [];
  if (metadata.formats || offer.formats.length > 1) reserved.push('format');
  if (metadata.pageQuery) reserved.push('page');
  if (metadata.cursorQuery) reserved.push('cursor');
  if (metadata.pageQuery || metadata.cursorQuery) reserved.push('perPage');
  if (metadata.listQuery) reserved.push('sort', 'filter');
  if (list) reserved.push(list.paging, 'perPage', 'sort', 'filter');
  if (list?.searchedBy) reserved.push('search');
  if (list?.matchAny) reserved.push('match');
  if (metadata.transformer) reserved.push('include', 'fields');
  return reserved;
}
