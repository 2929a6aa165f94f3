import {
  type FieldType,
  type FilterField,
  type FilterOperator,
  type ListOperator,
  takesList,
} from '../../core/field-type';
import { LIMITS } from '../../core/limits';
import type { ValueParser } from '../../core/parsers/field-value';
import { createFilterValueParser, type FilterValue } from '../../core/parsers/filter-value';
import {
  type BracketedParameter,
  LIST_INDEX,
  type QueryString,
  splitList,
} from '../../core/query-string';
import { forbiddenName, invalidField } from '../../core/validation-issue';
import { getOwn } from '../../values/dictionary';
import type { TimeZone } from '../../values/scalars/time-zone';
import { FilterIssues, invalidFilter } from './filter-issues';

type FilterFields = ReadonlyMap<string, FilterField>;

/** One filter of a request, with its values still as text. `key` is the query key, such as `filter[total][gte]`. */
export interface WrittenFilter {
  readonly key: string;
  readonly field: string;
  readonly op: ListOperator;
  readonly texts: string[];
}

const OPERATOR_BY_SYMBOL: Record<string, FilterOperator> = {
  '>': 'gt',
  '<': 'lt',
  '!': 'ne',
  '~': 'contains',
};

/** What a route allows in its filters. */
export interface FilterChecks {
  readonly fields: FilterFields;
  readonly refusedNames?: ReadonlySet<string>;
  /** Throws a validation error if a value of this one parameter is bad. */
  readonly checkValues: (filter: WrittenFilter) => unknown;
}

/** Reads and checks every `filter[…]` parameter. The validation error has an entry for each bad one. */
export function readFilters(
  query: QueryString,
  queryName: string | false,
  checks: FilterChecks,
): WrittenFilter[] {
  const parameters = query.bracketed(queryName);
  if (parameters.length === 0) return [];
  const name = String(queryName);
  const issues = new FilterIssues();
  const filters: WrittenFilter[] = [];
  for (const parameter of parameters) {
    issues.collect(parameter.key, () => addFilter(filters, name, parameter, checks));
    if (filters.length > LIMITS.filters)
      throw sizeError(name, `${name} must be given at most ${LIMITS.filters} times`);
    if (issues.isFull) issues.throwIfAny();
  }
  const resolved = filters
    .map((filter) => issues.collect(filter.key, () => resolveRepeats(name, filter, checks.fields)))
    .filter((filter) => filter !== undefined);
  issues.throwIfAny();
  // Each value of `all` is a subquery, and PostgreSQL takes seconds to plan a few dozen of those.
  const ofAll = filters.reduce((sum, { op, texts }) => sum + (op === 'all' ? texts.length : 0), 0);
  if (ofAll > LIMITS.allValues)
    throw sizeError(
      name,
      `${name}[…][all] must have at most ${LIMITS.allValues} values in one request`,
    );
  return resolved;
}

function addFilter(
  filters: WrittenFilter[],
  name: string,
  parameter: BracketedParameter,
  checks: FilterChecks,
): void {
  const written = parseFilterParameter(name, parameter, checks);
  if (!written) return;
  const earlier = filters.find((filter) => continuesFilter(written, filter));
  const count = (earlier?.texts.length ?? 0) + written.texts.length;
  if (count === 0 || count > LIMITS.inValues)
    throw sizeError(name, `${parameter.key} must have 1 to ${LIMITS.inValues} values`);
  checks.checkValues(written);
  if (earlier) earlier.texts.push(...written.texts);
  else filters.push(written);
}

/** Clients write a list by repeating its key, so such a parameter adds its values to an earlier filter. */
export function continuesFilter({ field, op }: WrittenFilter, earlier: WrittenFilter): boolean {
  return (op === 'eq' || takesList(op)) && field === earlier.field && op === earlier.op;
}

