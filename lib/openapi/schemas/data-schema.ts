import { RequestMethod } from '@nestjs/common';
import { Observable } from 'rxjs';
import { isSchema } from '../../core/schemas/view';
import type { TransformOptions } from '../../core/transformer';
import { CursorPage, Page } from '../../lists/paging/page';
import { ListSource } from '../../lists/source/list-source';
import { ByFormat } from '../../replies/by-format';
import { InTransaction } from '../../replies/in-transaction';
import { Reply } from '../../replies/reply';
import type { RoutePlan } from '../../routes/route-plan';
import type { TransformerNode } from '../../transformers/graph/transformer-graph';
import { RefusedFields } from '../../transformers/restrictions/refused-fields';
import { getRefName, resolveRef, toPascal } from '../model/components';
import type { Document } from '../model/document';
import { anyOf, arraySchema, itemOrArray, type Schema, unwrapNullable } from '../model/schema';
import { hidesFields, selectProperties, toOptionsLabel, withProperties } from './narrowed-schema';
import type { OperationContext } from './operation-context';
import { toBaseName } from './view-schemas';

/** A route's data, as far as its declarations describe it. */
export interface DataSchema {
  /** Builds the data's schema. `relationKey` is the key that an envelope wraps relations in. */
  schema(relationKey?: string): Schema;
  /** `undefined` if the data may be one item or a list. */
  isList: boolean | undefined;
  /** The app has declared the data as nullable. */
  isNullable?: boolean;
  /** The start of the schema names, such as `City` in `CityListResponse`. */
  baseName: string;
  /** The schema comes from the route's serializer. */
  isSerialized: boolean;
  node: TransformerNode | undefined;
  /** One item, as the app declared it. */
  item: Schema | undefined;
  options: TransformOptions;
  /** The fields that `@Restrict()` may leave out. */
  guarded: RefusedFields | undefined;
}

export function getReturnType({ route }: RoutePlan): Function | undefined {
  const prototype = route.controller.prototype as object;
  return Reflect.getMetadata('design:returntype', prototype, route.methodName) as
    Function | undefined;
}

/** Return types that say nothing of the data inside them. Swagger names their schemas after the class. */
export const WRAPPER_CLASSES = new Set<Function>([
  Object,
  Promise,
  Observable,
  Reply,
  Page,
  CursorPage,
  ByFormat,
  InTransaction,
  ListSource,
]);

/**
 * Works out a route's data from its transformer, its declared response type and its serializer. With
 * `usesSerializer`, the serializer's schema counts where the app has declared no type.
 */
export function inferDataSchema(
  context: OperationContext,
  declared: Schema,
  usesSerializer = true,
): DataSchema {
  const { views, components, plan } = context;
  const nonNull = unwrapNullable(declared);
  if (!nonNull) return resolveData(context, declared, usesSerializer);
  const isNullable = !plan.paging;
  const binding = plan.transformer ?? views.findModelBinding(nonNull.items ?? nonNull);
  if (!binding || (plan.transformer && !views.resolveNode(binding).view))
    return { ...resolveData(context, declared, usesSerializer), isNullable };
  // A view replaces the declared type but is not nullable itself, so null is added back.
  const data = resolveData(context, nonNull, usesSerializer);
  if (!isNullable) return data;
  return { ...data, isNullable, schema: (key) => components.nullable(data.schema(key)) };
}

function resolveData(
  context: OperationContext,
  declared: Schema,
  usesSerializer: boolean,
): DataSchema {
  const { views, features, document, components, exactTypes, plan } = context;
  // Swagger garbles the nullable members of a serializer's DTO, so the serializer's schema is read instead.
  const isGarbled = exactTypes && isSerializerDto(plan, declared);
  if (isGarbled) components.retire(declared);
  const usable = !isGarbled && isInformative(document, declared) ? declared : undefined;
  const hasView = plan.transformer && views.resolveNode(plan.transformer).view !== undefined;
  const serialized =
    usesSerializer && !usable && (exactTypes || !hasView) ? readSerializer(context) : undefined;
  const base = usable ?? serialized?.schema;
  const isArray = [base?.type].flat().includes('array');
  const item = isArray ? base?.items : base;
  // With Swagger's CLI plugin, the declared type is the transformer's input, so the transformer's view wins.
  const binding = plan.transformer ?? views.findModelBinding(item);
  const boundNode = binding && views.resolveNode(binding);
  const node = boundNode && serialized ? { ...boundNode, view: undefined } : boundNode;
  let isList: boolean | undefined;
  if (plan.paging || isArray) isList = true;
  else if (!base || serialized?.mayBeList)
    isList = inferIsList(plan, exactTypes && Boolean(node ?? serialized));
  else isList = usable && allowsArray(document, usable) ? undefined : false;
  const options = binding?.options ?? {};
  const takesFields =
    plan.transformer !== undefined && features.settings.queryNames.fields !== false;
  const isSparse = !exactTypes && (takesFields || Boolean(options.only));

  const isOpen = node && !node.view && !plan.transformer;
  const isReplaced = node?.view || isOpen;
  const isNarrowed = item && (hidesFields(options) || (serialized && isSparse));
  // A replaced or narrowed schema must leave the document, where it would reveal the names of hidden fields.
  if (item && (isReplaced || isNarrowed)) components.retire(item);

  const buildItem = (relationKey?: string): Schema => {
    if (isReplaced) return views.buildResource(node, { options, isSparse, relationKey });
    const full = resolveRef(document, item ?? {});
    const required = exactTypes ? (full.required ?? []) : [];
    const sent = isNarrowed
      ? withProperties(full, selectProperties(full, options), required)
      : item;
    return sent && takesFields ? views.markSparse(sent) : (sent ?? {});
  };
  const buildData = (relationKey?: string): Schema => {
    // Built even where it is not used, since building it marks the declared schema as `x-sparse`.
    const sentItem = buildItem(relationKey);
    if (!isReplaced && !plan.paging && !isNarrowed && !serialized) return base ?? {};
    return anyOf(itemOrArray(sentItem, isList));
  };
  const routeRules = plan.restrictions?.routeRules ?? [];
  const transformers = boundNode ? [{ steps: [], node: boundNode }] : [];
  const guarded = RefusedFields.guardedBy({ routeRules, transformers });
  const prefix = routeRules.length > 0 ? 'Restricted' : '';
  const baseName = prefix + (serialized?.baseName ?? nameData(context, node, item));
  return {
    schema: (relationKey) => views.restricted.apply(buildData(relationKey), guarded, relationKey),
    guarded,
    isList,
    baseName: exactTypes ? baseName + toOptionsLabel(options) : baseName,
    isSerialized: serialized !== undefined,
    node,
    item: isOpen ? undefined : item,
    options,
  };
}

