import { type INestApplication, VersioningType } from '@nestjs/common';
import type { OpenAPIObject } from '@nestjs/swagger';
import { getRuntime } from '../../nest/app-binding';
import type { Version } from '../../routes/route';
import type { RoutePlan } from '../../routes/route-plan';
import type { RoutePlans } from '../../routes/route-plans';
import { type DescribeOptions, describeRule } from '../model/api-docs-options';
import { Components, resolveRef } from '../model/components';
import { type Document, listOperations, type Operation, type Parameter } from '../model/document';
import { WRAPPER_CLASSES } from '../schemas/data-schema';
import { DeclaredSchemas } from '../schemas/declared-schemas';
import { buildPromisedMetaSchema } from '../schemas/meta-schema';
import { hidesFields } from '../schemas/narrowed-schema';
import { listEnvelopes } from '../schemas/operation-context';
import { ViewSchemas } from '../schemas/view-schemas';
import { describeErrors } from './error-responses';
import { PlanFinder, type PlanMatch } from './plan-finder';
import { toDefinedFailure, toErrorCode } from './possible-errors';
import { buildQueryParameters } from './query-parameters';
import { RequestBodies } from './request-bodies';
import { listStatuses } from './statuses';
import { type DescribedData, describeSuccesses } from './success-responses';

/**
 * Returns a copy of Swagger's document that describes what the app really sends. A document that
 * has been through this function already comes back unchanged.
 * @example const document = describeResponses(app, SwaggerModule.createDocument(app, config), { exactTypes: true });
 */
export function describeResponses(
  app: INestApplication,
  document: OpenAPIObject,
  options: DescribeOptions = {},
): OpenAPIObject {
  describeRule(options, 'describeResponses() options');
  const scope = { ...options, plans: getRuntime(app).draftPlans(), isIncluded: () => true };
  return describeRoutes(app, document as unknown as Document, scope)
    .document as unknown as OpenAPIObject;
}

interface DescribeScope extends DescribeOptions {
  readonly plans: RoutePlans;
  /** Whether a route belongs in this document. A version's document has only some routes. */
  readonly isIncluded: (plan: RoutePlan) => boolean;
}

export interface DescribedDocument {
  readonly document: Document;
  /** The operations whose data has an open schema, as `GET /cities (CitiesController.list)`. */
  readonly openOperations: readonly string[];
}

