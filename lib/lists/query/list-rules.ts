import { describeValue, type OptionRule, rules } from '../../core/checks/option-rules';
import { fieldNameRule, keyRule, toKeyPaths } from '../../core/field-path';
import { type FilterField, toValueKind } from '../../core/field-type';
import { splitList } from '../../core/query-string';
import type { ValueType } from '../../core/value-type';
import { getOwn } from '../../values/dictionary';
import { compileFilters, type ListFilterField } from './filter-rules';
import type { HandlerParameters, ListDeclaration } from './list-declaration';
import { parseSort, type Sort } from './list-request';
import { addsUp, compileSummary, type SummaryEntry, summaryRule } from './summary-rules';

/** A {@link ListDeclaration} that has been checked, with its defaults filled in. */
export interface ListRules {
  readonly sort: readonly string[];
  readonly defaultSort: readonly Sort[];
  /** The source's filters, and the handler's own. */
  readonly filter: ReadonlyMap<string, ListFilterField>;
  readonly search: readonly string[];
  /** Who looks for the text of `?q=`, if the list takes one. */
  readonly searchedBy: 'source' | 'handler' | undefined;
  readonly paging: 'page' | 'cursor';
  readonly total: boolean;
  readonly exports: readonly string[];
  readonly key: readonly string[] | undefined;
  /** Missing if the list declares none. */
  readonly summary: readonly SummaryEntry[] | undefined;
  readonly matchAny: boolean;
  readonly hasNullsLast: boolean;
  readonly resolvePath: (name: string) => string;
  /** The names that `restrictList()` has taken out of the list for one user. */
  readonly refusedNames?: ReadonlySet<string>;
}

const namesRule = rules.listOf(fieldNameRule);

const declarationRule = rules.shape({
  sort: namesRule,
  defaultSort: rules.text,
  filter: rules.object,
  search: namesRule,
  paging: rules.oneOf('page', 'cursor'),
  total: rules.boolean,
  exports: rules.listOf(rules.text),
  paths: rules.valuesOf(fieldNameRule),
  key: keyRule,
  summary: summaryRule,
  matchAny: rules.boolean,
  nulls: rules.oneOf('last'),
} satisfies Record<keyof ListDeclaration, OptionRule>);

/** Checks a `@List()` declaration at boot. `formats` are those that the route offers. */
export function compileListRules(
  declared: ListDeclaration,
  { listFilters, listSearch }: HandlerParameters,
  formats: readonly { name: string; abilities: { exportsAllRows: boolean } }[],
): ListRules {
  declarationRule(declared, '@List()');
  const { sort = [], search = [], paths = {} } = declared;
  if (listSearch && search.length > 0)
    throw new TypeError(
      '@ListSearch() leaves the search to the handler. Remove it, or remove `search` from @List().',
    );
  const filter = compileFilters(declared.filter, listFilters);
  const resolvePath = (field: string): string => getOwn(paths, field) ?? field;
  const offered = formats.map((format) => format.name);
  rules.listOf(rules.oneOf(...offered))(declared.exports ?? [], '@List().exports');
  const exporting = formats.filter((format) => format.abilities.exportsAllRows);
  const list: ListRules = {
    sort,
    defaultSort: parseDefaultSort(declared.defaultSort ?? '', sort),
    filter,
    search,
    searchedBy: listSearch ? 'handler' : search.length > 0 ? 'source' : undefined,
    paging: declared.paging ?? 'page',
    total: declared.total ?? true,
    exports: declared.exports ?? exporting.map((format) => format.name),
    key: declared.key === undefined ? undefined : toKeyPaths(declared.key),
    summary: compileSummary(declared.summary, (field) =>
      findFilterByPath({ filter, resolvePath }, resolvePath(field)),
    ),
    matchAny: declared.matchAny ?? false,
    hasNullsLast: declared.nulls === 'last',
    resolvePath,
  };
  const used = listFieldNames(list);
  const unused = Object.keys(paths).find((field) => !used.includes(field));
  if (!unused) return list;
  throw new TypeError(
    `@List().paths names "${unused}", which is not in sort, filter, search or key. Add it there, or remove it.`,
  );
}

/** The public names of all the source's fields that a list uses. */
export function listFieldNames({ sort, filter, search, key, summary }: ListRules): string[] {
  const filtered = [...filter].flatMap(([name, { handler }]) => (handler ? [] : [name]));
  const summarized = summary?.map(({ field }) => field) ?? [];
  return [...new Set([...sort, ...filtered, ...search, ...(key ?? []), ...summarized])];
}

/** The filter that a list declares on a property path. */
export function findFilterByPath(
  list: Pick<ListRules, 'filter' | 'resolvePath'>,
  path: string,
): FilterField | undefined {
  for (const [name, field] of list.filter)
    if (!field.handler && list.resolvePath(name) === path) return field;
  return undefined;
}

/** The type that a list gives a property path: its filter's, or else the one that a sum or a search implies. */
export function findTypeByPath(list: ListRules, path: string): ValueType | 'uuid' | undefined {
  const filter = findFilterByPath(list, path);
  if (filter) return toValueKind(filter);
  if (isAddedUp(list, path)) return 'decimal';
  return list.search.some((name) => list.resolvePath(name) === path) ? 'text' : undefined;
}

/** Whether a list's summary has a sum or an average of a property path. */
export function isAddedUp({ summary = [], resolvePath }: ListRules, path: string): boolean {
  return summary.some(({ fn, field }) => addsUp(fn) && resolvePath(field) === path);
}

function parseDefaultSort(text: string, allowed: readonly string[]): Sort[] {
  try {
    return parseSort(splitList(text), 'sort', allowed);
  } catch {
    throw new TypeError(
      `@List().defaultSort is ${describeValue(text)}. Use the fields of its sort, with - before one to descend: ${allowed.join(', ') || '(none)'}.`,
    );
  }
}
