import { type INestApplication, VERSION_NEUTRAL } from '@nestjs/common';
import { getRuntime } from '../../nest/app-binding';
import type { Version } from '../../routes/route';
import type { RoutePlan } from '../../routes/route-plan';
import type { RoutePlans } from '../../routes/route-plans';
import type { Runtime } from '../../routes/runtime';
import { formatVersion } from '../../routes/versions';
import type { ApiDocsOptions } from '../model/api-docs-options';
import { type Document, listOperations } from '../model/document';
import { createSwaggerRequire, loadSwagger } from '../model/swagger';
import { type DescribedDocument, describeRoutes } from '../operations/describe-responses';
import { PlanFinder } from '../operations/plan-finder';

export interface ApiVersion {
  version: string;
  title: string;
  default: boolean;
}

const byApp = new WeakMap<Runtime, ApiDocuments>();

/** An app's OpenAPI documents: one of all routes, and one for each API version. Each is made once. */
export class ApiDocuments {
  private readonly runtime: Runtime;
  private readonly cache = new Map<string | undefined, DescribedDocument>();
  private draft: RoutePlans | undefined;

  constructor(
    private readonly app: INestApplication,
    private readonly options: ApiDocsOptions,
  ) {
    this.runtime = getRuntime(app);
    byApp.set(this.runtime, this);
  }

  /** Returns the documents that `setupApiDocs()` made for an app, or else new ones with the default options. */
  static of(app: INestApplication): ApiDocuments {
    return byApp.get(getRuntime(app)) ?? new ApiDocuments(app, {});
  }

  get title(): string {
    return this.config.info.title;
  }

  get versions(): ApiVersion[] {
    const paths = this.plans.all.flatMap(({ route }) => route.paths);
    const labels = paths
      .flatMap(({ versions }) => versions)
      .flatMap((version) => formatVersion(version) ?? []);
    const known = [...new Set(labels)].sort((a, b) => a.localeCompare(b, 'en', { numeric: true }));
    const titleEntries = Object.entries(this.options.versions?.titles ?? {});
    const titles = new Map(titleEntries.map(([version, title]) => [formatVersion(version), title]));
    const preferred = formatVersion(this.options.versions?.default) ?? known.at(-1);
    const unknown = [...titles.keys(), preferred].find(
      (version) => version !== undefined && !known.includes(version),
    );
    if (unknown) {
      throw new TypeError(
        `setupApiDocs() versions names "${unknown}", which no route has. Known: ${known.join(', ') || 'none'}. Call enableVersioning() first.`,
      );
    }
    return known.map((version) => ({
      version,
      title: titles.get(version) ?? version,
      default: version === preferred,
    }));
  }

  getDocument(version?: string): DescribedDocument {
    const described = this.cache.getOrInsertComputed(version, () => this.build(version));
    return described;
  }

  private get plans(): RoutePlans {
    return (this.draft ??= this.runtime.draftPlans());
  }

  private get config(): NonNullable<ApiDocsOptions['config']> {
    if (this.options.config) return this.options.config;
    const builder = new (loadSwagger().DocumentBuilder)().setTitle('API').addServer('/');
    builder
      .addBearerAuth()
      .addApiKey({ type: 'apiKey', in: 'header', name: 'X-API-Key' }, 'apiKey');
    // Security is optional on every route, so that the page sends whichever credential a reader enters.
    return { ...builder.build(), security: [{}, { bearer: [] }, { apiKey: [] }] };
  }

  private build(version: string | undefined): DescribedDocument {
    const serves = (versions: readonly Version[]): boolean =>
      version === undefined ||
      versions.length === 0 ||
      versions.some((served) => served === VERSION_NEUTRAL || formatVersion(served) === version);
    const isIncluded = ({ route }: RoutePlan): boolean =>
      route.paths.some(({ versions }) => serves(versions));
    // A version's document is built on its first request, when the final plans have replaced the draft.
    const plans = version === undefined ? this.plans : this.runtime.plans;
    const { exactTypes } = this.options;
    const document = withOtherRoutesExcluded(plans.all, isIncluded, () =>
      loadSwagger().SwaggerModule.createDocument(this.app, this.config),
    ) as unknown as Document;

    // A route with several URI versions has a path for each, so the other versions' paths are dropped.
    const finder = new PlanFinder(plans.all.filter(isIncluded), plans.app.globalPrefix);
    for (const operation of listOperations(document)) {
      if (!serves(finder.find(operation)?.versions ?? []))
        delete document.paths[operation.path]?.[operation.method.toLowerCase()];
    }
    document.paths = Object.fromEntries(
      Object.entries(document.paths).filter(([, item]) => Object.keys(item).length > 0),
    );
    const cleaned = exactTypes ? withZodDtosCleaned(document) : document;
    return describeRoutes(this.app, cleaned, { plans, isIncluded, exactTypes });
  }
}

/** `nestjs-zod` leaves unfinished schemas for its DTOs, and requires its `cleanupOpenApiDoc()` to finish them. */
function withZodDtosCleaned(document: Document): Document {
  if (!JSON.stringify(document).includes('"x-nestjs_zod')) return document;
  const library = createSwaggerRequire()('nestjs-zod') as {
    cleanupOpenApiDoc(draft: Document): Document;
  };
  return library.cleanupOpenApiDoc(document);
}

/**
 * Swagger keeps one operation for a path, so header versions would overwrite each other. While `run`
 * runs, the routes that are not included carry `@ApiExcludeEndpoint()` or `@ApiExcludeController()`.
 */
function withOtherRoutesExcluded<T>(
  plans: readonly RoutePlan[],
  isIncluded: (plan: RoutePlan) => boolean,
  run: () => T,
): T {
  const kept = new Set(
    plans.filter(isIncluded).flatMap(({ route }): object[] => [route.controller, route.handler]),
  );
  const { ApiExcludeController, ApiExcludeEndpoint } = loadSwagger();
  const restorers: (() => void)[] = [];
  const exclude = (target: object, decorate: () => unknown): void => {
    if (kept.has(target)) return;
    restorers.push(saveMetadata(target));
    decorate();
  };
  for (const { controller, handler, methodName } of plans.map(({ route }) => route)) {
    const prototype = controller.prototype as object;
    exclude(controller, () => ApiExcludeController()(controller));
    exclude(handler, () => ApiExcludeEndpoint()(prototype, methodName, { value: handler }));
  }
  try {
    return run();
  } finally {
    for (const restore of restorers.reverse()) restore();
  }
}

/** Returns a function that puts the target's metadata back as it is now. */
function saveMetadata(target: object): () => void {
  const keys = (): unknown[] => Reflect.getOwnMetadataKeys(target);
  const before = new Map(
    keys().map((key) => [key, Reflect.getOwnMetadata(key, target) as unknown]),
  );
  return () => {
    for (const key of keys()) {
      if (before.has(key)) Reflect.defineMetadata(key, before.get(key), target);
      else Reflect.deleteMetadata(key, target);
    }
  };
}
