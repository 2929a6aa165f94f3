import { rules } from '../core/checks/option-rules';
import { type Instances, MissingProvider } from '../core/instances';
import type { DataShape } from '../core/outcome';
import type { TransformerBinding } from '../core/transformer';
import { andThen, mapAll, type MaybePromise } from '../values/maybe-promise';
import { type DeepSearch, replaceDeep } from '../values/visibility/replace-deep';
import { asList, isObject, type SerializerView } from '../values/visibility/visible';
import { CopiedModel, traceCopies } from './copied-models';
import { findReachable, TransformerGraph, type TransformerNode } from './graph/transformer-graph';
import {
  countModelBindings,
  findModelBinding,
  hasModelBindings,
  listModelBindings,
} from './model-bindings';
import type { RefusedFields } from './restrictions/refused-fields';
import { RuleAudit } from './restrictions/rule-audit';
import {
  buildSelection,
  checkTransformOptions,
  type RequestedSelection,
  type Selection,
} from './selection';
import { Transformation, type TransformScope } from './transformation';

/** Applies an app's transformers to data. */
export class Transformers {
  readonly audit = new RuleAudit();
  private readonly graph: TransformerGraph;
  private readonly defaultSelections = new WeakMap<TransformerBinding, Selection>();
  private restricted = { bindingCount: 0, nodes: [] as TransformerNode[] };

  constructor(instances: Instances) {
    this.graph = new TransformerGraph(instances, (node) =>
      this.audit.expectFromTransformer(node, node.rules, node.name),
    );
  }

  /** Returns the fields and relations to take from a binding's transformer. The first call validates the binding. */
  resolveSelection(binding: TransformerBinding, requested?: RequestedSelection): Selection {
    let selection = this.defaultSelections.get(binding);
    if (!selection) {
      const node = this.graph.get(binding.transformer);
      checkTransformOptions(node, binding.options);
      selection = buildSelection(node, binding.options);
      this.defaultSelections.set(binding, selection);
    }
    return requested ? buildSelection(selection.node, binding.options, requested) : selection;
  }

  /** Validates a model's binding, unless a provider is missing: bindings are global, and may be for another app. */
  resolveIfProvided(binding: TransformerBinding): TransformerNode | undefined {
    try {
      rules.class(binding.transformer, "A model's @UseTransformer() argument");
      return this.resolveSelection(binding).node;
    } catch (error) {
      if (error instanceof MissingProvider) return undefined;
      throw error;
    }
  }

  /** The transformers of model classes that have a field rule, or a relation that leads to one. */
  get restrictedModelNodes(): readonly TransformerNode[] {
    const bindingCount = countModelBindings();
    if (bindingCount === this.restricted.bindingCount) return this.restricted.nodes;
    const nodes = listModelBindings()
      .flatMap(([, binding]) => this.resolveIfProvided(binding) ?? [])
      .filter((node) => findReachable(node).rules.length > 0);
    this.restricted = { bindingCount, nodes };
    return nodes;
  }

  /** The transformers that are bound to the classes with these prototypes. */
  findModelNodes(prototypes: Iterable<object>): TransformerNode[] {
    return [...prototypes].flatMap((prototype) => {
      const binding = findModelBinding(Object.create(prototype) as object);
      return binding ? [this.resolveSelection(binding).node] : [];
    });
  }

  /**
   * Transforms one item or a list. Without a selection, only models whose class has a transformer are transformed.
   * `refused` is for a route's result, to which more rules apply than those of the selection's transformer.
   */
  apply(
    data: unknown,
    selection: Selection | undefined,
    scope: TransformScope,
    refused?: RefusedFields,
  ): unknown {
    if (!selection) return this.applyToModels(data, scope);
    const items = asList(data);
    const outputs = andThen(refused ?? scope.access.findRefused(selection.node), (found) =>
      new Transformation(scope, this.audit).run(items ?? [data], selection, found),
    );
    return items ? outputs : andThen(outputs, ([output]) => output);
  }

  /** Describes the result of {@link apply}. A mixed list of models has one shape for each item. */
  describeShape(data: unknown, selection: Selection | undefined): DataShape | undefined {
    if (selection || !hasModelBindings()) return selection?.shape;
    const shapes = (asList(data) ?? [data]).map((item) => {
      const binding = isObject(item) ? findModelBinding(item) : undefined;
      return binding && this.resolveSelection(binding).shape;
    });
    if (shapes.every((shape) => shape === shapes[0])) return shapes[0];
    return shapes.map((shape) => shape ?? { relations: {} });
  }

  /** Transforms the models whose class has a transformer, at any depth, except those in `done`. */
  applyToModels(
    data: unknown,
    scope: TransformScope,
    done?: { has(model: object): boolean },
    finish: (outputs: unknown[]) => unknown = (outputs) => outputs,
  ): unknown {
    if (!hasModelBindings()) return data;
    const search = createModelSearch((model) => !done?.has(model), scope.serializerView);
    return replaceDeep(data, search, (found) => {
      const models = found.map((match) => (match instanceof CopiedModel ? match.model : match));
      return andThen(this.transformModels(models, scope), (outputs) => {
        const replacements = found.map((match, index) =>
          match instanceof CopiedModel
            ? match.narrowOutput(outputs[index], scope.serializerView)
            : outputs[index],
        );
        return finish(replacements) as MaybePromise<unknown[]>;
      });
    });
  }

  /** Adds to `done` the models that a transformer has put in its own output, so that they are sent as they are. */
  markModelsTransformed(
    output: unknown,
    serializerView: SerializerView | undefined,
    done: { add(model: object): void },
  ): void {
    const markAndSkip = (model: object): false => {
      done.add(model);
      return false;
    };
    replaceDeep(output, createModelSearch(markAndSkip, serializerView), (found) => found);
  }

  private transformModels(models: object[], scope: TransformScope): MaybePromise<unknown[]> {
    const transformation = new Transformation(scope, this.audit);
    const groups = Map.groupBy(new Set(models), findModelBinding) as Map<
      TransformerBinding,
      object[]
    >;
    const outputs = new Map<object, unknown>();
    const done = mapAll([...groups], ([binding, group]) => {
      let selection = this.resolveSelection(binding);
      if (scope.modelOptions)
        selection = buildSelection(selection.node, { ...binding.options, ...scope.modelOptions });
      const transformed = andThen(scope.access.findRefused(selection.node), (refused) =>
        transformation.run(group, selection, refused),
      );
      return andThen(transformed, (groupOutputs) => {
        group.forEach((model, index) => outputs.set(model, groupOutputs[index]));
      });
    });
    return andThen(done, () => models.map((model) => outputs.get(model)));
  }
}

function createModelSearch(
  isWanted: (model: object) => boolean,
  serializerView: SerializerView | undefined,
): DeepSearch {
  const isModel = (value: object): boolean =>
    findModelBinding(value) !== undefined && isWanted(value);
  return {
    matches: (value) => value instanceof CopiedModel || isModel(value),
    reviseJson: (json, parent) => traceCopies(json, parent, isModel),
    serializerView,
  };
}
