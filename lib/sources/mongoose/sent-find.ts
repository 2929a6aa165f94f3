import type { Dictionary } from '../../values/dictionary';
import type { Collection, Cursor } from './internals';
import { checkProjection, toProjectStages } from './projection';

/** The handler's `find` as Mongoose would send it: cast, and changed by each `pre('find')` hook. */
export interface SentFind {
  readonly sort: object | undefined;
  readonly hasSession: boolean;
  /** Runs the find itself, for at most `count` documents. */
  findFirst(count: number): Promise<Dictionary[]>;
  /** Runs the find with a further condition, and with another order and range. */
  findSlice(
    match: object,
    slice: { sort?: object; skip?: number; limit: number },
  ): Promise<Dictionary[]>;
  /** Runs a pipeline on the documents that match both the find and `match`. */
  aggregate(match: object, stages: readonly object[]): Promise<Cursor>;
  /** Like {@link aggregate}, for a result that is read whole. */
  readAll(match: object, stages: readonly object[]): Promise<Dictionary[]>;
  /** The stages that leave what the find selects, with `own` beside it if there is any. */
  project(own?: unknown[]): object[];
}

export function toSentFind(
  collection: Collection,
  filter: object,
  options: Dictionary,
  checkTransaction: () => void,
): SentFind {
  const { projection = {}, sort, limit, skip: _, ...shared } = options;
  const narrow = (match: object): object => {
    checkTransaction();
    return Object.keys(filter).length > 0 ? { $and: [filter, match] } : match;
  };
  const aggregate: SentFind['aggregate'] = async (match, stages) =>
    collection.aggregate([{ $match: narrow(match) }, ...stages], shared);
  return {
    sort: sort as object | undefined,
    hasSession: Boolean(options.session),
    async findFirst(count) {
      checkTransaction();
      const first = { ...options, limit: Math.min(count, Math.abs(Number(limit)) || count) };
      return (await collection.find(filter, first)).toArray();
    },
    async findSlice(match, slice) {
      const sliced = { ...shared, ...slice, projection: checkProjection(projection as Dictionary) };
      return (await collection.find(narrow(match), sliced)).toArray();
    },
    aggregate,
    readAll: async (match, stages) => (await aggregate(match, stages)).toArray(),
    project: (own) => toProjectStages(checkProjection(projection as Dictionary), own),
  };
}
