import { LIMITS } from '../../core/limits';
import type { OrmSource, RowKey, SortedKeys } from '../source/orm-source';
import { orderByKeys } from '../source/row-keys';
import type { ListReader } from './list-reader';

/** How many rows of some size an export reads with one query. */
export function countBatchRows(rowBytes: number, isGrown = false): number {
  const [rows, bytes] = isGrown
    ? [LIMITS.grownBatchRows, LIMITS.grownBatchBytes]
    : [LIMITS.exportBatchRows, 4 * LIMITS.batchBytes];
  return Math.min(rows, Math.ceil(bytes / rowBytes));
}

/**
 * Returns the function that reads an export's next rows by their keys. `sortMs` is how long the keys took to read.
 *
 * If the source may scan for keys, the first batch is one row, whose time is what any batch costs at least. Where
 * ordinary batches would then cost more than reading all keys twice, the batches grow.
 */
export function batchByKeys(
  reader: ListReader,
  source: OrmSource,
  sorted: SortedKeys,
  sortMs: number,
): (rowBytes: number) => Promise<unknown[] | undefined> {
  const { resolved } = reader;
  const takeKeys = toKeyTaker(sorted);
  const batchCount = sorted.count / LIMITS.exportBatchRows;
  let isProbe = source.mayScanForKeys && batchCount > 2;
  return (rowBytes) =>
    reader.withClientErrors(async () => {
      const keys = await takeKeys(isProbe ? 1 : countBatchRows(rowBytes, source.scansForKeys));
      if (!keys) return undefined;
      const start = performance.now();
      const found = await source.readByKeys(resolved.where, keys);
      if (isProbe) source.scansForKeys = (performance.now() - start) * batchCount > 2 * sortMs;
      isProbe = false;
      return orderByKeys(keys, found, () => resolved.sharedKeyError());
    });
}

function toKeyTaker({ chunks }: SortedKeys): (count: number) => Promise<RowKey[] | undefined> {
  let wanted = 0;
  // An async generator answers overlapping calls in order, which read-ahead relies on.
  const batches = (async function* () {
    let held: RowKey[] = [];
    for await (const chunk of chunks) {
      held = held.concat(chunk);
      while (held.length >= wanted) yield held.splice(0, wanted);
    }
    if (held.length > 0) yield held;
  })();
  return async (count) => {
    wanted = count;
    return (await batches.next()).value ?? undefined;
  };
}
