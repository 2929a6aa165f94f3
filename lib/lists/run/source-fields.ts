import { isSetOperator } from '../../core/field-type';
import type { ListRules } from '../query/list-rules';
import { addsUp, canSummarize } from '../query/summary-rules';
import { type BuiltInField, BuiltInSource, type FieldUse } from '../source/built-in-source';
import type { ResolvedField } from '../source/conditions';
import type { ListSource } from '../source/list-source';
import { canFilter } from './filter-condition';

/** A list's declared fields, as one source has them. `route` is for error messages. */
export class SourceFields {
  private readonly builtIn: BuiltInSource | undefined;

  constructor(
    private readonly route: string,
    private readonly list: ListRules,
    private readonly source: ListSource,
  ) {
    this.builtIn = source instanceof BuiltInSource ? source : undefined;
  }

  /** Checks every declared field, so that a mistake shows on the first request, even if that does not use the field. */
  checkDeclaration(): void {
    const { sort, filter, search, paging, hasNullsLast } = this.list;
    for (const name of search) this.getUsable(name, 'search');
    for (const name of sort) {
      const { isMany, sortsWhole } = this.getUsable(name, paging === 'cursor' ? paging : 'sort');
      if (isMany && !sortsWhole)
        throw this.misuse(`sorts by "${name}", of which a row has many. Remove it from \`sort\``);
    }
    for (const [name, { kind, operators, handler }] of filter) {
      if (handler) continue;
      const field = this.getUsable(name, 'filter');
      if (!canFilter(kind, field))
        throw this.misuse(`says that "${name}" is ${kind}, but it is stored as ${field.type}`);
      if (operators.some(isSetOperator) && !this.hasManyValues(name))
        throw this.misuse(`allows none or all for "${name}", of which a row has only one`);
      if (operators.includes('none')) this.requireBuiltIn('the operator none');
    }
    if (hasNullsLast) this.requireBuiltIn('`nulls`');
    this.checkSummary();
  }

  resolve(name: string, path = this.list.resolvePath(name)): ResolvedField {
    // Copy member by member: a source's field has many other properties, and spreading it is slow.
    const field = this.get(path);
    const { type, isNullable, isMany, values, range } = field;
    const { hasMicroseconds, hasNanoseconds, isStoredAsNumber } = field;
    return {
      path,
      type,
      isNullable,
      isMany,
      values,
      range,
      hasMicroseconds,
      hasNanoseconds,
      isStoredAsNumber,
    };
  }

  resolveKey(path: string): ResolvedField {
    const { isMany, sortsWhole } = this.get(path);
    if (isMany && !sortsWhole) throw this.misuse(`has the key "${path}", of which a row has many`);
    this.refuseObstacle(path, this.list.paging === 'cursor' ? 'cursor' : 'sort');
    return this.resolve(path, path);
  }

  /** Whether a field is an array, or lies behind a to-many relation. */
  hasManyValues(name: string): boolean {
    const { isMany, mayBeMany } = this.get(this.list.resolvePath(name));
    return Boolean(isMany || mayBeMany);
  }

  misuse(problem: string): Error {
    return new TypeError(`${this.route}: @List() ${problem}.`);
  }

  private checkSummary(): void {
    for (const { fn, field: name, filter } of this.list.summary ?? []) {
      this.requireBuiltIn('a `summary`');
      const { type } = this.getUsable(name, addsUp(fn) ? 'sum' : (fn as FieldUse));
      if (type && !canSummarize(fn, type))
        throw this.misuse(`asks for the ${fn} of "${name}", which is stored as ${type}`);
      if (fn === 'countBy' && filter?.kind === 'date' && type === 'datetime')
        throw this.misuse(`counts by the day of "${name}", which is stored as a time`);
    }
  }

  private requireBuiltIn(feature: string): void {
    if (!this.builtIn)
      throw this.misuse(
        `has ${feature}, which a ListSource of your own cannot be asked for. Remove it, or use a built-in source`,
      );
  }

  private getUsable(name: string, use: FieldUse): BuiltInField {
    const path = this.list.resolvePath(name);
    const field = this.get(path);
    this.refuseObstacle(path, use);
    return field;
  }

  private refuseObstacle(path: string, use: FieldUse): void {
    const obstacle = this.builtIn?.findObstacle?.(path, use);
    if (obstacle) throw this.misuse(`cannot use "${path}": ${obstacle}`);
  }

  private get(path: string): BuiltInField {
    const field = this.source.field(path);
    if (field) return field;
    throw this.misuse(
      `names "${path}", which is not a field of its source. Correct it, or map it in \`paths\``,
    );
  }
}
