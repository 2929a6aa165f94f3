import { type OptionRule, rules } from '../../core/checks/option-rules';
import {
  type FieldType,
  fieldTypeRule,
  type FilterField,
  type ListOperator,
  toFilterField,
} from '../../core/field-type';
import type { FilterValue } from '../../core/parsers/filter-value';
import type { QueryNames, QueryString } from '../../core/query-string';
import { forbiddenName, invalidParameter } from '../../core/validation-issue';
import { type TimeZone, UTC } from '../../values/scalars/time-zone';
import { parseTypedValues, readFilters, type WrittenFilter } from './read-filters';

/** The fields that a client may sort and filter by. */
export interface ListOptions {
  /** The fields that `?sort=` may name. */
  sort?: readonly string[];
  /**
   * The type of each field that `?filter[field]=` may name.
   * @example { country: String, lat: Number }
   */
  filter?: Readonly<Record<string, FieldType>>;
}

/** One field of a `ListRequest`'s order. */
export interface Sort {
  /** One of the declared fields. */
  field: string;
  /** Ascending or descending. */
  direction: 'asc' | 'desc';
}

/** One condition of a `ListRequest`. */
export type Filter =
  | { field: string; op: 'eq' | 'ne' | 'gt' | 'gte' | 'lt' | 'lte'; value: FilterValue }
  | { field: string; op: 'in'; value: FilterValue[] }
  | { field: string; op: 'contains'; value: string };

/** The order and filters that a client asks for, from `@ListQuery()`. */
export interface ListRequest {
  /** The order, with its most important field first. */
  sort: Sort[];
  /** The conditions, all of which a row must meet. */
  filter: Filter[];
}

export const listOptionsRule: OptionRule = rules.shape({
  sort: rules.listOf(rules.text),
  filter: rules.valuesOf(fieldTypeRule),
});

const LIST_ONLY_OPERATORS: readonly ListOperator[] = ['nin', 'starts', 'null'];

/** The filterable fields of a `@ListQuery()`. They allow only the operators that the {@link Filter} type names. */
export function getListQueryFields({ filter = {} }: ListOptions): Map<string, FilterField> {
  return new Map(
    Object.entries(filter).map(([name, type]) => {
      const field = toFilterField(type);
      const operators = field.operators.filter((op) => !LIST_ONLY_OPERATORS.includes(op));
      return [name, { ...field, operators: type === Date ? [...operators, 'in'] : operators }];
    }),
  );
}

export function readListRequest(
  query: QueryString,
  names: QueryNames,
  options: ListOptions,
  zone: () => TimeZone,
): ListRequest {
  const sort = parseSort(query.list(names.sort), names.sort, options.sort ?? []);
  const filter = readDeclaredFilters(query, names, options).map((written) => {
    const { field, op } = written;
    const values = parseTypedValues(
      names.filter,
      written,
      options.filter?.[field] ?? String,
      zone(),
    );
    return { field, op, value: op === 'in' ? values : values[0] } as Filter;
  });
  return { sort, filter };
}

/** Throws a 403 if a request to a `@ListQuery()` route sorts or filters by a field that is refused. */
export function refuseListRequest(
  query: QueryString,
  names: QueryNames,
  options: ListOptions,
  isRefused: (name: string) => boolean,
): void {
  const { sort = [], filter = {} } = options;
  const refusedNames = new Set([...sort, ...Object.keys(filter)].filter(isRefused));
  if (refusedNames.size === 0) return;
  parseSort(query.list(names.sort), names.sort, sort, refusedNames);
  readDeclaredFilters(query, names, options, refusedNames);
}

function readDeclaredFilters(
  query: QueryString,
  names: QueryNames,
  options: ListOptions,
  refusedNames?: ReadonlySet<string>,
): WrittenFilter[] {
  return readFilters(query, names.filter, {
    fields: getListQueryFields(options),
    refusedNames,
    // Whether a time is valid does not depend on its zone.
    checkValues: (written) =>
      parseTypedValues(names.filter, written, options.filter?.[written.field] ?? String, UTC),
  });
}

export function parseSort(
  terms: readonly string[],
  name: string | false,
  allowed: readonly string[],
  refusedNames?: ReadonlySet<string>,
): Sort[] {
  const sorts = new Map<string, Sort>();
  for (const term of terms) {
    const field = term.replace(/^[+-]\s*/, '');
    if (refusedNames?.has(field)) throw forbiddenName(name, field);
    if (!allowed.includes(field)) {
      const demand = `must name only these fields, with - before one to descend: ${allowed.join(', ') || '(none)'}`;
      throw invalidParameter(name, 'isIn', demand);
    }
    // As in SQL, only a field's first mention counts.
    if (!sorts.has(field))
      sorts.set(field, { field, direction: term.startsWith('-') ? 'desc' : 'asc' });
  }
  return [...sorts.values()];
}
