import { rules } from '../../core/checks/option-rules';
import type { MessageParams } from '../../core/message';
import { type QueryNames, QueryString } from '../../core/query-string';
import { type HttpRequest, ResponseContext } from '../../core/response-context';
import {
  type CompiledEnvelope,
  compileEnvelope,
  type EnvelopeChooser,
} from '../../envelope/envelope';
import type { OfferedFormat } from '../../formats/offer';
import type { ListRules } from '../../lists/query/list-rules';
import { isExport, type ParsedListQuery } from '../../lists/query/parse-list-query';
import type { Features } from '../../options/features';
import type { Settings } from '../../options/settings';
import type { ResponsePlan } from '../../routes/route-plan';
import type { Runtime } from '../../routes/runtime';
import { Narrowing } from '../../transformers/narrowing';
import {
  includedPaths,
  type RequestedSelection,
  type Selection,
} from '../../transformers/selection';
import type { TransformScope } from '../../transformers/transformation';
import type { Class } from '../../values/class';
import type { TimeZone } from '../../values/scalars/time-zone';
import { Links, urlPath } from '../../values/text/url';
import { Access } from './access';
import { resolveLocale, resolveTimeZone } from './locale';
import { chooseFormat } from './negotiate';
import { readSelection, resolveRouteSelection } from './route-selection';
import { generateTraceId, incomingTraceId, isTraceId } from './trace-id';
import { TransformedInstances } from './transformed-instances';
import { resolveVersion } from './version';
import { WatchedContext } from './watched-context';

const NO_HEADERS = Object.freeze({});
/** An empty request, for a gateway, a queue or a test. */
const NO_REQUEST: HttpRequest = Object.freeze({ method: 'GET', url: '', headers: NO_HEADERS });

const traceIdRule = rules.where('1 to 128 letters, digits or any of _ . : = + / @ -', isTraceId);

/** Some members of a {@link RequestState}. A step takes one of these, so that its signature says what it reads. */
export type RequestPart<Member extends keyof RequestState> = Pick<RequestState, Member>;

/** All that is known of one request. Each part is worked out when it is first needed. */
export class RequestState extends ResponseContext {
  readonly settings: Settings;
  /** How often the app has read {@link format}. A result that may depend on it is not shared between formats. */
  formatReads = 0;
  /** Set on a `@List()` route, before its handler runs. */
  parsedList: ParsedListQuery | undefined;
  /** The route's list as this user may use it. Set with {@link parsedList}. */
  list: ListRules | undefined;
  hasPassedGuards = false;
  private id: string;
  private knownAccess: Access | undefined;
  private boundPlan: ResponsePlan | undefined;
  private chosenFormat: OfferedFormat | undefined;
  private chosenEnvelope: CompiledEnvelope | undefined;
  private parsedQuery: QueryString | undefined;
  private requested: RequestedSelection | undefined;
  private scope: TransformScope | undefined;
  private instances: TransformedInstances | undefined;

  /** `url` has had its format suffix stripped: `/cities` for `/cities.csv`. */
  constructor(
    readonly runtime: Runtime,
    readonly request: HttpRequest = NO_REQUEST,
    readonly url: string = request.url ?? '',
    readonly suffix?: string,
    private readonly response?: { sendTraceId(id: string): void },
  ) {
    super();
    this.settings = runtime.settings;
    this.id =
      incomingTraceId(request.headers, this.settings.traceHeaderKey) ?? generateTraceId(this);
    response?.sendTraceId(this.id);
  }

  get features(): Features {
    return this.runtime.features;
  }

  get traceId(): string {
    return this.id;
  }

  set traceId(id: string) {
    traceIdRule(id, 'ResponseContext.traceId');
    this.id = id;
    this.response?.sendTraceId(id);
  }

  /** The route's plan. Until our guard or interceptor binds one, it is looked up by the URL. */
  get plan(): ResponsePlan {
    if (this.boundPlan) return this.boundPlan;
    const { plans } = this.runtime;
    const [match] = this.url ? plans.matchRequest(this.request, urlPath(this.url)) : [];
    return (this.boundPlan = match?.plan ?? plans.defaultPlan);
  }

  /** Sets the plan and forgets earlier choices: they may depend on a user whom a middleware or guard has since set. */
  bind(plan: ResponsePlan): void {
    this.boundPlan = plan;
    this.chosenFormat = this.chosenEnvelope = this.requested = this.scope = undefined;
  }

