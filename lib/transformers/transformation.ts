import { BadRequestException } from '@nestjs/common';
import { describeValue } from '../core/checks/option-rules';
import { LIMITS } from '../core/limits';
import type { ResponseContext } from '../core/response-context';
import { findOrigin, type Relations, type SourceRelation } from '../core/row-relations';
import type { TransformOptions } from '../core/transformer';
import { findAttachedIssues, invalidParameter } from '../core/validation-issue';
import { type Dictionary, isDictionary, setOwn } from '../values/dictionary';
import { andThen, mapAll, type MaybePromise } from '../values/maybe-promise';
import {
  asList,
  isObject,
  type SerializerView,
  isScalarObject,
} from '../values/visibility/visible';
import { mapYielding } from '../values/yielding';
import type { TransformerNode } from './graph/transformer-graph';
import type { Narrowing } from './narrowing';
import { omitRefused } from './restrictions/omit-refused';
import type { RefusedFields } from './restrictions/refused-fields';
import type { RuleAudit } from './restrictions/rule-audit';
import type { SelectedRelation, Selection } from './selection';
import { warnIfUnloaded } from './unloaded-relation';

export interface TransformScope {
  readonly context: ResponseContext;
  /** How many related objects one response, or one batch of a stream, may expand to. */
  readonly maxIncluded: number;
  /** The query parameter that the error names when `maxIncluded` is exceeded. */
  readonly includeName: string;
  readonly serializerView: SerializerView | undefined;
  readonly narrowing: Narrowing;
  readonly access: {
    /** Runs the rules of a transformer and its relations, and finds what they refuse in its output. */
    findRefused(node: TransformerNode): MaybePromise<RefusedFields | undefined>;
  };
  /** Set for an export, which may be long, so that other requests are served in between. */
  readonly yieldsToEventLoop?: boolean;
  /** Overrides the options in the models' own bindings. */
  readonly modelOptions?: TransformOptions;
}

/** The place of a group of models in the tree of includes. */
interface IncludeLevel {
  readonly isTop: boolean;
  /** Loads the models' relations, if a list source has read them. */
  readonly origin: Relations | undefined;
}

const TOO_MANY_RULE = 'maxObjects';

export function isTooManyIncluded(error: unknown): boolean {
  return (
    error instanceof BadRequestException &&
    findAttachedIssues(error)?.issues[0]?.rule === TOO_MANY_RULE
  );
}

const isAbsent = (model: unknown): boolean => model === null || model === undefined;

/** Transforms one response's models level by level, so that a relation is loaded for many at once. */
export class Transformation {
  private includedCount = 0;

  constructor(
    private readonly scope: TransformScope,
    private readonly audit: RuleAudit,
  ) {}

  /** Returns one output for each model, in order. `null` stays `null`. */
  run(
    models: readonly unknown[],
    selection: Selection,
    refused: RefusedFields | undefined,
    level?: IncludeLevel,
  ): MaybePromise<unknown[]> {
    if (models.some(isAbsent)) {
      const present = models.filter((model) => !isAbsent(model));
      return andThen(this.run(present, selection, refused, level), (outputs) => {
        let next = 0;
        return models.map((model) => (isAbsent(model) ? null : outputs[next++]));
      });
    }
    if (models.length === 0) return [];
    const { node, fields } = selection;
    const relations = refused
      ? selection.relations.filter(({ name }) => !refused.covers(name))
      : selection.relations;
    const { context, narrowing, serializerView } = this.scope;
    const mapRows = this.scope.yieldsToEventLoop ? mapYielding : mapAll;
    const whole = mapRows(models, (model) => node.transform(model, context));
    // Refused fields go before narrowing, which would remember them for a serializer.
    const transformed = andThen(whole, (outputs) => {
      this.audit.check(node, models, outputs);
      if (!refused) return outputs;
      return mapRows(outputs, (output) => omitRefused(output, refused, serializerView));
    });
    if (!fields && relations.length === 0) return transformed;

    const ownLevel = level ?? { isTop: true, origin: findOrigin(models) };
    return andThen(transformed, (outputs) =>
      andThen(
        mapAll(relations, (relation) =>
          this.expand(models, relation, refused?.within(relation.name), ownLevel),
        ),
        (related) =>
          mapRows([...outputs.entries()], ([index, output]) => {
            if (!isDictionary(output) || isScalarObject(output)) return output;
            const copy = narrowing.narrow(output, fields);
            relations.forEach(({ name }, at) => setOwn(copy, name, related[at]?.[index]));
            return copy;
          }),
      ),
    );
  }