export function describeRoutes(
  app: INestApplication,
  source: Document,
  { plans, isIncluded, exactTypes = false }: DescribeScope,
): DescribedDocument {
  // Copy through JSON: unlike `structuredClone`, it leaves no object shared between two places.
  const document = JSON.parse(JSON.stringify(source)) as Document;
  if (document['x-error-codes']) return { document, openOperations: [] };

  const runtime = getRuntime(app);
  const { features } = runtime;
  const components = new Components(document);
  const declared = new DeclaredSchemas(app, components, (message) => runtime.warnOnce(message));
  const views = new ViewSchemas(features, components, declared, exactTypes);
  const platform = app.getHttpAdapter().getType();
  const shared = { features, document, components, declared, views, exactTypes, platform };
  const bodies = new RequestBodies(components, declared);
  const finder = new PlanFinder(plans.all.filter(isIncluded), plans.app.globalPrefix);
  const openOperations: string[] = [];
  const allErrors = features.catalogue.definitions.map((definition) =>
    toErrorCode(features, toDefinedFailure(definition)),
  );

  const operations = listOperations(document).map((entry) => ({
    ...entry,
    match: finder.find(entry),
  }));
  // Routes that hide no fields go first, so that a full view gets the name that a narrowed one also wants.
  const rank = ({ match }: { match?: PlanMatch }): number =>
    Number(hidesFields(match?.plan.transformer?.options));
  for (const { path, method, operation, match } of operations.sort((a, b) => rank(a) - rank(b))) {
    if (!match) continue;
    const { plan, versions } = match;
    if (plan.raw || plans.exclusions.covers(method, match.path, versions.map(String))) continue;
    const envelopes = listEnvelopes(features, plan, exactTypes);
    const context = { ...shared, plan, method, envelopes };
    if (exactTypes) bodies.addValidatedProperties(plan);
    const versionParameters = buildVersionParameters(plans, versions);
    addParameters(document, operation, [...versionParameters, ...buildQueryParameters(context)]);
    if (plan.deprecationHeaders) operation.deprecated = true;
    operation.summary ||= toSummary(plan.route.methodName);
    const responses = (operation.responses ??= {});
    const describeData = (): DescribedData[] => describeSuccesses(context, responses);
    // A route without JSON shows none of its schemas. It still takes their names, so that no other route's names change.
    const data = plan.offer.json ? describeData() : components.addProvisionally(describeData);
    const errors = describeErrors(context, responses);

    allErrors.push(...errors);
    if (data.some(({ isOpen }) => isOpen)) openOperations.push(`${method} ${path} (${plan.name})`);
    const shapes = new Set(data.map(({ isList }) => isList));
    const sendsMeta = envelopes.some(({ success }) => success.sendsMeta);
    runtime.documented.set(plan, {
      statuses: listStatuses(responses),
      codes: new Set(errors.map(({ code }) => code)),
      isList: shapes.size === 1 && !data[0]?.isOpen ? [...shapes][0] : undefined,
      metaKeys: sendsMeta ? (buildPromisedMetaSchema(context).required ?? []) : [],
    });
  }
  dropUnusedWrappers(components);
  components.dropUnused();
  const byCode = new Map(allErrors.map((error) => [`${error.status} ${error.code}`, error]));
  document['x-error-codes'] = [...byCode.keys()].sort().flatMap((key) => byCode.get(key) ?? []);
  const text = exactTypes ? components.stringifyDeduplicated() : JSON.stringify(document);
  return { document: JSON.parse(text) as Document, openOperations };
}

/** Adds the parameters that the app has not declared itself. */
function addParameters(document: Document, operation: Operation, added: Parameter[]): void {
  const existing = operation.parameters ?? [];
  const declared = existing.map((parameter) => resolveRef(document, parameter));
  const isNew = ({ name, in: location }: Parameter): boolean =>
    !declared.some(
      (other) => other.in === location && other.name?.toLowerCase() === name.toLowerCase(),
    );
  operation.parameters = [...existing, ...added.filter(isNew)];
}

/** `findBySKU` gives "Find by SKU". */
function toSummary(methodName: string): string | undefined {
  const words = methodName.match(
    /\p{Lu}{2,}s?(?!\p{Ll})\d*|\p{Lu}?[\p{Ll}\p{Lo}]+\d*|\p{Lu}\d*|\d+/gu,
  );
  return words
    ?.map((word) => (/^\p{Lu}[\p{Lu}\d]/u.test(word) ? word : word.toLowerCase()))
    .join(' ')
    .replace(/^./u, (first) => first.toUpperCase());
}

/** Describes the version header, without which the docs page could not call a versioned route. */
function buildVersionParameters(plans: RoutePlans, versions: readonly Version[]): Parameter[] {
  const { versioning } = plans.app;
  const names = versions.filter((version) => typeof version === 'string');
  if (versioning?.type !== VersioningType.HEADER || names.length === 0) return [];
  const schema = { type: 'string', enum: names, default: names.at(-1) };
  const required = names.length === versions.length;
  const description = "The API's version.";
  return [{ name: versioning.header, in: 'header', required, description, schema }];
}

function dropUnusedWrappers({ schemas, document }: Components): void {
  for (const { name } of WRAPPER_CLASSES) {
    if (!Object.hasOwn(schemas, name) || Object.keys(schemas[name]?.properties ?? {}).length > 0)
      continue;
    if (!JSON.stringify(document).includes(`"#/components/schemas/${name}"`)) delete schemas[name];
  }
}
