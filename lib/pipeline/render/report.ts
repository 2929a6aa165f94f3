import { isPlainOrBracketedKey, isPlainOrIndexedKey } from '../../core/query-string';
import type { Condition, NamedField, Report } from '../../formats/report/report';
import type { ListFilterField } from '../../lists/query/filter-rules';
import { getListQueryFields, parseSort } from '../../lists/query/list-request';
import {
  continuesFilter,
  parseFilterParameter,
  type WrittenFilter,
} from '../../lists/query/read-filters';
import type { ResponsePlan } from '../../routes/route-plan';
import { isDictionary } from '../../values/dictionary';
import { normalizeName, toWords } from '../../values/text/key-case';
import { Links, toRemovals } from '../../values/text/url';
import type { RequestPart } from '../request/request-state';

export type ReportRequest = RequestPart<
  | 'plan'
  | 'list'
  | 'parsedList'
  | 'request'
  | 'settings'
  | 'url'
  | 'suffix'
  | 'query'
  | 'queryNames'
>;

/** A condition, with the places in the query of the parameters that make it. */
type PlacedCondition = Omit<Condition, 'removeUrl'> & { readonly places: number[] };
type PlacedFilter = WrittenFilter & { readonly place: number };

/** Describes which rows a request asks for, on a route with `@List()`, with `@ListQuery()` or with neither. */
export function createReport(state: ReportRequest): Report {
  const { plan, list, parsedList, query, queryNames: names } = state;
  const fields = list?.filter ?? (plan.listQuery && getListQueryFields(plan.listQuery));
  const placed = [...readSearch(state), ...(fields ? readConditions(state, fields) : [])];
  const links = new Links(state.url, state.settings.baseUrl, state.suffix);
  // Other rows match without a condition, so the link leads to the first page.
  const linkWithout = (places: number[]): string =>
    links.with(toRemovals([names.page, names.cursor]), places);
  const conditions = placed.map((it): Condition => ({ ...it, removeUrl: linkWithout(it.places) }));
  // The search and the handler's own filters hold whatever `?match=` says.
  const isAlternative = ({ subject }: Condition): boolean =>
    Boolean(parsedList?.matchesAny && subject && !list?.filter.get(subject.field)?.handler);
  const sort =
    parsedList?.sort ??
    (plan.listQuery && parseSort(query.list(names.sort), names.sort, plan.listQuery.sort ?? []));

  return {
    defaultTitle: buildTitle(plan),
    conditions: conditions.filter((condition) => !isAlternative(condition)),
    alternatives: [
      ...Map.groupBy(conditions.filter(isAlternative), (it) => it.subject?.path).values(),
    ],
    clearUrl: linkWithout(placed.flatMap(({ places }) => places)),
    order: (sort ?? []).map(({ field, direction }) => ({ ...nameField(state, field), direction })),
    otherInputs: listOtherInputs(state),
  };
}

/** `Invoices: overdue`, for `@Get('overdue')` of `InvoicesController`, which may well list only some invoices. */
function buildTitle({ resourceName, route }: ResponsePlan): string {
  const steps = (route?.methodPath ?? '')
    .split('/')
    .filter((step) => /^[\w-]+$/.test(step) && normalizeName(step) !== normalizeName(resourceName));
  const detail = toWords(steps.join('/')).toLowerCase();
  return detail ? `${toWords(resourceName)}: ${detail}` : toWords(resourceName);
}

function nameField({ list }: ReportRequest, field: string): NamedField {
  return { field, path: list?.resolvePath(field) ?? field };
}

function findPlaces({ query }: ReportRequest, isWanted: (key: string) => boolean): number[] {
  return query.pairs.flatMap(({ key }, place) => (isWanted(key) ? place : []));
}

function readSearch(state: ReportRequest): PlacedCondition[] {
  const { search } = state.queryNames;
  const texts = state.list?.searchedBy ? state.query.all(search) : [];
  if (!search || texts.length === 0) return [];
  const places = findPlaces(state, (key) => isPlainOrIndexedKey(key, search));
  return [{ kind: 'text', op: 'contains', texts, places }];
}

/** Reads the parameters one at a time, since a link that removes a filter must know which of them make it. */
function readConditions(
  state: ReportRequest,
  fields: ReadonlyMap<string, ListFilterField>,
): PlacedCondition[] {
  const { query, queryNames } = state;
  const places = findPlaces(state, (key) => isPlainOrBracketedKey(key, String(queryNames.filter)));
  const groups: [PlacedFilter, ...PlacedFilter[]][] = [];
  for (const [at, parameter] of query.bracketed(queryNames.filter).entries()) {
    const written = parseFilterParameter(String(queryNames.filter), parameter, { fields });
    if (!written) continue;
    const placed = { ...written, place: places[at] as number };
    const group = groups.find(([earlier]) => continuesFilter(written, earlier));
    if (group) group.push(placed);
    else groups.push([placed]);
  }
  return groups.map((group) => {
    const { field, op } = group[0];
    const texts = [...new Set(group.flatMap((part) => part.texts))];
    return {
      subject: nameField(state, field),
      kind: fields.get(field)?.kind ?? 'text',
      op: op === 'eq' && texts.length > 1 ? 'in' : op,
      texts,
      places: group.map(({ place }) => place),
    };
  });
}

function listOtherInputs({ plan, query, queryNames, request }: ReportRequest): string[] {
  const reserved = plan.reservedParameters.flatMap((name) => queryNames[name] || []);
  const inQuery = query.pairs
    .map(({ key }) => key)
    .filter((key) => !reserved.some((name) => isPlainOrBracketedKey(key, name)));
  const inPath = isDictionary(request.params) ? Object.keys(request.params) : [];
  const takesBody = plan.route?.parameters.some(({ source }) => source === 'body');
  return [...new Set([...inPath, ...inQuery, ...(takesBody ? ['body'] : [])])];
}