  /** Loads and transforms a relation, and returns one value for each parent. */
  private expand(
    parents: readonly unknown[],
    relation: SelectedRelation,
    refused: RefusedFields | undefined,
    { isTop, origin }: IncludeLevel,
  ): MaybePromise<unknown[]> {
    // The app chose the number of top-level rows. Below them the client's includes multiply it, so load in chunks.
    const chunkSize = isTop ? parents.length : LIMITS.loadParents;
    const sourceRelation = origin?.relation?.(relation.name);
    const loadFrom = (values: unknown[]): MaybePromise<unknown[]> => {
      if (values.length >= parents.length) return values;
      this.checkCount();
      const chunk = parents.slice(values.length, values.length + chunkSize);
      return andThen(this.load(chunk, relation, sourceRelation), (more) =>
        loadFrom(values.concat(more)),
      );
    };
    return andThen(loadFrom([]), (values) => {
      this.checkCount();
      warnIfUnloaded(relation.name, relation.edge, values);
      const models = values.flatMap((value) =>
        Array.isArray(value) ? Array.from(value) : [value],
      );
      // The app's own `load` may return rows from anywhere, so look their origin up.
      const hasCustomLoad = relation.edge.definition.load !== undefined;
      const modelsOrigin = hasCustomLoad ? findOrigin(models.filter(isObject)) : sourceRelation;
      const level = { isTop: false, origin: modelsOrigin };
      return andThen(this.run(models, relation.selection, refused, level), (outputs) => {
        let next = 0;
        return values.map((value) =>
          Array.isArray(value) ? outputs.slice(next, (next += value.length)) : outputs[next++],
        );
      });
    });
  }

  private load(
    parents: unknown[],
    { name, edge, parameters }: SelectedRelation,
    sourceRelation: SourceRelation | undefined,
  ): MaybePromise<unknown[]> {
    const { length } = parents;
    const loaded = edge.definition.load
      ? edge.definition.load(parents, this.scope.context, { ...parameters })
      : (sourceRelation?.load(parents as object[], this.scope.maxIncluded - this.includedCount) ??
        parents.map((parent) => (parent as Dictionary)[name]));
    return andThen(loaded, (values: unknown) => {
      if (!Array.isArray(values) || values.length !== length) {
        const got = Array.isArray(values) ? `${values.length} values` : describeValue(values);
        throw new TypeError(
          `${edge.label}.load returned ${got} for ${length} parents. ` +
            'Return one value for each parent, in order, with null or [] where there is none.',
        );
      }
      // A lazy relation is a promise.
      return mapAll(values, (lazy: unknown) => andThen(lazy, (value) => this.countRelated(value)));
    });
  }

  private countRelated(value: unknown): unknown {
    const items = value instanceof Set ? [...value] : asList(value);
    this.includedCount += items?.length ?? Number(!isAbsent(value));
    return items ?? value;
  }

  private checkCount(): void {
    const { maxIncluded, includeName } = this.scope;
    if (this.includedCount <= maxIncluded) return;
    const demand = `must expand to at most ${maxIncluded} objects: ask for fewer relations or a smaller page`;
    throw invalidParameter(includeName, TOO_MANY_RULE, demand);
  }
}
