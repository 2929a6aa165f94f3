import { setImmediate as nextTurn } from 'node:timers/promises';
import { LIMITS } from '../../core/limits';
import { notAcceptable } from '../../core/stack-traces';
import { ignoreRejection } from '../../values/maybe-promise';
import { estimateBytes } from '../../values/streams/estimate-bytes';
import { ROWS_CLOSED } from '../../values/streams/row-batcher';
import { RowStream } from '../../values/streams/row-stream';
import { ArraySource } from '../array/array-source';
import type { ListCursor } from '../query/list-cursor';
import type { ListOrder } from '../source/list-source';
import { OrmSource } from '../source/orm-source';
import { batchByKeys, countBatchRows } from './key-batches';
import type { KeysetSlice, ListReader } from './list-reader';

/** Reads the next batch of rows, which have about `rowBytes` each, or resolves to `undefined` at the end. */
type ReadMoreRows = (rowBytes: number) => Promise<readonly unknown[] | undefined>;

/** An export's rows, one query at a time. */
interface ExportBatches {
  /** The rows that have been read already, if any. Their size in bytes sets the next batch's row count. */
  readonly first: readonly unknown[];
  /** Whether `next` reads all rows by key, those of `first` again too. No batch then depends on the previous one. */
  readonly isByKey?: boolean;
  readonly next: ReadMoreRows;
}

/** Streams all rows of a list. Each batch is its own query, so a slow client holds no database connection. */
export async function exportRows(
  reader: ListReader,
  maxRows: number,
  onRead: (rows: readonly unknown[]) => void,
): Promise<RowStream> {
  const batches = await openBatches(reader, maxRows);
  const { source } = reader;
  // Do not read ahead in a transaction: its only connection is needed to load the current batch's relations.
  const next =
    source instanceof OrmSource && !source.isInTransaction ? withReadAhead(batches) : batches.next;
  let rows = batches.isByKey ? [] : batches.first;
  let rowBytes = averageBytes(batches.first);
  let total = rows.length;
  let sent = 0;
  let isClosed = false;
  onRead(rows);

  const read = async (): Promise<unknown[] | undefined> => {
    // Yield to the event loop: SQLite and arrays never wait for I/O, and would starve other requests.
    await nextTurn();
    if (isClosed) throw ROWS_CLOSED;
    if (sent >= rows.length) {
      const more = await next(rowBytes);
      if (!more) return undefined;
      total += more.length;
      if (total > maxRows)
        throw new RangeError(
          `Rows were added during an export, and took it past limits.exportedRows, which is ${maxRows}.`,
        );
      onRead(more);
      [rows, sent] = [more, 0];
      if (rows.length > 0) rowBytes = averageBytes(rows);
    }
    const sendSize = Math.min(LIMITS.batchRows, Math.ceil(LIMITS.batchBytes / rowBytes));
    return rows.slice(sent, (sent += sendSize));
  };
  return RowStream.fromBatches(read, async () => {
    isClosed = true;
  });
}

/**
 * Queries the next batch while the current one is sent or, when reading by key, while it is still being received.
 * Read-ahead starts at the second call, which a HEAD request or a client that leaves at once never makes.
 */
function withReadAhead({ next, isByKey }: ExportBatches): ReadMoreRows {
  let ahead: ReturnType<ReadMoreRows> | undefined;
  let calls = 0;
  return async (rowBytes) => {
    const current = ahead ?? next(rowBytes);
    if (calls++ === 0) return current;
    ahead = isByKey ? next(rowBytes) : current.then((rows) => rows && next(rowBytes));
    ignoreRejection(ahead);
    return current;
  };
}

function averageBytes(rows: readonly unknown[]): number {
  return Math.max(1, estimateBytes(rows) / Math.max(1, rows.length));
}

/**
 * Chooses how to read an export. Paging by position can miss or repeat a row that is updated meanwhile, unless the
 * order is the key's. So for any other order, an ORM source reads the sorted keys first and then the rows by key. The
 * database then also sorts only once.
 */
async function openBatches(reader: ListReader, maxRows: number): Promise<ExportBatches> {
  const { source } = reader;
  const { where, order } = reader.resolved;
  const checkCount = (count: number): number => {
    if (count <= maxRows) return count;
    throw notAcceptable(
      `${count} rows match, and an export holds at most ${maxRows}. Filter them, or ask for a page.`,
    );
  };
  const firstSize = Math.min(LIMITS.exportFirstRows, maxRows);
  if (!(source instanceof OrmSource)) {
    const count = checkCount(await reader.count());
    const size = source instanceof ArraySource ? Math.max(1, count) : firstSize;
    return batchByPosition(reader, await reader.readByKeyset(undefined, size));
  }
  if (source.canWalkKey && isKeyOrder(order, source.rowKey)) {
    const first = await reader.readByKeyset(undefined, firstSize);
    if (first.hasMore) source.exportedRows = checkCount(await reader.count());
    return batchByPosition(reader, first);
  }

  const { rows: first } = await reader.readByOffset(0, firstSize + 1);
  if (first.length <= firstSize) return { first, next: () => Promise.resolve(undefined) };
  const start = performance.now();
  const keys = await reader.withClientErrors(() =>
    source.readSortedKeys(where, order, maxRows + 1),
  );
  const sortMs = performance.now() - start;
  // The keys are cut off at the limit, so the error needs a count query for the real number.
  if (keys.count > maxRows) checkCount(Math.max(keys.count, await reader.count()));
  source.exportedRows = keys.count;
  return { first, isByKey: true, next: batchByKeys(reader, source, keys, sortMs) };
}

function isKeyOrder(order: readonly ListOrder[], rowKey: readonly string[]): boolean {
  if (order.length !== rowKey.length) return false;
  return order.every(
    ({ path, direction }, at) => path === rowKey[at] && direction === order[0]?.direction,
  );
}

async function batchByPosition(reader: ListReader, first: KeysetSlice): Promise<ExportBatches> {
  const cursorAfter = async (slice: KeysetSlice): Promise<ListCursor | undefined> =>
    slice.hasMore
      ? { side: '>', position: await slice.positionOf(slice.rows.length - 1) }
      : undefined;
  let cursor = await cursorAfter(first);
  return {
    first: first.rows,
    async next(rowBytes) {
      if (!cursor) return undefined;
      const slice = await reader.readByKeyset(cursor, countBatchRows(rowBytes));
      cursor = await cursorAfter(slice);
      return slice.rows;
    },
  };
}
