import { NotFoundException } from '@nestjs/common';
import { rules } from '../../core/checks/option-rules';
import { recordOrigin, type SourceRelation } from '../../core/row-relations';
import { withoutStackTrace } from '../../core/stack-traces';
import type { ValueType } from '../../core/value-type';
import type { ListPosition } from '../paging/list-position';

const missingRowErrors = new WeakSet<object>();

/** Whether a thrown value is the 404 of {@link ListSource.one}. */
export function isMissingRowError(thrown: unknown): boolean {
  return thrown instanceof NotFoundException && missingRowErrors.has(thrown);
}

/** A source's description of one of its fields. */
export interface ListField {
  /** How the field is stored. Leave it out to trust the type that the route declares. */
  readonly type?: ValueType | 'uuid';
  /** Whether the field may be null. A field of a relation that may be missing is nullable too. */
  readonly isNullable: boolean;
  /** Whether the field's path goes through a to-many relation. */
  readonly isMany?: boolean;
  /** The least and the greatest value of an integer column. */
  readonly range?: readonly [bigint, bigint];
  /** The values of an enum column. */
  readonly values?: readonly string[];
  /** Whether a datetime may be finer than a millisecond, and the source compares it at that precision. */
  readonly hasMicroseconds?: boolean;
}

/** A value in a condition. A number is exact text, a day is text such as `2026-03-31`, and a datetime is a Date. */
export type ListValue = string | number | boolean | Date;

/** A comparison is never true of null, as in SQL. An empty `and` is true, and an empty `or` false. */
export type ListCondition =
  | { readonly op: 'and' | 'or'; readonly of: readonly ListCondition[] }
  /** All of `of` hold for one related row. A row without related rows counts as having one whose fields are null. */
  | { readonly op: 'some'; readonly path: string; readonly of: readonly ListCondition[] }
  | { readonly op: 'null' | 'notNull'; readonly path: string }
  | { readonly op: 'in' | 'nin'; readonly path: string; readonly values: readonly ListValue[] }
  /** A text search, which ignores letter case and has no wildcards. */
  | { readonly op: 'contains' | 'starts'; readonly path: string; readonly value: string }
  | ListComparison;

/** A condition that compares a field with one value. */
export interface ListComparison {
  /** How the field is compared. */
  readonly op: 'eq' | 'ne' | 'gt' | 'gte' | 'lt' | 'lte';
  /** The field's dotted property path. */
  readonly path: string;
  /** The value that the field is compared with. */
  readonly value: ListValue;
  /** Microseconds to add to a Date `value`, for a field that `hasMicroseconds`. */
  readonly microseconds?: number;
  /** Whether the value comes from {@link ListRows.positionOf}, and not from a client's filter. */
  readonly isPosition?: boolean;
}

/** One field of an order. Nulls come last ascending, and first descending. */
export interface ListOrder {
  /** The field's dotted property path. */
  readonly path: string;
  /** Ascending or descending. */
  readonly direction: 'asc' | 'desc';
}

/** The query that a `ListSource` is to run. */
export interface ListPlan {
  /** The condition to add to the source's own conditions, with AND. */
  readonly where: ListCondition;
  /** The order, which ends with the key. It is empty for `one()` and `take()`, which keep the source's own order. */
  readonly order: readonly ListOrder[];
  /** How many rows to skip. */
  readonly offset: number;
  /** The most rows to read. */
  readonly limit: number;
  /** Whether `positionOf` will be called. */
  readonly needsPositions: boolean;
}

/** The result of {@link ListSource.read}. */
export interface ListRows<Row = unknown> {
  /** The rows, in the plan's order. */
  readonly rows: readonly Row[];
  /** A row's values in the fields of the plan's `order`, with nothing rounded. */
  positionOf(index: number): readonly ListPosition[] | Promise<readonly ListPosition[]>;
}

/**
 * The error that a source throws if it cannot do what a client asks. The client gets a validation error.
 * @example throw new ListRefusal('must not hold a % here', text);
 */
export class ListRefusal extends Error {
  /** The client reads `message` after the parameter's name, as in "filter must not hold a % here". */
  constructor(
    message: string,
    /** The client's text that is at fault. Without one, the sort is. */
    readonly value?: string,
  ) {
    super(message);
  }
}

export const ALWAYS: ListCondition = { op: 'and', of: [] };

/**
 * Where the rows of a `@List()` route come from. `fromTypeOrm()` and `fromPrisma()` give one;
 * extend this class for another ORM or a service.
 */
export abstract class ListSource<Row = unknown> {
  /** The paths of the primary key. */
  abstract readonly key: readonly string[];

  /** Describes a field, or gives `undefined` if there is none at that path. */
  abstract field(path: string): ListField | undefined;

  /** Runs one query. */
  abstract read(plan: ListPlan): Promise<ListRows<Row>>;

  /** Counts the rows that meet both `where` and the source's own conditions. */
  abstract count(where: ListCondition): Promise<number>;

  /** Finds the loader for an included relation that has no `load` of its own. */
  relation?(name: string): SourceRelation | undefined;

  /**
   * Reads the first row, or throws a 404 if there is none. A transformer can include its relations.
   * @example return fromTypeOrm(this.orders.createQueryBuilder('o').where({ id })).one();
   */
  async one(): Promise<Row> {
    const [row] = await this.take(1);
    if (row !== undefined) return row;
    const error = withoutStackTrace(() => new NotFoundException());
    missingRowErrors.add(error);
    throw error;
  }

  /** Reads the first rows, in the source's own order. A transformer can include their relations. */
  async take(count: number): Promise<Row[]> {
    rules.integer(1)(count, 'ListSource.take() count');
    const plan = { where: ALWAYS, order: [], offset: 0, limit: count, needsPositions: false };
    const { rows } = await this.read(plan);
    recordOrigin(rows, this);
    return [...rows];
  }

  /** @internal Throws, because a serialized source would expose the ORM's internals. */
  toJSON(): never {
    throw new TypeError(
      'A ListSource cannot be sent as data. Return it from a route with @List(), or return its one() or take().',
    );
  }
}
