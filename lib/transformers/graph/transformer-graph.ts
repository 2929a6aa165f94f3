import { getClassRestrictions, listRules, type NamedRule } from '../../core/access/restrictions';
import { rules, withErrorPrefix } from '../../core/checks/option-rules';
import { fieldTypeRule } from '../../core/field-type';
import type { Instances } from '../../core/instances';
import type { ResponseContext } from '../../core/response-context';
import {
  createSchemaEnforcer,
  isSchema,
  listRequiredKeys,
  viewRule,
  type ViewType,
} from '../../core/schemas/view';
import type { Transformer, Relation, TransformerRef } from '../../core/transformer';
import { isClass } from '../../values/class';
import { isPlainObject } from '../../values/dictionary';
import { andThen } from '../../values/maybe-promise';
import { toKebab } from '../../values/text/key-case';

/** A validated transformer, linked to the transformers of its relations. */
export interface TransformerNode {
  readonly name: string;
  readonly type: string | undefined;
  readonly view: ViewType | undefined;
  readonly relations: Map<string, RelationEdge>;
  /** The field rules of the transformer's own `@Restrict()`. */
  readonly rules: readonly NamedRule[];
  readonly transform: (model: unknown, context: ResponseContext) => unknown;
}

export interface RelationEdge {
  /** Names the relation in error messages: `UserTransformer.relations.posts`. */
  readonly label: string;
  readonly definition: Relation;
  readonly target: TransformerNode;
}

const relationsRule = rules.valuesOf(
  rules.shape(
    {
      transformer: rules.where(
        'a function that returns the transformer, as in () => RegionTransformer',
        (value) => typeof value === 'function' && !isClass(value),
      ),
      load: rules.function,
      parameters: rules.valuesOf(fieldTypeRule),
      default: rules.boolean,
      many: rules.boolean,
    },
    ['transformer'],
  ),
);

/** Instantiates, validates and links an app's transformers, each on first use. */
export class TransformerGraph {
  private readonly nodes = new WeakMap<TransformerRef, TransformerNode>();

  /** `onAdded` is called once for each transformer, when all its relations are linked. */
  constructor(
    private readonly instances: Instances,
    private readonly onAdded: (node: TransformerNode) => void,
  ) {}

  get(ref: TransformerRef): TransformerNode {
    const known = this.nodes.get(ref);
    if (known) return known;
    const added = new Map<TransformerRef, TransformerNode>();
    const node = this.add(ref, added);
    for (const newNode of added.values()) refuseDefaultCycle(newNode);
    for (const [newRef, newNode] of added) this.nodes.set(newRef, newNode);
    for (const newNode of added.values()) this.onAdded(newNode);
    return node;
  }

  private add(ref: TransformerRef, added: Map<TransformerRef, TransformerNode>): TransformerNode {
    const known = this.nodes.get(ref) ?? added.get(ref);
    if (known) return known;
    const name = ref.name || 'A transformer function';
    const transformer = (
      isClass(ref) ? this.instances.get(ref) : { transform: ref }
    ) as Transformer;
    rules.function(Reflect.get(transformer, 'transform'), `${name}.transform`);
    relationsRule(transformer.relations ?? {}, `${name}.relations`);
    const node: TransformerNode = {
      name,
      type:
        transformer.type ??
        (isClass(ref) ? toKebab(name.replace(/Transformer$/, '')) || undefined : undefined),
      view: transformer.view,
      relations: new Map(),
      rules: withErrorPrefix(name, () => listTransformerRules(ref)),
      transform: compileTransform(transformer, name),
    };
    added.set(ref, node);
    for (const [key, definition] of Object.entries(transformer.relations ?? {})) {
      const label = `${name}.relations.${key}`;
      checkParameters(definition, label);
      const target = definition.transformer();
      rules.class(target, `${label}.transformer()`);
      node.relations.set(key, { label, definition, target: this.add(target, added) });
    }
    return node;
  }
}

const reachable = new WeakMap<
  TransformerNode,
  { nodes: Set<TransformerNode>; rules: NamedRule[] }
>();

/** A transformer and all that its relations lead to at any depth, with the field rules of them all. */
export function findReachable(root: TransformerNode): {
  readonly nodes: ReadonlySet<TransformerNode>;
  readonly rules: readonly NamedRule[];
} {
  let found = reachable.get(root);
  if (found) return found;
  const nodes = new Set([root]);
  for (const node of nodes) for (const { target } of node.relations.values()) nodes.add(target);
  reachable.set(root, (found = { nodes, rules: [...nodes].flatMap((node) => node.rules) }));
  return found;
}

/** The relations at the start of a path: `customer` and its `region` for `customer.region.name`. */
export function followRelations(root: TransformerNode, steps: readonly string[]): RelationEdge[] {
  const edge = root.relations.get(steps[0] ?? '');
  return edge ? [edge, ...followRelations(edge.target, steps.slice(1))] : [];
}

function listTransformerRules(ref: TransformerRef): NamedRule[] {
  const declared = getClassRestrictions(ref);
  if (listRules(declared, 'formats').length === 0) return listRules(declared, 'fields');
  throw new TypeError('@Restrict() has `formats` on a transformer. Put those on the route.');
}

function checkParameters(relation: Relation, label: string): void {
  for (const name of Object.keys(relation.parameters ?? {})) {
    if (!relation.load)
      throw new TypeError(`${label} has parameters, but no \`load\` to get them. Add one.`);
    if (!/^[\w-]+$/.test(name))
      throw new TypeError(
        `${label}.parameters names "${name}". Use only letters, digits, _ and -.`,
      );
  }
}

/** Returns the transformer's `transform`, which also enforces its view if that is a schema. */
export function compileTransform(
  transformer: Transformer,
  name: string,
): TransformerNode['transform'] {
  const { view, relations = {} } = transformer;
  const transform = transformer.transform.bind(transformer);
  // Refuse `{ id: z.number() }` written for `z.object({ id: z.number() })`: it would hide nothing.
  if (isPlainObject(view) && Object.values(view).some(isSchema)) viewRule(view, `${name}.view`);
  if (!isSchema(view)) return transform;
  const relation = listRequiredKeys(view).find((key) => Object.hasOwn(relations, key));
  if (relation) {
    throw new TypeError(
      `${name}.view requires "${relation}", which is a relation and is added later. Leave it out of the view.`,
    );
  }
  const enforce = createSchemaEnforcer(view, `The output of ${name}`);
  return (model, context) => andThen(transform(model, context), enforce);
}

/** `path` holds the nodes that lead here, each with the relation that was followed from it. */
function refuseDefaultCycle(node: TransformerNode, path: [TransformerNode, string][] = []): void {
  if (path.some(([visited]) => visited === node)) {
    const cycle = path.map(([{ name }, key]) => `${name}.${key}`).join(' → ');
    throw new Error(
      `Default relations form a cycle: ${cycle}. Remove \`default\` from one of them.`,
    );
  }
  for (const [key, { definition, target }] of node.relations)
    if (definition.default) refuseDefaultCycle(target, [...path, [node, key]]);
}
