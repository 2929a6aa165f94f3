import { type ListCondition, type ListField, ListSource } from './list-source';

/** A field as a built-in source describes it. */
export interface BuiltInField extends ListField {
  /** The field has many values for a filter, but is stored as one text, by which rows can be sorted. */
  readonly sortsWhole?: boolean;
  /** The source cannot tell whether the field has many values, as an array whose rows all lack it. */
  readonly mayBeMany?: boolean;
  /** The field is a time with nanoseconds, so a comparison's `microseconds` may have a fraction. */
  readonly hasNanoseconds?: boolean;
  /** The field is a time that is stored as a number, so a position holds that number. */
  readonly isStoredAsNumber?: boolean;
}

/** What a list's declaration does with a field. `cursor` is a sort on a list that is paged by cursor. */
export type FieldUse = 'filter' | 'search' | 'sort' | 'cursor' | Aggregate['fn'] | 'countBy';

/** One figure over a field's values. `count` counts those that are not null. */
export interface Aggregate {
  readonly fn: 'sum' | 'count' | 'min' | 'max';
  readonly path: string;
}

/** A value of a field, and how many rows have it. */
export interface ValueCount {
  readonly value: unknown;
  readonly count: number;
}

/**
 * The base of the package's own sources. Only these get a `NegatedSome` condition or a `PlacedOrder`, which an app's
 * source would misread. A value that they give is a number, exact text, a day as text, a Date, a boolean or null.
 */
export abstract class BuiltInSource<Row = unknown> extends ListSource<Row> {
  abstract override field(path: string): BuiltInField | undefined;

  /** Says why the source cannot rightly use a field in this way, with the remedy. */
  findObstacle?(path: string, use: FieldUse): string | undefined;

  /** The prototypes of the objects at a path within the rows, if they are known before a query. `''` is the rows. */
  findPrototypes?(path: string): Iterable<object>;

  /** Works out all figures with one query. A sum is exact text. A figure over no values, but a count, is null. */
  abstract aggregate(where: ListCondition, aggregates: readonly Aggregate[]): Promise<unknown[]>;

  /** Finds the most frequent values. Equally frequent ones come in ascending order, with null last. */
  abstract countBy(where: ListCondition, path: string, limit: number): Promise<ValueCount[]>;
}
