import { withoutStackTrace } from '../../core/stack-traces';
import type { Dictionary } from '../../values/dictionary';
import { endedTransactionError } from '../shared/ended-transaction';
import {
  type Collection,
  type Cursor,
  LABEL,
  type Model,
  type Query,
  readStored,
  type MongooseSession,
} from './internals';
import { OWN } from './order';
import { isSelected } from './projection';
import { type SentFind, toSentFind } from './sent-find';

/** A document as the handler's query gives it, and the values that were read beside it. */
export interface FoundDocument<Row> {
  readonly row: Row;
  readonly own: readonly unknown[];
}

/**
 * The handler's query. For each read, Mongoose runs a copy of it up to the call to the driver. So the hooks hold for
 * every pipeline, and can neither see nor replace a client's conditions.
 */
export class HandlerQuery<Row> {
  readonly model: Model;
  readonly isInTransaction: boolean;
  private readonly session: MongooseSession | undefined;
  private readonly transaction: unknown;
  /** That of the last read, since only then has Mongoose added the schema's and the hooks'. */
  private projection: Dictionary = {};

  /** `query` must be a copy that nobody else has. `parent` is the query for whose documents this one reads a relation. */
  constructor(
    private readonly query: Query,
    private readonly parent?: HandlerQuery<unknown>,
  ) {
    this.model = query.model;
    const { session = this.model.base.transactionAsyncLocalStorage?.getStore()?.session } =
      query.getOptions();
    this.session = parent ? parent.session : (session ?? undefined);
    this.isInTransaction = this.session?.inTransaction() ?? false;
    this.transaction = this.session?.transaction;
    if (this.session) this.query.setOptions({ session: this.session });
    const lean = parent?.query.mongooseOptions().lean;
    if (lean) this.query.mongooseOptions().lean = lean;
  }

  get isLimited(): boolean {
    const { limit, skip } = this.query.getOptions();
    return Boolean(limit) || Boolean(skip);
  }

  /** Whether the documents that have been read hold a path, if it is stored. */
  selects(path: string): boolean {
    return isSelected(this.projection, path);
  }

  /** Reads anything but documents. */
  async readValues<Result>(read: (find: SentFind) => Promise<Result>): Promise<Result> {
    let result: Result | undefined;
    await this.intercept(async (find) => {
      result = await read(find);
      return [];
    });
    return result as Result;
  }

  /** Reads stored documents, which Mongoose then hydrates, populates and hands to the `post('find')` hooks. */
  async readDocuments(
    read: (find: SentFind) => Promise<readonly Dictionary[]>,
  ): Promise<FoundDocument<Row>[]> {
    let found: { id: unknown; own: unknown[] }[] = [];
    const rows = await this.intercept(async (find) => {
      const stored = await read(find);
      found = stored.map((document) => ({ id: document._id, own: document[OWN] as unknown[] }));
      for (const document of stored) if (OWN in document) delete document[OWN];
      return stored;
    });
    // A hook may remove or convert the `_id`. But if it is still the stored object, it must be in its own place.
    let ids: Set<unknown> | undefined;
    const isInPlace = (row: Row, at: number): boolean => {
      const id = readStored(row as object, '_id');
      if (id === undefined || id === found[at]?.id) return true;
      return !(ids ??= new Set(found.map((it) => it.id))).has(id);
    };
    if (!Array.isArray(rows) || rows.length !== found.length || !rows.every(isInPlace))
      throw new TypeError(
        `A post('find') hook of ${this.model.modelName} removes, adds or moves documents, so a list would be wrong. Add a condition in a pre('find') hook instead.`,
      );
    return found.map(({ own }, at) => ({ row: rows[at] as Row, own }));
  }

  private async intercept(
    read: (find: SentFind) => Promise<readonly Dictionary[]>,
  ): Promise<unknown> {
    const query = copyQuery(this.query);
    const collection = query.mongooseCollection;
    let isIntercepted = false;
    const find = (filter: object, options: Dictionary): Pick<Cursor, 'toArray'> => {
      isIntercepted = true;
      this.projection = (options.projection ?? {}) as Dictionary;
      const sent = toSentFind(collection, filter, options, () => this.checkTransaction());
      return { toArray: async () => [...(await read(sent))] };
    };
    query.mongooseCollection = Object.assign(Object.create(collection) as Collection, { find });
    this.checkTransaction();
    // Mongoose 8 writes out a stack trace for each query, in case it is run twice.
    const result = await withoutStackTrace(() => query.exec());
    if (isIntercepted) return result;
    throw new TypeError(
      `A hook or a plugin of ${this.model.modelName} answers find() without the database, so ${LABEL} cannot narrow it.`,
    );
  }

  /** After a commit, the driver would run a statement outside the transaction without a word. */
  private checkTransaction(): void {
    this.parent?.checkTransaction();
    const { session } = this;
    const isSame = session?.inTransaction() && session.transaction === this.transaction;
    if (this.isInTransaction && !isSame) throw endedTransactionError(LABEL);
  }
}

export function copyQuery(query: Query): Query {
  const copy = query.clone();
  // `clone()` forgets the query's own hooks, its error, and what a plugin keeps on it. Any of them may hold a tenant's limit.
  copy._hooks = query._hooks;
  for (const key of Reflect.ownKeys(query))
    if (!Object.hasOwn(copy, key)) Reflect.set(copy, key, Reflect.get(query, key));
  // It shares the options of `populate()` and `lean()`, which a hook may change.
  const options = query.mongooseOptions();
  const { populate } = options;
  copy.mongooseOptions({ ...options, ...(populate ? { populate: { ...populate } } : {}) });
  return copy;
}
