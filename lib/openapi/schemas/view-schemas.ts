import { MissingProvider } from '../../core/instances';
import { isSchema } from '../../core/schemas/view';
import type { TransformerBinding, TransformOptions } from '../../core/transformer';
import { toAttributeName, toRelationshipName } from '../../envelope/built-in/json-api-document';
import type { Features } from '../../options/features';
import type { RelationEdge, TransformerNode } from '../../transformers/graph/transformer-graph';
import { listModelBindings } from '../../transformers/model-bindings';
import type { RefusedFields } from '../../transformers/restrictions/refused-fields';
import { type Components, getRefName, resolveRef, toPascal } from '../model/components';
import {
  anyOf,
  arraySchema,
  itemOrArray,
  objectSchema,
  OPEN_OBJECT,
  type Schema,
  STRING,
} from '../model/schema';
import { loadSwagger } from '../model/swagger';
import type { DeclaredSchemas } from './declared-schemas';
import {
  getRelationOptions,
  hidesFields,
  omitExcluded,
  selectProperties,
  toOptionsLabel,
  withProperties,
} from './narrowed-schema';
import { RestrictedSchemas } from './restricted-schemas';

/** Strips the usual suffixes from a schema's name: `CityDto` and `CityView` both give `City`. */
export function toBaseName(name: string): string {
  return toPascal(
    name.replace(/(?<=.)(?:Response|Resource)?(?:View|Dto|DTO|Entity|Response|Resource)$/, ''),
  );
}

/** How a route sends a transformer's output. */
interface ViewUsage {
  readonly options: TransformOptions;
  /** No field is required. */
  readonly isSparse: boolean;
  /** The key that an envelope wraps relations in. */
  readonly relationKey: string | undefined;
}

/** Builds the schemas of transformers' output, from their views. */
export class ViewSchemas {
  readonly restricted: RestrictedSchemas;
  private readonly resources = new Map<string, Map<TransformerNode, Schema>>();
  private readonly views = new Map<TransformerNode, Schema>();

  constructor(
    private readonly features: Features,
    private readonly components: Components,
    private readonly declared: DeclaredSchemas,
    private readonly exactTypes: boolean,
  ) {
    this.restricted = new RestrictedSchemas(components);
  }

  resolveNode(binding: TransformerBinding): TransformerNode {
    return this.features.transformers.resolveSelection(binding).node;
  }

  /** Finds the transformer that is bound to the model class that a schema refers to. */
  findModelBinding(schema: Schema | undefined): TransformerBinding | undefined {
    const [, binding] =
      listModelBindings().find(([model]) => loadSwagger().getSchemaPath(model) === schema?.$ref) ??
      [];
    try {
      return binding && this.resolveNode(binding) && binding;
    } catch (error) {
      if (error instanceof MissingProvider) return undefined;
      throw error;
    }
  }

  /** The start of a transformer's schema names, such as `City`. A view without an id takes the transformer's name. */
  resolveBaseName(node: TransformerNode): string {
    const transformerName = toPascal(node.name.replace(/(?<=.)Transformer$/, ''));
    const name = getRefName(this.registerView(node));
    if (!this.exactTypes) return name ? toBaseName(name) : transformerName;
    const owner = node.relations.size === 0 && name ? name : node;
    return name
      ? this.components.claim(owner, toBaseName(name), transformerName, toPascal(name))
      : this.components.claim(owner, transformerName);
  }

  /** Builds the schema of a transformer's view with its relations. */
  buildResource(node: TransformerNode, usage: ViewUsage): Schema {
    const view = this.registerView(node);
    if (Object.keys(view).length === 0) return {};
    const { options, isSparse, relationKey } = usage;
    const hides = hidesFields(options);
    if (hides) this.components.retire(view);
    else this.components.keep(view);
    const isUnchanged = !isSparse && !options.only?.length && node.relations.size === 0;
    if (isUnchanged && view.$ref) return this.markSparse(view);

    const variant = JSON.stringify([
      isSparse,
      relationKey,
      this.exactTypes ? toOptionsLabel(options) : hides && [options.only, options.without],
    ]);
    const byNode = this.resources.getOrInsert(variant, new Map());
    const wrapping = relationKey !== undefined && node.relations.size > 0 ? 'Wrapped' : '';
    const label = this.exactTypes ? toOptionsLabel(options) + wrapping : '';
    return (
      byNode.get(node) ??
      this.components.addRecursive(
        `${this.resolveBaseName(node)}${label}Resource`,
        (reference) => byNode.set(node, reference),
        () => this.markSparse(this.withRelations(node, this.resolveFullSchema(node), usage)),
      )
    );
  }