/** No row equals two values at once, so a repeated `eq` means `in`. */
function resolveRepeats(name: string, filter: WrittenFilter, fields: FilterFields): WrittenFilter {
  if (filter.op !== 'eq' || new Set(filter.texts).size === 1) return filter;
  if (fields.get(filter.field)?.operators.includes('in')) return { ...filter, op: 'in' };
  throw invalidField(name, 'once', `${filter.key} must be given only once`);
}

function sizeError(name: string, message: string): Error {
  return invalidField(name, 'arraySize', message);
}

export function parseFilterParameter(
  name: string,
  parameter: BracketedParameter,
  { fields, refusedNames }: Omit<FilterChecks, 'checkValues'>,
): WrittenFilter | undefined {
  // An HTML form also sends its empty inputs.
  if (parameter.value.trim() === '' && parameter.steps) return undefined;
  const { key, steps = [], value } = parameter;
  const isItem = steps.length > 1 && LIST_INDEX.test(steps.at(-1) ?? '');
  const path = isItem ? steps.slice(0, -1) : steps;
  // `qs` writes the field `customer.name` as `[customer][name]`.
  const hasOperator = !fields.has(path.join('.'));
  const field = (hasOperator ? path.slice(0, -1) : path).join('.');
  const refused = refusedNames && [path.join('.'), field].find((each) => refusedNames.has(each));
  if (refused) throw forbiddenName(name, refused);
  const declared = fields.get(field);
  if (!declared) throw invalidField(name, 'isIn', describeSyntax(name, key, value, fields));
  const written = hasOperator ? path.at(-1)?.toLowerCase() : 'eq';
  const isWritten = (known: ListOperator): boolean => known === written;
  const op = declared.operators.find(isWritten) ?? declared.unlistedOperators?.find(isWritten);
  if (!op) throw unknownOperatorError(name, field, declared);
  return { key, field, op, texts: takesList(op) && !isItem ? splitList(value) : [value.trim()] };
}

export function unknownOperatorError(
  name: string | false,
  field: string,
  { operators }: FilterField,
): Error {
  const message = `${name}[${field}] must have one of these operators: ${operators.join(', ')}`;
  return invalidField(String(name), 'isIn', message);
}

/** The error message for a filter without a known field. It corrects a guess such as `filter[total]>=50`. */
function describeSyntax(name: string, key: string, value: string, fields: FilterFields): string {
  const [, field = '', symbol = '', rest] =
    /^\[([^[\]]*)\]\s*([<>!~])(.*)/.exec(key.slice(name.length)) ?? [];
  const op = getOwn(OPERATOR_BY_SYMBOL, symbol);
  if (op && fields.has(field)) {
    // In `filter[total]>=50`, the equals sign ends the key, so `50` is the value.
    const orEqual = rest === '' && value !== '' && '<>'.includes(symbol);
    return `${name}[${field}]${symbol} must be written ${name}[${field}][${op}${orEqual ? 'e' : ''}]=value`;
  }
  const known = [...fields.keys()].join(', ') || '(none)';
  return `${name} must be written ${name}[field] or ${name}[field][operator], with one of these fields: ${known}`;
}

/** Parses each of a filter's values, or throws a validation error that says what is expected. */
export function parseFilterValues<Value>(
  name: string | false,
  { key, texts }: WrittenFilter,
  parser: ValueParser<Value>,
): Value[] {
  return texts.map((text) => {
    const value = parser.parse(text);
    if (value !== undefined) return value;
    throw invalidFilter(name, key, 'isType', `${key} must be ${parser.expected(text)}`);
  });
}

/** Like {@link parseFilterValues}, with the JavaScript values that the app's own code gets. */
export function parseTypedValues(
  name: string | false,
  filter: WrittenFilter,
  type: FieldType,
  zone: TimeZone,
): FilterValue[] {
  const { op } = filter;
  return parseFilterValues(
    name,
    filter,
    createFilterValueParser(op === 'null' ? 'boolean' : type, op, zone),
  );
}
