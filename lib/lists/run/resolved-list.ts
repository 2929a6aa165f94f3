import { type FilterField, isSetOperator } from '../../core/field-type';
import { getValueParser } from '../../core/parsers/field-value';
import { invalidField } from '../../core/validation-issue';
import { FilterIssues } from '../query/filter-issues';
import type { ListRules } from '../query/list-rules';
import { invalidCursorError, type ParsedListQuery } from '../query/parse-list-query';
import { unknownOperatorError, type WrittenFilter } from '../query/read-filters';
import { BuiltInSource } from '../source/built-in-source';
import { allOf, anyOf, NEVER, type ResolvedField, whereIn, whereNone } from '../source/conditions';
import { isValidPosition, type SortField } from '../source/keyset';
import { ALWAYS, type ListCondition, type ListSource } from '../source/list-source';
import { OrmSource } from '../source/orm-source';
import { toCondition } from './filter-condition';
import { SourceFields } from './source-fields';

/** A request, translated to an order and a condition on one source's fields. `route` is for error messages. */
export class ResolvedList {
  readonly order: SortField[];
  readonly where: ListCondition;
  private readonly fields: SourceFields;
  /** One condition for each field that the client filters by. */
  private readonly filters: readonly { path: string; condition: ListCondition }[];
  private readonly search: readonly ListCondition[];

  constructor(
    route: string,
    private readonly list: ListRules,
    readonly parsedList: ParsedListQuery,
    private readonly source: ListSource,
  ) {
    this.fields = new SourceFields(route, list, source);
    this.fields.checkDeclaration();
    this.order = this.buildOrder();
    const ofSource = parsedList.filters.filter(({ field }) => !list.filter.get(field)?.handler);
    const issues = new FilterIssues();
    this.filters = [...Map.groupBy(ofSource, ({ field }) => field)].map(([name, filters]) => ({
      path: list.resolvePath(name),
      condition: this.buildFieldCondition(name, filters, issues),
    }));
    issues.throwIfAny();
    this.search = this.buildSearchConditions();
    this.where = this.buildWhere();
    const { cursor, names } = parsedList;
    if (cursor && !isValidPosition(this.order, cursor.position)) throw invalidCursorError(names);
  }

  /** Builds the request's condition. A facet leaves out the filters on its own field, `ignoredPath`. */
  buildWhere(ignoredPath?: string): ListCondition {
    const conditions = this.filters
      .filter(({ path }) => path !== ignoredPath)
      .map(({ condition }) => condition);
    const isAny = this.parsedList.matchesAny && conditions.length > 0;
    return allOf([...(isAny ? [anyOf(conditions)] : conditions), ...this.search]);
  }

  sharedKeyError(): Error {
    return this.fields.misuse(
      'has a key that two rows share, so rows would be missed. Name a unique `key`',
    );
  }

  /** The sort, followed by the key. The key takes the last field's direction, so that one index serves both ways. */
  private buildOrder(): SortField[] {
    const { list, source, fields } = this;
    const order = this.parsedList.sort.map(({ field, direction }): SortField => {
      const sorted = Object.assign(fields.resolve(field), { direction });
      return list.hasNullsLast ? { ...sorted, nulls: 'last' } : sorted;
    });
    const direction = order.at(-1)?.direction ?? 'asc';
    const key = list.key?.map(list.resolvePath) ?? source.key;
    if (key.length === 0) throw fields.misuse('has a source without a primary key. Name a `key`');
    for (const path of key) order.push(Object.assign(fields.resolveKey(path), { direction }));
    return order.filter(({ path }, at) => order.findIndex((other) => other.path === path) === at);
  }

  /** On a to-many field, one related row must meet all the filters, except that `none` and `all` look at every row. */
  private buildFieldCondition(
    name: string,
    filters: readonly WrittenFilter[],
    issues: FilterIssues,
  ): ListCondition {
    const { parsedList } = this;
    const field = this.fields.resolve(name);
    const { kind } = this.list.filter.get(name) as FilterField;
    const onOneValue: ListCondition[] = [];
    const onAllValues: ListCondition[] = [];
    const addCondition = (filter: WrittenFilter): void => {
      const { op } = filter;
      const isOneOf = (texts: string[]): ListCondition =>
        toCondition({ ...filter, op: 'in', texts }, field, kind, parsedList);
      if (!isSetOperator(op)) {
        onOneValue.push(toCondition({ ...filter, op }, field, kind, parsedList));
        return;
      }
      this.checkSetOperator(filter);
      if (op === 'none') onAllValues.push(whereNone(field, isOneOf(filter.texts)));
      else
        for (const text of new Set(filter.texts))
          onAllValues.push(wrapIfToMany(field, isOneOf([text])));
    };
    for (const filter of filters) issues.collect(filter.key, () => addCondition(filter));
    return allOf([wrapIfToMany(field, allOf(onOneValue)), ...onAllValues]);
  }

  private checkSetOperator({ key, field, op }: WrittenFilter): void {
    const { filter: name } = this.parsedList.names;
    if (!this.fields.hasManyValues(field))
      throw unknownOperatorError(name, field, this.list.filter.get(field) as FilterField);
    if (op === 'none' && !(this.source instanceof BuiltInSource))
      throw invalidField(String(name), 'isSupported', `${key} is not supported by this list`);
  }

  private buildSearchConditions(): ListCondition[] {
    const fields = this.list.search.map((name) => this.fields.resolve(name));
    return this.parsedList.words.map((word) =>
      anyOf(fields.map((field) => wrapIfToMany(field, this.matchWord(word, field)))),
    );
  }

  private matchWord(word: string, field: ResolvedField): ListCondition {
    const { source } = this;
    if (field.type !== 'uuid' || !(source instanceof OrmSource) || source.searchesUuids)
      return { op: 'contains', path: field.path, value: word };
    const uuid = getValueParser({ kind: 'uuid' }).parse(word);
    return whereIn(field, uuid ? [uuid] : []);
  }
}

function wrapIfToMany({ path, isMany }: ResolvedField, condition: ListCondition): ListCondition {
  const isConstant = condition === NEVER || condition === ALWAYS;
  return isMany && !isConstant ? { op: 'some', path, of: [condition] } : condition;
}
