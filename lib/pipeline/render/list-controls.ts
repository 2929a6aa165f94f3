import { type FilterField, isSetOperator, type ListOperator } from '../../core/field-type';
import { isPlainOrIndexedKey } from '../../core/query-string';
import { isNumeric } from '../../core/value-type';
import type { ControlInput, FilterControl, ListControls } from '../../formats/list-controls';
import type { WrittenFilter } from '../../lists/query/read-filters';
import { Links, toRemovals } from '../../values/text/url';
import type { RequestPart } from '../request/request-state';

export type ListControlsRequest = RequestPart<
  'list' | 'settings' | 'parsedList' | 'url' | 'suffix' | 'query' | 'queryNames'
>;

/** Describes the search box, filter inputs and sort links of a `@List()` route, for an HTML page. */
export function createListControls(state: ListControlsRequest): ListControls | undefined {
  const { list, parsedList, query, queryNames: names, settings, suffix } = state;
  if (!list || !parsedList) return undefined;
  const createInput = (name: string): ControlInput => ({
    name,
    value: query.pairs.find(({ key }) => key === name)?.value ?? '',
  });
  const filters = [...(names.filter ? list.filter : [])].map(([field, declared]): FilterControl => {
    const { kind, values } = declared;
    return {
      field,
      path: list.resolvePath(field),
      kind: isNumeric(kind) ? 'number' : kind.startsWith('date') ? 'date' : 'text',
      choices: kind === 'boolean' ? ['true', 'false'] : values?.map(String),
      inputs: [...operatorsToShow(declared), ...declared.operators.filter(isSetOperator)].map(
        (op) => ({
          ...createInput(`${names.filter}[${field}]${op === 'eq' ? '' : `[${op}]`}`),
          op,
        }),
      ),
    };
  });
  const search = list.searchedBy && createInput(String(names.search));
  const match = list.matchAny && names.match ? createInput(names.match) : undefined;
  const inputs = [search ?? [], match ?? [], filters.flatMap((filter) => filter.inputs)].flat();
  // A new order or filter starts from the first page.
  const paging = [names.page, names.cursor].map(String);
  const hasInput = (key: string, index: number): boolean =>
    inputs.some(({ name }) => name === key) &&
    query.pairs.findIndex((pair) => pair.key === key) === index;
  const links = new Links(state.url, settings.baseUrl, suffix);
  const sortKeys = query.pairs
    .map(({ key }) => key)
    .filter((key) => names.sort && isPlainOrIndexedKey(key, names.sort));
  const dropped = toRemovals([...paging, ...sortKeys]);
  const linkToValue = (field: string, value: unknown): string | undefined => {
    const prefix = `${names.filter}[${field}]`;
    const [op, key, text] =
      value === null
        ? (['null', `${prefix}[null]`, 'true'] as const)
        : (['eq', prefix, `${value as string}`] as const);
    const { operators = [], values } = (names.filter && list.filter.get(field)) || {};
    const isAllowed = value === null || (values?.includes(value as string) ?? text !== '');
    if (!isAllowed || !operators.includes(op)) return undefined;
    const replaced = query.pairs.map((pair) => pair.key).filter((it) => it.startsWith(prefix));
    return links.with({ ...toRemovals([...paging, ...replaced]), [key]: text });
  };

  return {
    action: links.with({}).split('?')[0] ?? '',
    hiddenParameters: query.pairs
      .filter(
        ({ key, value }, index) => value !== '' && !paging.includes(key) && !hasInput(key, index),
      )
      .map(({ key, value }) => [key, value]),
    search,
    filters: filters.filter((filter) => filter.inputs.length > 0),
    match,
    summary: (list.summary ?? []).map(({ name, field }) => ({
      name,
      field,
      path: list.resolvePath(field),
      isChosen: (value) =>
        parsedList.filters.some((filter) => filter.field === field && asksFor(filter, value)),
      linkTo: (value) => linkToValue(field, value),
    })),
    sorts: (names.sort ? list.sort : []).map((field) => {
      const [first] = parsedList.sort;
      const direction = first?.field === field ? first.direction : undefined;
      const order = direction === 'asc' ? `-${field}` : field;
      const url = links.with({ ...dropped, [String(names.sort)]: order });
      return { field, path: list.resolvePath(field), direction, url };
    }),
  };
}

function asksFor({ op, texts }: WrittenFilter, value: unknown): boolean {
  if (value === null) return op === 'null' && texts.includes('true');
  return (op === 'eq' || op === 'in') && texts.includes(`${value as string}`);
}

/** A range gets two inputs, and any other filter one. */
function operatorsToShow({ kind, operators }: FilterField): ListOperator[] {
  const range = kind === 'text' ? [] : operators.filter((op) => op === 'gte' || op === 'lte');
  if (range.length > 0) return range;
  return (['contains', 'starts', 'eq', 'in'] as const)
    .filter((op) => operators.includes(op))
    .slice(0, 1);
}
