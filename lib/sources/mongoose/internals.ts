import type { Dictionary } from '../../values/dictionary';

/* The members of Mongoose's objects that the source reads. It never imports Mongoose. */

export const LABEL = 'fromMongoose()';

export interface SchemaType {
  /** The type's name, such as `String` or `ObjectId`. */
  readonly instance: string;
  readonly options: Dictionary;
  /** The schema of a subdocument, or of an array's subdocuments. */
  readonly schema?: MongooseSchema;
  /** The type of an array's elements. */
  getEmbeddedSchemaType?(): SchemaType | undefined;
}

export interface MongooseSchema {
  readonly paths: Readonly<Record<string, SchemaType>>;
  readonly virtuals: Readonly<Record<string, { readonly options?: Dictionary }>>;
}

export interface MongooseSession {
  /** A new object for each transaction. */
  readonly transaction: unknown;
  inTransaction(): boolean;
}

/** The classes of the driver's values. */
export interface Bson {
  readonly ObjectId: new (hex: string) => object;
  readonly UUID: new (text: string) => object;
  readonly Decimal128: { fromString(text: string): object };
  readonly EJSON: {
    stringify(value: unknown, options: object): string;
    parse(text: string, options: object): unknown;
  };
}

export interface Model {
  readonly modelName: string;
  readonly schema: MongooseSchema;
  readonly db: { model(name: string): Model };
  readonly base: {
    readonly mongo: { readonly BSON: Bson };
    readonly transactionAsyncLocalStorage?: {
      getStore(): { session?: MongooseSession } | undefined;
    };
  };
  find(filter?: object): Query;
}

export interface Cursor extends AsyncIterable<Dictionary> {
  toArray(): Promise<Dictionary[]>;
}

export interface Collection {
  find(filter: object, options: Dictionary): Cursor | Promise<Cursor>;
  aggregate(pipeline: object[], options: Dictionary): Cursor | Promise<Cursor>;
}

export interface Query {
  readonly op?: string;
  readonly model: Model;
  /** What the query is sent to, once its hooks have run. */
  mongooseCollection: Collection;
  _hooks: unknown;
  readonly _transforms?: readonly unknown[];
  clone(): Query;
  getOptions(): Dictionary & { readonly session?: MongooseSession | null };
  setOptions(options: Dictionary): Query;
  mongooseOptions(options?: Dictionary): Dictionary;
  exec(): Promise<unknown>;
}

/** Reads what a document stores at a path, whether it is lean or not. No getter runs. */
export function readStored(document: object, name: string): unknown {
  return ((document as { _doc?: Dictionary })._doc ?? (document as Dictionary))[name];
}
