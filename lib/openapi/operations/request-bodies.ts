import type * as ClassTransformer from 'class-transformer';
import type * as ClassValidator from 'class-validator';
import { loadPackage } from '../../core/checks/optional-package';
import type { RoutePlan } from '../../routes/route-plan';
import { type Class, isClass } from '../../values/class';
import type { Dictionary } from '../../values/dictionary';
import { type Components, resolveRef } from '../model/components';
import { arraySchema, BOOLEAN, DATE_TIME, OPEN_OBJECT, type Schema, STRING } from '../model/schema';
import { loadSwagger } from '../model/swagger';
import type { DeclaredSchemas } from '../schemas/declared-schemas';
import { LIST_RULES, VALUE_RULES } from '../schemas/validator-rules';

type RuleStorage = ClassValidator.MetadataStorage;
type ValidatorRule = ReturnType<RuleStorage['getTargetValidationMetadatas']>[number];

const BY_DESIGN_TYPE = new Map<unknown, Schema>([
  [String, STRING],
  [Number, { type: 'number' }],
  [Boolean, BOOLEAN],
  [Date, DATE_TIME],
]);

/** Adds the properties that only class-validator knows to the schemas of request bodies. */
export class RequestBodies {
  private readonly completed = new Set<Class>();

  constructor(
    private readonly components: Components,
    private readonly declared: DeclaredSchemas,
  ) {}

  addValidatedProperties({ route }: RoutePlan): void {
    for (const { source, type } of route.parameters)
      if (source === 'body' && isClassWithRules(type)) this.completeSchema(type);
  }

  private completeSchema(type: Class): Schema {
    const { components, declared } = this;
    const reference = declared.register(type, type.name);
    if (this.completed.has(type)) return reference;
    this.completed.add(type);
    const schema = resolveRef(components.document, reference);
    const properties = (schema.properties ??= {});
    const classRules = getRules(type);
    const defaults = tryOrUndefined(() => new (type as new () => Dictionary)()) ?? {};
    for (const key of new Set(classRules.map(({ propertyName }) => propertyName))) {
      if (Object.hasOwn(properties, key) || isHidden(type, key)) continue;
      const rules = classRules.filter(({ propertyName }) => propertyName === key);
      const conditions = rules.filter((rule) => rule.type === 'conditionalValidation');
      const property = this.buildProperty(type, key, rules);
      // `@IsOptional()` allows null too. Before class-validator 0.14.2 its rule has no name.
      const takesNull = conditions.some(({ name }) => name === 'isOptional');
      properties[key] = takesNull ? components.nullable(property) : property;
      const isChecked = rules.some((rule) => rule.type === 'customValidation');
      const isNested = rules.some((rule) => rule.type === 'nestedValidation');
      if (conditions.length === 0 && defaults[key] === undefined && (isChecked || isNested))
        (schema.required ??= []).push(key);
    }
    return reference;
  }

  private buildProperty(type: Class, key: string, rules: ValidatorRule[]): Schema {
    const designType: unknown = Reflect.getMetadata('design:type', type.prototype as object, key);
    const isList =
      designType === Array || rules.some(({ name = '', each }) => each || name in LIST_RULES);
    const keywords = toKeywords(VALUE_RULES, isList ? rules.filter(({ each }) => each) : rules);
    const nested =
      rules.some((rule) => rule.type === 'nestedValidation') &&
      findNestedClass(type, key, designType);
    const value = nested
      ? this.completeSchema(nested)
      : this.toDialect({ ...(!isList && BY_DESIGN_TYPE.get(designType)), ...keywords });
    return isList ? { ...arraySchema(value), ...toKeywords(LIST_RULES, rules) } : value;
  }

  private toDialect(schema: Schema): Schema {
    if (schema.type === 'object') return OPEN_OBJECT;
    const { exclusiveMinimum: above, exclusiveMaximum: below, ...rest } = schema;
    const bounds = [above, below, rest.minimum, rest.maximum];
    const typed = bounds.some((bound) => bound !== undefined) ? { type: 'number' } : {};
    if (!this.components.isOpenApi30) return { ...typed, ...schema };
    return {
      ...typed,
      ...(above !== undefined &&
        rest.minimum === undefined && { minimum: above, exclusiveMinimum: true }),
      ...(below !== undefined &&
        rest.maximum === undefined && { maximum: below, exclusiveMaximum: true }),
      ...rest,
    };
  }
}

function toKeywords(table: typeof VALUE_RULES, rules: ValidatorRule[]): Schema {
  const schema: Schema = {};
  for (const { name = '', constraints } of rules)
    Object.assign(schema, table[name]?.(...((constraints ?? []) as never[])));
  return schema;
}

function getRules(type: Class): ValidatorRule[] {
  const library = tryOrUndefined(
    () => loadPackage('class-validator', 'A request body') as typeof ClassValidator,
  );
  return library?.getMetadataStorage().getTargetValidationMetadatas(type, '', true, false) ?? [];
}

/** Detects `@ApiHideProperty()`. Swagger 11 sets no metadata, but the CLI plugin omits the property from its list. */
function isHidden(type: Class, key: string): boolean {
  const probe = {};
  loadSwagger().ApiHideProperty()(probe, key);
  const hideKeys = Reflect.getMetadataKeys(probe, key) as unknown[];
  const prototype = type.prototype as object;
  if (hideKeys.some((hideKey) => Reflect.hasMetadata(hideKey, prototype, key))) return true;
  const pluginLists = [];
  for (let ancestor: unknown = type; ancestor; ancestor = Object.getPrototypeOf(ancestor)) {
    const compiled = ancestor as { _OPENAPI_METADATA_FACTORY(): object };
    pluginLists.push(tryOrUndefined(() => compiled._OPENAPI_METADATA_FACTORY()));
  }
  return pluginLists[0] !== undefined && !pluginLists.some((list) => list && key in list);
}

/** class-transformer does not expose the class of `@Type()`, so this has it build an instance. */
function findNestedClass(type: Class, key: string, designType: unknown): Class | undefined {
  const nestedType = tryOrUndefined(() => {
    const library = loadPackage('class-transformer', 'A request body') as typeof ClassTransformer;
    const instance = library.plainToInstance(type as new () => Dictionary, { [key]: [{}] });
    return ([instance[key]].flat()[0] as object).constructor;
  });
  return [nestedType, designType].find(isClassWithRules);
}

const isClassWithRules = (type: unknown): type is Class =>
  isClass(type) && getRules(type).length > 0;

/** Ignores errors: the app's constructors and decorators were not written to run without a request. */
function tryOrUndefined<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}
