import { setImmediate as nextTurn } from 'node:timers/promises';
import { LIMITS } from '../../core/limits';
import type { RowKey, SortedKeys } from '../../lists/source/orm-source';
import { PackedKeys, toKeyText } from '../../lists/source/row-keys';
import { CompactSet } from '../../values/compact-set';
import { splitIntoChunks } from '../../values/chunks';
import { ignoreRejection } from '../../values/maybe-promise';

/*
 * Prisma makes an object of each key and blocks the event loop meanwhile, so an export's keys are read in windows.
 * Windows are cut by offset, because a position could be a value that Prisma has rounded.
 */

interface KeyQueries {
  /** Reads keys in the export's order. `byKey` reads them in the key's own order. */
  sorted: ReadKeys;
  byKey: ReadKeys;
  count(): Promise<number>;
}
type ReadKeys = (skip: number, take: number) => Promise<readonly RowKey[]>;

interface KeyWindow {
  /** The keys that no earlier window had. */
  readonly keys: PackedKeys;
  /** The offset of the next window. The last window has none. */
  readonly nextSkip: number | undefined;
  /** The keys that this window shares with the next one. */
  readonly tail: ReadonlySet<string>;
}

const WINDOW_KEYS = 100_000;

export async function readKeysInWindows(
  queries: KeyQueries,
  limit: number,
  size = WINDOW_KEYS,
): Promise<SortedKeys> {
  const keys = await queries.sorted(0, Math.min(limit, size + 1));
  if (keys.length <= size) return { count: keys.length, chunks: PackedKeys.of(keys, (key) => key) };
  const windows = new WindowReader(size);
  const [first, count] = await Promise.all([windows.toWindow(keys, 0), queries.count()]);
  return { count, chunks: windows.readAllKeys(queries, first) };
}

class WindowReader {
  private readonly seen = new CompactSet();

  constructor(private readonly size: number) {}

  /** An update may move a row into a window that was read. A last pass in the key's order finds it, and puts it last. */
  async *readAllKeys(queries: KeyQueries, first: KeyWindow): AsyncGenerator<RowKey[]> {
    yield* this.readPass(queries.sorted, first);
    yield* this.readPass(queries.byKey, await this.read(queries.byKey, 0, new Set()));
  }

  async toWindow(keys: readonly RowKey[], skip: number): Promise<KeyWindow> {
    const unseen = new PackedKeys();
    for (const chunk of splitIntoChunks(keys, LIMITS.exportBatchRows)) {
      await nextTurn();
      unseen.addJson(JSON.stringify(chunk.filter((key) => this.seen.add(toKeyText(key)))));
    }
    // Windows overlap by 1% of their keys, to show that rows deleted meanwhile have left no gap between them.
    const overlap = Math.ceil(this.size / 100);
    return {
      keys: unseen,
      nextSkip: keys.length > this.size ? skip + keys.length - overlap : undefined,
      tail: new Set(keys.slice(-overlap).map(toKeyText)),
    };
  }

  private async *readPass(read: ReadKeys, first: KeyWindow): AsyncGenerator<RowKey[]> {
    let window: KeyWindow | undefined = first;
    while (window) {
      // The database sorts for the next window while the rows of this one are sent.
      const next: Promise<KeyWindow> | undefined =
        window.nextSkip === undefined ? undefined : this.read(read, window.nextSkip, window.tail);
      ignoreRejection(next);
      yield* window.keys;
      window = await next;
    }
  }

  /** Reads a window. If it has no key of the previous window's `tail`, there may be a gap, so it starts earlier. */
  private async read(read: ReadKeys, start: number, tail: KeyWindow['tail']): Promise<KeyWindow> {
    for (let skip = start; ; skip = Math.max(0, skip - this.size)) {
      const keys = await read(skip, this.size + 1);
      if (skip === 0 || keys.some((key) => tail.has(toKeyText(key))))
        return this.toWindow(keys, skip);
    }
  }
}
