import { findCountedPath } from '../../core/field-path';
import { logger } from '../../core/logger';
import type { TimeZone } from '../../values/scalars/time-zone';
import { mapYielding, sortYielding } from '../../values/yielding';
import { findFilterByPath, isAddedUp, type ListRules } from '../query/list-rules';
import {
  type Aggregate,
  type BuiltInField,
  BuiltInSource,
  type ValueCount,
} from '../source/built-in-source';
import { putsNullsLast } from '../source/keyset';
import type { ListCondition, ListPlan, ListRows } from '../source/list-source';
import { compilePredicate } from './array-conditions';
import { crossesArray, readLengths, readPath } from './array-paths';
import { aggregateRows, countRowsBy } from './array-summary';
import { type ArrayColumn, compareStored, inferType, readValue } from './array-values';

/** The `resolvePath` of each list that has been warned of. A list that is restricted for one user shares it. */
const warnedLists = new WeakSet<ListRules['resolvePath']>();

/** The source for a handler that returns an array. It filters, sorts and pages in memory. */
export class ArraySource extends BuiltInSource {
  readonly key = ['id'];
  private readonly columns = new Map<string, ArrayColumn>();

  constructor(
    private readonly rows: readonly unknown[],
    private readonly route: string,
    private readonly list: ListRules,
    private readonly zone: TimeZone,
  ) {
    super();
  }

  field(path: string): BuiltInField {
    const { type, ...column } = this.getColumn(path);
    // Without rows the type is only a guess, so a cursor must not be validated against it.
    return this.rows.length > 0 ? { ...column, type } : column;
  }

  async count(where: ListCondition): Promise<number> {
    return (await this.filterRows(where)).length;
  }

  async read({ where, order, offset, limit }: ListPlan): Promise<ListRows> {
    const columns = order.map((field) => ({
      ...this.getColumn(field.path),
      sign: field.direction === 'asc' ? 1 : -1,
      nullSign: putsNullsLast(field) ? 1 : -1,
    }));
    const positioned = await mapYielding(await this.filterRows(where), (row) => ({
      row,
      position: columns.map((column) => readValue(row, column)),
    }));
    const sorted = await sortYielding(positioned, (a, b) => {
      for (let at = 0; at < columns.length; at++) {
        const { type, sign, nullSign } = columns[at] as (typeof columns)[number];
        const x = a.position[at] ?? null;
        const y = b.position[at] ?? null;
        const difference = compareStored(x, y, type);
        if (difference !== 0) return difference * (x === null || y === null ? nullSign : sign);
      }
      return 0;
    });
    const page = sorted.slice(offset, offset + limit);
    return { rows: page.map(({ row }) => row), positionOf: (index) => page[index]?.position ?? [] };
  }

  async aggregate(where: ListCondition, aggregates: readonly Aggregate[]): Promise<unknown[]> {
    const rows = await this.filterRows(where);
    return Promise.all(
      aggregates.map(({ fn, path }) => aggregateRows(rows, fn, this.getColumn(path))),
    );
  }

  async countBy(where: ListCondition, path: string, limit: number): Promise<ValueCount[]> {
    return countRowsBy(await this.filterRows(where), this.getColumn(path), limit);
  }

  private async filterRows(where: ListCondition): Promise<unknown[]> {
    const test = compilePredicate(where, (path) => this.getColumn(path));
    const matches = await mapYielding(this.rows, (row) => test(row));
    return this.rows.filter((_, index) => matches[index]);
  }

  private getColumn(path: string): ArrayColumn {
    return this.columns.getOrInsertComputed(
      path,
      () => this.findCount(path) ?? this.inferColumn(path),
    );
  }

  /** Describes a path such as `lines._count`, unless the rows have a member of that very name. */
  private findCount(path: string): ArrayColumn | undefined {
    const { rows } = this;
    const steps = findCountedPath(path)?.split('.');
    if (!steps) return undefined;
    const isList = (length: number | undefined): boolean => length !== undefined;
    if (!rows.some((row) => readLengths(row, steps).some(isList))) {
      const member = this.inferColumn(path);
      if (!member.mayBeMany) return member;
    }
    return {
      path,
      zone: this.zone,
      read: (row) => readLengths(row, steps).map((length) => length ?? 0),
      type: 'decimal',
      isNullable: false,
      isMany: rows.some((row) => crossesArray(row, steps.slice(0, -1))),
    };
  }

  private inferColumn(path: string): ArrayColumn {
    const { rows } = this;
    const steps = path.split('.');
    let sample: unknown;
    let isPresent = rows.length === 0;
    for (const row of rows) {
      const values = readPath(row, steps);
      isPresent ||= values.some((value) => value !== undefined);
      sample = values.find((value) => value !== undefined && !isNull(value));
      if (sample !== undefined) break;
    }
    if (!isPresent) this.reportMissingField(path);
    const declaredType = this.findDeclaredType(path);
    return {
      path,
      zone: this.zone,
      read: (row) => readPath(row, steps),
      type: declaredType ?? inferType(sample),
      isInferred: declaredType === undefined,
      isNullable: true,
      isMany: rows.some((row) => crossesArray(row, steps)),
      mayBeMany: sample === undefined,
      hasMicroseconds: true,
      hasNanoseconds: true,
    };
  }

  private findDeclaredType(path: string): ArrayColumn['type'] | undefined {
    const { list } = this;
    const kind = findFilterByPath(list, path)?.kind;
    if (kind !== undefined && kind !== 'enum') return kind === 'integer' ? 'decimal' : kind;
    return isAddedUp(list, path) ? 'decimal' : undefined;
  }

  /** Throws for a key that the list needs. Any other field may just be optional, so that is only a warning. */
  private reportMissingField(path: string): void {
    const { route, list } = this;
    const isKey = list.key ? list.key.map(list.resolvePath).includes(path) : path === 'id';
    if (isKey && (list.key || list.paging === 'cursor'))
      throw new TypeError(
        `${route}: @List() needs a unique key, and no row has "${path}". Name another \`key\`.`,
      );
    if (isKey || warnedLists.has(list.resolvePath)) return;
    warnedLists.add(list.resolvePath);
    logger.warn(
      `${route}: @List() names "${path}", which no row has. Correct it, or map it in \`paths\`.`,
    );
  }
}

function isNull(value: unknown): boolean {
  return value === null || (JSON.isRawJSON(value) && value.rawJSON === 'null');
}
