import type { Class } from '../values/class';
import type { FieldType } from './field-type';
import type { ResponseContext } from './response-context';
import type { ViewType } from './schemas/view';

/** Decides what the API shows of a model. `View` is the shape of its output. */
export interface Transformer<Model = unknown, View = unknown> {
  /** The JSON:API type, and the name for `?fields[type]=`. */
  readonly type?: string;
  /**
   * Describes the output, for the compiler and the OpenAPI document. It is a Swagger DTO class or a
   * Standard Schema. A schema is also enforced: what it does not name is not sent.
   * @example readonly view = z.object({ id: z.number(), name: z.string() });
   */
  readonly view?: ViewType;
  /**
   * What `?include=` may name.
   * @example { region: { transformer: () => RegionTransformer, many: false } }
   */
  readonly relations?: Readonly<Record<string, Relation<Model>>>;
  /** Gives what is sent of one model. It may be async, and is not called for `null`. */
  transform(model: Model, context: ResponseContext): View | Promise<View>;
}

/** Related models that a client can ask for with `?include=`. */
export interface Relation<Parent = unknown> {
  /** A function that returns the related model's transformer, so that two may refer to each other. */
  transformer: () => TransformerRef;
  /**
   * Gets all parents of a page or batch at once. Returns one value for each, in order: a model, a
   * list or `null`. Without it, the parent's property of the relation's name is read.
   */
  load?(
    parents: Parent[],
    context: ResponseContext,
    parameters: object,
  ): readonly unknown[] | Promise<readonly unknown[]>;
  /**
   * The parameters that a client may give to `load`, as in `?include=lines:limit(5)`. Each has a filter's type.
   * `load` gets their values as a third argument. Annotate it with their types: `{ limit }: { limit?: number }`.
   * @example { limit: 'integer' }
   */
  parameters?: Readonly<Record<string, FieldType>>;
  /**
   * Includes it without being asked.
   * @default false
   */
  default?: boolean;
  /**
   * Tells the OpenAPI document whether it is a list.
   * @default it may be either
   */
  many?: boolean;
}

/** A transformer without relations, as a plain function. */
export type TransformFunction<Model = never> = (model: Model, context: ResponseContext) => unknown;

/** A transformer's class, or a plain function. Loosely typed, so that classes may name each other. */
export type TransformerRef = Class<object> | TransformFunction;

/** The fields and relations that one route takes from a transformer. A client cannot widen them. */
export interface TransformOptions {
  /** Relations to include always, as dotted paths. */
  with?: readonly string[];
  /** Relations never to include, not even by default or on request. */
  without?: readonly string[];
  /** The only fields to send. */
  only?: readonly string[];
}

/** A transformer with its options, as `@UseTransformer()` binds it to a route or a model class. */
export interface TransformerBinding {
  transformer: TransformerRef;
  options: TransformOptions;
}