  /** Marks a schema `x-sparse`, which tells a validator that `?fields=` may leave out required fields. */
  markSparse(schema: Schema): Schema {
    const target = resolveRef(this.components.document, schema);
    if (this.exactTypes && target.required) target['x-sparse'] = true;
    return schema;
  }

  requiresId(node?: TransformerNode, declared: Schema = {}): boolean {
    return this.resolveFullSchema(node, declared).required?.includes('id') ?? false;
  }

  /** Builds a JSON:API resource object from a transformer's view, or else from a declared schema. */
  buildJsonApiResource(
    node?: TransformerNode,
    declared: Schema = {},
    options: TransformOptions = {},
    guarded?: RefusedFields,
  ): Schema {
    const full = this.restricted.apply(this.resolveFullSchema(node, declared), guarded);
    const { properties } = full;
    const attributes = selectProperties(full, options)
      .filter(([name]) => name !== 'id' && !node?.relations.has(name))
      .map(([name, schema]): [string, Schema] => [toAttributeName(name), schema]);
    const identifier = objectSchema({ type: STRING, id: STRING });
    const relationships = omitExcluded(node?.relations ?? [], options).map(([name, edge]) => [
      toRelationshipName(name),
      objectSchema({ data: this.buildRelation(edge, properties?.[name], identifier) }),
    ]);
    const required = this.exactTypes ? (full.required ?? []).map(toAttributeName) : [];
    const members = {
      attributes: this.markSparse(withProperties(OPEN_OBJECT, attributes, required)),
      relationships: { ...OPEN_OBJECT, properties: Object.fromEntries(relationships) },
    };
    const type = node?.type ? { type: 'string', enum: [node.type] } : STRING;
    const resource = objectSchema({ type, id: STRING }, members);
    if (!members.attributes.required) return resource;
    return this.markSparse({ ...resource, required: ['type', 'id', 'attributes'] });
  }

  private withRelations(node: TransformerNode, view: Schema, usage: ViewUsage): Schema {
    const { options, isSparse, relationKey } = usage;
    const unionKey = ['anyOf', 'oneOf'].find((key) => Array.isArray(view[key]));
    if (unionKey && !view.properties) {
      const { document } = this.components;
      const buildChoice = (choice: Schema): Schema =>
        this.markSparse(this.withRelations(node, resolveRef(document, choice), usage));
      // Always `anyOf`, never `oneOf`: a response with few fields may match several choices.
      return anyOf((view[unionKey] as Schema[]).map(buildChoice));
    }
    if (isSchema(node.view) && view.type !== 'object') return view;
    const edges = omitExcluded(node.relations, options);
    const relations = edges.map(([name, edge]): [string, Schema] => {
      const relationUsage = { ...usage, options: getRelationOptions(name, options) };
      const target = this.buildResource(edge.target, relationUsage);
      const related = this.buildRelation(edge, view.properties?.[name], target);
      return [name, relationKey === undefined ? related : objectSchema({ [relationKey]: related })];
    });
    const isAlwaysIncluded = ([name, { definition }]: [string, RelationEdge]): boolean =>
      definition.default || (options.with ?? []).some((path) => path.split('.')[0] === name);
    const required = [
      ...(isSparse ? [] : (view.required ?? [])).filter((name) => !node.relations.has(name)),
      ...(this.exactTypes ? edges.filter(isAlwaysIncluded).map(([name]) => name) : []),
    ];
    return withProperties(view, [...selectProperties(view, options), ...relations], required);
  }

  /** A relation is an item, a list or null. Its `many` option, or else the view's own property, says if it is a list. */
  private buildRelation(edge: RelationEdge, declared: Schema | undefined, item: Schema): Schema {
    const isMany = edge.definition.many ?? (declared && [declared.type].flat().includes('array'));
    if (Object.keys(item).length === 0)
      return isMany ? this.components.nullable(arraySchema(item)) : item;
    const isNeverNull =
      this.exactTypes && declared && !/"null"|"nullable":true/.test(JSON.stringify(declared));
    const choices = itemOrArray(item, isMany);
    return anyOf(isNeverNull ? choices : [...choices, this.components.null]);
  }

  private resolveFullSchema(node?: TransformerNode, declared: Schema = {}): Schema {
    return resolveRef(this.components.document, node?.view ? this.registerView(node) : declared);
  }

  private registerView(node: TransformerNode): Schema {
    const view =
      this.views.get(node) ?? (node.view ? this.declared.register(node.view, node.name) : {});
    this.views.set(node, view);
    return view;
  }
}