  /** Whether the route is `@RawResponse()` or excluded. */
  get isRaw(): boolean {
    if (this.plan.raw) return true;
    const { plans } = this.runtime;
    const { request, url } = this;
    return (
      !plans.exclusions.isEmpty &&
      plans.exclusions.covers(request.method, urlPath(url), plans.requestedVersions(request))
    );
  }

  /** False if a body is only being built and not sent, as by `EnvelopeService`. */
  get isAnswering(): boolean {
    return this.response !== undefined;
  }

  get isGetOrHead(): boolean {
    return this.request.method === 'GET' || this.request.method === 'HEAD';
  }

  get query(): QueryString {
    return (this.parsedQuery ??= new QueryString(this.url));
  }

  /** Builds links to this URL with other parameters. Missing outside HTTP. */
  get links(): Links | undefined {
    return this.url ? new Links(this.url, this.settings.baseUrl, this.suffix) : undefined;
  }

  get queryNames(): QueryNames {
    return this.settings.queryNamesWith(this.envelope.success.queryNames);
  }

  get envelope(): CompiledEnvelope {
    const { envelope, envelopeChoice, dataKey } = this.plan;
    return (
      envelope ??
      (this.chosenEnvelope ??= compileEnvelope(
        (envelopeChoice as EnvelopeChooser)(this.request),
        this.settings.keyCase,
        dataKey,
      ))
    );
  }

  /** Chooses the format, and throws a 406 if the route does not offer the one that is asked for. */
  negotiate(): OfferedFormat {
    return (this.chosenFormat ??= chooseFormat(this));
  }

  /** Like {@link negotiate}, but it never throws: the 406 itself needs a format. */
  get offeredFormat(): OfferedFormat {
    try {
      return this.negotiate();
    } catch {
      return this.plan.offer.findByAccept(this.request.headers.accept) ?? this.plan.offer.default;
    }
  }

  get format(): string {
    if (this.plan.offer.formats.length > 1) this.formatReads++;
    return this.offeredFormat.name;
  }

  /** Parses `?include=` and `?fields=` on a route with a transformer. Throws if they are not allowed. */
  readRequestedSelection(): RequestedSelection | undefined {
    return (this.requested ??= readSelection(this));
  }

  get selection(): Selection | undefined {
    return resolveRouteSelection(this);
  }

  get access(): Access {
    return (this.knownAccess ??= new Access(this));
  }

  get isListExport(): boolean {
    const { list } = this.plan;
    if (!list || !this.parsedList) return false;
    return isExport(list, this.parsedList, this.offeredFormat.name);
  }

  get transformScope(): TransformScope {
    const { classSerializer: serializerView, hasSerializer, hasCache } = this.plan.enhancers;
    return (this.scope ??= {
      context: hasCache ? new WatchedContext(this) : this,
      maxIncluded: this.settings.maxIncluded,
      includeName: this.settings.queryNames.include || 'include',
      serializerView,
      narrowing: new Narrowing(serializerView, hasSerializer),
      access: this.access,
    });
  }

  /** A transformer or converter has read something specific to this client, so no cache may share its output. */
  get isPersonal(): boolean {
    const context = this.scope?.context;
    return (
      (context instanceof WatchedContext && context.isPersonal) || this.access.hasUnplannedRules
    );
  }

  get transformedInstances(): TransformedInstances {
    return (this.instances ??= new TransformedInstances(this.plan));
  }

  get includes(): readonly string[] {
    const { selection } = this;
    const paths = selection ? includedPaths(selection) : [];
    return paths.filter((path) => !this.access.refused?.covers(path));
  }

  get version(): string | undefined {
    return resolveVersion(this);
  }

  /** Not cached: a middleware may read the locale before a guard has set the user on whom it depends. */
  get locale(): string {
    return resolveLocale(this);
  }

  get timeZone(): TimeZone {
    return resolveTimeZone(this.settings.options, this.request);
  }

  translate(locale: string, keys: readonly string[], params?: MessageParams): string | undefined {
    const { translations, errorLog } = this.features;
    return translations?.translate(locale, keys, params, (error) =>
      errorLog.log('A translation failed', error, this),
    );
  }

  resolve<T>(token: Class<T> | string | symbol): Promise<T> {
    const isRequest = this.request !== NO_REQUEST;
    return this.features.instances.resolve(token, isRequest ? this.request : this, isRequest);
  }
}
