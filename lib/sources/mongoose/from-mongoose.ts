import { rules } from '../../core/checks/option-rules';
import type { ListSource } from '../../lists/source/list-source';
import { copyQuery, HandlerQuery } from './handler-query';
import { LABEL, type Model, type Query } from './internals';
import { MongooseSource } from './mongoose-source';

/** A `find()` that has not been awaited, such as `orders.find({ shopId })`. */
export interface MongooseQuery<Row> {
  /** Runs the query. */
  exec(): Promise<Row[]>;
}

/** A Mongoose model. */
export interface MongooseModel<Row> {
  /** The model's name. */
  readonly modelName: string;
  /** Makes a document. */
  new (...values: never[]): Row;
}

const sourceRule = rules.where(
  'a model, or its find() without await, transform() or orFail()',
  (value) => {
    const { modelName, op, mongooseCollection, _transforms } = (value ?? {}) as Partial<
      Model & Query
    >;
    if (typeof value === 'function') return modelName !== undefined;
    // `clone()` would drop the transforms, which may be what hides a field.
    return op === 'find' && mongooseCollection !== undefined && !_transforms?.length;
  },
);

/**
 * The documents of a Mongoose model or query, for `@List()`. The query's conditions and the
 * schema's `pre('find')` hooks always hold, and the query is not changed.
 * @example return fromMongoose(this.orders.find({ shopId }));
 */
export function fromMongoose<Row>(
  source: MongooseQuery<Row> | MongooseModel<Row>,
): ListSource<Row> {
  sourceRule(source, `${LABEL} argument`);
  const given = source as unknown as Model | Query;
  const query = 'exec' in given ? copyQuery(given) : given.find();
  return new MongooseSource(new HandlerQuery<Row>(query));
}
