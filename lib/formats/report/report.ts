import type { FieldKind, ListOperator } from '../../core/field-type';

/** What an HTML page or a PDF says about itself, so that a reader knows which rows it has. */
export interface Report {
  /** The title that is used without the `title` option. */
  readonly defaultTitle: string;
  /** The conditions that every row meets. */
  readonly conditions: readonly Condition[];
  /** With `?match=any`: the filters of each field. A row meets all the conditions of at least one group. */
  readonly alternatives: readonly (readonly Condition[])[];
  /** The URL without any condition. */
  readonly clearUrl: string;
  readonly order: readonly (NamedField & { readonly direction: 'asc' | 'desc' })[];
  /** The names of the request's other inputs, by which the app may filter. Their values may be credentials. */
  readonly otherInputs: readonly string[];
}

/** A field of a list. */
export interface NamedField {
  /** The field's name in a query. */
  readonly field: string;
  /** The field's key in a row, as far as that is known. */
  readonly path: string;
}

/** One filter of a request, or its search. */
export interface Condition {
  /** Missing for the search. */
  readonly subject?: NamedField;
  readonly kind: FieldKind;
  readonly op: ListOperator;
  /** The values as the client wrote them. A column's format could round them, or be in another unit. */
  readonly texts: readonly string[];
  /** The URL without this condition. */
  readonly removeUrl: string;
}
