import { isDeepStrictEqual } from 'node:util';
import type { ListPosition } from '../paging/list-position';
import { isBackward, type ListCursor } from '../query/list-cursor';
import { NEVER } from '../source/conditions';
import { buildKeysetConditions, type SortField } from '../source/keyset';
import { ALWAYS, type ListCondition, type ListSource } from '../source/list-source';
import { type CountedRows, OrmSource } from '../source/orm-source';
import { readInParts } from '../source/read-in-parts';
import { buildSeekConditions } from '../source/seek';
import { toClientError } from '../source/source-errors';
import type { ResolvedList } from './resolved-list';

/** The rows that follow a cursor, in the order that they were read: reversed for a backward cursor. */
export interface KeysetSlice {
  readonly rows: unknown[];
  readonly hasMore: boolean;
  positionOf(index: number): Promise<readonly ListPosition[]>;
}

/** Reads one request's rows from a source. */
export class ListReader {
  constructor(
    readonly resolved: ResolvedList,
    readonly source: ListSource,
  ) {}

  async count(): Promise<number> {
    const { where } = this.resolved;
    return where === NEVER ? 0 : this.withClientErrors(() => this.source.count(where));
  }

  /** With `wantsCount`, the result has the count too if the source gets it cheaply. */
  async readByOffset(offset: number, limit: number, wantsCount = false): Promise<CountedRows> {
    const { source } = this;
    const { where, order } = this.resolved;
    // No real table is paged that far, and some ORMs reject such an offset.
    if (where === NEVER || offset >= 2 ** 31) return { rows: [] };
    const plan = { where, order, offset, limit, needsPositions: false };
    try {
      if (wantsCount && source instanceof OrmSource && source.readCounted)
        return await source.readCounted(plan);
      return { rows: (await source.read(plan)).rows };
    } catch (error) {
      throw this.toClientError(error);
    }
  }

  /** Reads from a cursor, or from the start without one. One extra row is read to find out whether there are more. */
  async readByKeyset(cursor: ListCursor | undefined, limit: number): Promise<KeysetSlice> {
    const { resolved, source } = this;
    const { where } = resolved;
    const order = isBackward(cursor) ? resolved.order.map(reverseDirection) : resolved.order;
    const parts = cursor ? this.conditionsPast(order, cursor) : [ALWAYS];
    const plan = { where, order, offset: 0, limit: limit + 1, needsPositions: true };
    const found = await this.withClientErrors(() => readInParts(source, plan, parts));
    const positionOf = (index: number): Promise<readonly ListPosition[]> =>
      this.withClientErrors(async () => found.positionOf(index));
    const hasMore = found.rows.length > limit;
    if (hasMore && isDeepStrictEqual(await positionOf(limit - 1), await positionOf(limit)))
      throw resolved.sharedKeyError();
    return { rows: found.rows.slice(0, limit), hasMore, positionOf };
  }

  /** Runs a call to the source. A failure that the request has caused becomes a validation error. */
  async withClientErrors<T>(work: () => Promise<T>): Promise<T> {
    try {
      return await work();
    } catch (error) {
      throw this.toClientError(error);
    }
  }

  private toClientError(error: unknown): unknown {
    return toClientError(error, this.resolved.parsedList, this.source) ?? error;
  }

  private conditionsPast(order: readonly SortField[], cursor: ListCursor): ListCondition[] {
    const { source } = this;
    const { side, position } = cursor;
    const isInclusive = side.endsWith('=');
    return source instanceof OrmSource
      ? buildSeekConditions(order, position, isInclusive, source.comparesRows)
      : buildKeysetConditions(order, position, isInclusive);
  }
}

function reverseDirection(field: SortField): SortField {
  const reversed: SortField = { ...field, direction: field.direction === 'asc' ? 'desc' : 'asc' };
  return field.nulls ? { ...reversed, nulls: 'first' } : reversed;
}
