import { rules } from '../core/checks/option-rules';
import { withParentPaths } from '../core/field-path';
import type { ResourceShape } from '../core/outcome';
import type { TransformOptions } from '../core/transformer';
import type { Dictionary } from '../values/dictionary';
import type { RelationEdge, TransformerNode } from './graph/transformer-graph';
import { createKeyFilter, type FieldSelection } from './narrowing';

/** The client's `?include=` and `?fields=`, parsed. */
export interface RequestedSelection {
  readonly includes: readonly string[];
  /** The paths in the client's own `?include=`, with their parents. `includes` also gains those that columns need. */
  readonly namedIncludes?: ReadonlySet<string>;
  /** The parameters of includes, by the relation's path. Missing if the client has given none. */
  readonly parameters?: ReadonlyMap<string, Dictionary>;
  /** Field names by relation path or type, as the client wrote it. The empty key stands for the top level. */
  readonly fields: ReadonlyMap<string, ReadonlySet<string>>;
  /** Replaces `fields` when `?fields=` only chooses a table's columns, and the rows must stay whole. */
  readonly columnFields?: RequestedSelection['fields'];
  /** Whether `id` is sent even if `?fields=` omits it, because the envelope needs it. */
  readonly keepsIds?: boolean;
}

const NOTHING_REQUESTED: RequestedSelection = { includes: [], fields: new Map() };

/** The fields and relations that one response takes from a transformer. */
export interface Selection {
  readonly node: TransformerNode;
  /** The fields to keep. `undefined` means all of them. */
  readonly fields: FieldSelection | undefined;
  readonly relations: readonly SelectedRelation[];
  readonly shape: ResourceShape;
}

export interface SelectedRelation {
  readonly name: string;
  readonly edge: RelationEdge;
  readonly selection: Selection;
  readonly parameters: Dictionary | undefined;
}

const namesRule = rules.listOf(rules.text);
const optionsRule = rules.shape({ with: namesRule, without: namesRule, only: namesRule });

export function checkTransformOptions(root: TransformerNode, options: TransformOptions): void {
  optionsRule(options, `The options for ${root.name}`);
  for (const path of [...(options.with ?? []), ...(options.without ?? [])]) {
    let node = root;
    for (const name of path.split('.')) {
      const edge = node.relations.get(name);
      if (!edge) {
        const known = [...node.relations.keys()].join(', ') || 'none';
        throw new TypeError(
          `"${path}" is not a relation of ${root.name}. ${node.name} has: ${known}.`,
        );
      }
      node = edge.target;
    }
  }
}

export function buildSelection(
  root: TransformerNode,
  options: TransformOptions,
  requested = NOTHING_REQUESTED,
): Selection {
  const includes = new Set(
    [...(options.with ?? []), ...requested.includes].flatMap(withParentPaths),
  );
  const only = options.only?.length ? new Set(options.only) : undefined;

  const visit = (node: TransformerNode, path: string): Selection => {
    const { type } = node;
    const typeFields = type === undefined ? undefined : findFields(requested, type);
    const allowed = path ? undefined : only;
    let fields = findFields(requested, path) ?? typeFields;
    if (fields && requested.keepsIds) fields = new Set([...fields, 'id']);
    const isLinked = typeFields && createKeyFilter({ allowed: undefined, requested: typeFields });
    const relations = [...node.relations].flatMap(([name, edge]) => {
      const relationPath = path ? `${path}.${name}` : name;
      const isIncluded =
        (edge.definition.default || includes.has(relationPath)) &&
        !options.without?.includes(relationPath);
      if (!isIncluded) return [];
      const parameters = requested.parameters?.get(relationPath);
      return [{ name, edge, selection: visit(edge.target, relationPath), parameters }];
    });
    const shapes = relations.map(({ name, selection: { shape } }) => [
      name,
      isLinked && !isLinked(name) ? { ...shape, unlinked: true } : shape,
    ]);
    return {
      node,
      fields: allowed || fields ? { allowed, requested: fields } : undefined,
      relations,
      shape: { ...(type !== undefined && { type }), relations: Object.fromEntries(shapes) },
    };
  };
  return visit(root, '');
}

/** The fields that the client requested for a relation path or a type, which it may write in any letter case. */
function findFields({ fields }: RequestedSelection, owner: string): FieldSelection['requested'] {
  if (fields.size === 0) return undefined;
  const matchesAnyCase = ([name]: [string, unknown]): boolean =>
    name.toLowerCase() === owner.toLowerCase();
  return fields.get(owner) ?? [...fields].find(matchesAnyCase)?.[1];
}

/** Every selected relation, as a dotted path. */
export function includedPaths({ relations }: Selection): string[] {
  return relations.flatMap(({ name, selection }) => [
    name,
    ...includedPaths(selection).map((path) => `${name}.${path}`),
  ]);
}
