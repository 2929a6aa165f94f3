import type { ViewType } from '../../core/schemas/view';
import type { CompiledTemplate } from '../../envelope/envelope';
import { applyKeyCase } from '../../values/text/key-case';
import { getRefName, resolveRef, toPascal } from '../model/components';
import type { Document } from '../model/document';
import { anyOf, BOOLEAN, INTEGER, OPEN_OBJECT, type Schema } from '../model/schema';
import type { DataSchema } from './data-schema';
import type { OperationContext } from './operation-context';
import { buildSummarySchema } from './summary-schema';

interface MetaKey {
  readonly schema: Schema;
  readonly isRequired: boolean;
}

type MetaKeys = Map<string, MetaKey>;

/** Builds the schema of a response's meta: the keys that the app has declared, and the package's own. A failure has no `data`. */
export function buildMetaSchema(context: OperationContext, data: DataSchema | undefined): Schema {
  const { features, plan } = context;
  const keys = readDeclaredMeta(context, data !== undefined);
  const summary = data && buildSummarySchema(context, data.guarded);
  // A cursor list has its summary on the first page only.
  if (summary) overlay(keys, 'summary', { schema: summary, isRequired: plan.paging === 'page' });
  if (plan.deprecationHeaders) keys.set('deprecated', { schema: BOOLEAN, isRequired: false });
  for (const name of data ? [] : ['retry_after', 'omitted_errors']) {
    const key = applyKeyCase(name, features.settings.keyCase);
    overlay(keys, key, { schema: INTEGER, isRequired: false });
  }
  return toObjectSchema(keys);
}

/** The schema of the keys that the app promises on each success of a route. */
export function buildPromisedMetaSchema(context: OperationContext): Schema {
  const keys = [...readDeclaredMeta(context, true)].filter(([, { isRequired }]) => isRequired);
  return toObjectSchema(new Map(keys));
}

/** The part of a body's schema name that says which `@MetaType()` it has, as `SearchMeta` does in `CitySearchMetaPage`. */
export function toMetaLabel(context: OperationContext, template: CompiledTemplate): string {
  const { features, components, plan } = context;
  const routeTypes = plan.metaTypes.filter((type) => type !== features.settings.options.metaType);
  const toName = (type: ViewType): string => {
    const id = getRefName(registerType(context, type));
    if (id) return toPascal(id);
    const ofRoute = toPascal(`${plan.resourceName} ${plan.route.methodName} meta`);
    return components.claim(type, toPascal(`${plan.resourceName} meta`), ofRoute);
  };
  return template.sendsMeta ? routeTypes.map(toName).join('') : '';
}

/** No key is required of a failure, which may come before the guard or the handler that adds the key. */
function readDeclaredMeta(context: OperationContext, isSuccess: boolean): MetaKeys {
  const keys: MetaKeys = new Map();
  for (const type of context.plan.metaTypes) {
    const declared = readKeys(context.document, registerType(context, type));
    if (declared.size === 0) {
      context.declared.warn(
        `The type in ${describeOwner(context, type)} names no keys, so the document shows none. Use a class with @ApiProperty(), or the schema of an object.`,
      );
    }
    for (const [key, { schema, isRequired }] of declared)
      overlay(keys, key, { schema, isRequired: isRequired && isSuccess });
  }
  return keys;
}

function registerType(context: OperationContext, type: ViewType): Schema {
  const { components, declared } = context;
  // Meta is sent as the app gives it, without a schema's defaults and transforms, so the schema's input describes it.
  const register = (): Schema => declared.register(type, describeOwner(context, type), 'input');
  // The keys are copied into each body's schema, which leaves the type's own component unused.
  return components.addProvisionally(register);
}

function describeOwner({ features, plan }: OperationContext, type: ViewType): string {
  return type === features.settings.options.metaType
    ? 'options.metaType'
    : `@MetaType() of ${plan.name}`;
}

/** Reads the keys of an object, of an intersection or of a union. A union requires only what all of its choices require. */
function readKeys(document: Document, declared: Schema, seen: readonly Schema[] = []): MetaKeys {
  const schema = resolveRef(document, declared);
  const keys: MetaKeys = new Map();
  if (seen.includes(schema)) return keys;
  const readEach = (parts: unknown = []): MetaKeys[] =>
    (parts as Schema[]).map((part) => readKeys(document, part, [...seen, schema]));
  const choices = readEach(schema.anyOf ?? schema.oneOf);
  for (const key of new Set(choices.flatMap((choice) => [...choice.keys()]))) {
    keys.set(key, {
      schema: anyOf(choices.flatMap<Schema>((choice) => choice.get(key)?.schema ?? [])),
      isRequired: choices.every((choice) => choice.get(key)?.isRequired),
    });
  }
  for (const part of readEach(schema.allOf))
    for (const [key, member] of part) overlay(keys, key, member);
  for (const [key, member] of Object.entries(schema.properties ?? {}))
    overlay(keys, key, { schema: member, isRequired: schema.required?.includes(key) ?? false });
  return keys;
}

/** Lays a key over an earlier one of the same name. Where the later key is optional, the earlier value may still be sent. */
function overlay(keys: MetaKeys, key: string, later: MetaKey): void {
  const earlier = keys.get(key);
  if (!earlier || later.isRequired) keys.set(key, later);
  else keys.set(key, { ...earlier, schema: anyOf([earlier.schema, later.schema]) });
}

function toObjectSchema(keys: MetaKeys): Schema {
  const required = [...keys].filter(([, { isRequired }]) => isRequired).map(([key]) => key);
  const properties = Object.fromEntries([...keys].map(([key, { schema }]) => [key, schema]));
  return { ...OPEN_OBJECT, properties, ...(required.length > 0 && { required }) };
}
