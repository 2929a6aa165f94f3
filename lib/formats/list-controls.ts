import type { ListOperator } from '../core/field-type';
import type { NamedField } from './report/report';

/** The data that an HTML page needs for the sort links, the search box and the filters of a `@List()`. */
export interface ListControls {
  /** The form's `action`: the URL without its query. */
  readonly action: string;
  /** The query parameters that have no input of their own. The form keeps them in hidden inputs. */
  readonly hiddenParameters: readonly (readonly [name: string, value: string])[];
  readonly search: ControlInput | undefined;
  readonly filters: readonly FilterControl[];
  /** The choice between matching all filters and any one, if the list offers it. */
  readonly match: ControlInput | undefined;
  /** The figures that `meta.summary` may have. */
  readonly summary: readonly SummaryControl[];
  readonly sorts: readonly SortControl[];
}

export interface SortControl extends NamedField {
  /** The link that sorts by the field, or that reverses its order. */
  readonly url: string;
  /** Set if the rows are sorted by this field first. */
  readonly direction: 'asc' | 'desc' | undefined;
}

export interface ControlInput {
  readonly name: string;
  readonly value: string;
}

export interface FilterControl extends NamedField {
  readonly kind: 'text' | 'number' | 'date';
  /** The allowed values, if the field is an enum or a boolean. */
  readonly choices: readonly string[] | undefined;
  /** One input, or two for the ends of a range. */
  readonly inputs: readonly (ControlInput & { readonly op: ListOperator })[];
}

export interface SummaryControl extends NamedField {
  /** The figure's key in `meta.summary`. */
  readonly name: string;
  /** Whether the request is filtered by one value of a facet. */
  readonly isChosen: (value: unknown) => boolean;
  /** The link to the rows that have one value of a facet, if a filter can ask for them. */
  readonly linkTo: (value: unknown) => string | undefined;
}