function nameData(
  { views, components, exactTypes, plan }: OperationContext,
  node: TransformerNode | undefined,
  item: Schema | undefined,
): string {
  if (node?.view)
    return exactTypes || isSchema(node.view)
      ? views.resolveBaseName(node)
      : toBaseName(node.view.name);
  const primitive =
    typeof item?.type === 'string' && item.type !== 'object' ? item.type : undefined;
  const name = getRefName(item) ?? primitive;
  if (!name) return item ? toRouteName(plan) : 'Any';
  return exactTypes ? components.claim(name, toBaseName(name), toPascal(name)) : toBaseName(name);
}

const toRouteName = ({ resourceName, route }: RoutePlan): string =>
  toPascal(`${resourceName} ${route.methodName}`);

/** `@ZodResponse()` declares the DTO that it serializes with. */
function isSerializerDto({ enhancers }: RoutePlan, declared: Schema): boolean {
  const name = getRefName(declared.items ?? declared)?.replace(/_Output$/, '');
  return name !== undefined && name === enhancers.serializerSchema?.name;
}

function readSerializer(
  context: OperationContext,
): { schema: Schema; baseName: string; mayBeList: boolean } | undefined {
  const { declared, components, plan } = context;
  if (!plan.enhancers.serializerSchema) return undefined;
  const { schema, side, isList, name } = plan.enhancers.serializerSchema;
  const converted = declared.register(schema, plan.name, side);
  if (Object.keys(converted).length === 0) return undefined;
  const id = getRefName(converted) ?? name;
  const preferredName = id ? toBaseName(id) : toPascal(plan.resourceName);
  const baseName = components.claim(schema, preferredName, toRouteName(plan));
  const isNamed = converted.$ref !== undefined || converted.type === 'array';
  const named = isNamed ? converted : components.add(`${baseName}Data`, converted);
  return { schema: isList ? arraySchema(named) : named, baseName, mayBeList: isList === undefined };
}

/** Whether a schema says anything. Swagger's CLI plugin describes a `Page` or a `Reply` as an empty object. */
function isInformative(document: Document, schema: Schema): boolean {
  if (Object.keys(schema).length === 0) return false;
  if (![...WRAPPER_CLASSES].some(({ name }) => name === getRefName(schema)))
    return schema.type !== 'object' || Object.keys(schema).length > 1;
  return Object.keys(resolveRef(document, schema).properties ?? {}).length > 0;
}

/** Whether a schema allows an array behind a `$ref`, or as one of several choices. */
function allowsArray(document: Document, declared: Schema): boolean {
  const schema = resolveRef(document, declared);
  const choices = (schema.anyOf ?? schema.oneOf ?? [schema]) as Schema[];
  return choices.some((choice) => [resolveRef(document, choice).type].flat().includes('array'));
}

const WRITE_METHODS = [RequestMethod.POST, RequestMethod.PUT, RequestMethod.PATCH];

/** Goes by the return type. With `byConvention`, a write or a path such as `/cities/:id` returns one object. */
function inferIsList(plan: RoutePlan, byConvention: boolean): boolean | undefined {
  const type = getReturnType(plan);
  if (type && !WRAPPER_CLASSES.has(type)) return type === Array;
  const { method, paths } = plan.route;
  const isSingle =
    WRITE_METHODS.includes(method) || paths.every(({ path }) => /[:*][^/]*\/?\}?$/.test(path));
  return byConvention && isSingle ? false : undefined;
}
