import { LIMITS } from '../../core/limits';
import { splitIntoChunks } from '../../values/chunks';
import type { KeyedRow, RowKey } from './orm-source';

/** Turns a key into text for a Map or a Set. Two keys of the same fields have the same text if they are equal. */
export function toKeyText(key: RowKey): string {
  // Most keys have one field, and an export looks up a million of them.
  const only = key.length === 1 ? key[0] : undefined;
  return typeof only === 'number' || (typeof only === 'string' && only[0] !== '[')
    ? `${only}`
    : JSON.stringify(key);
}

export function distinctKeys(keys: readonly RowKey[]): RowKey[] {
  return [...new Map(keys.map((key) => [toKeyText(key), key])).values()];
}

/** Sorts rows into the order of `keys`. A key whose row is gone is skipped. */
export function orderByKeys<Row>(
  keys: readonly RowKey[],
  found: readonly KeyedRow<Row>[],
  sharedKeyError: () => Error,
): Row[] {
  const byKey = new Map<string, Row>();
  for (const { key, row } of found) byKey.set(toKeyText(key), row);
  if (byKey.size < found.length) throw sharedKeyError();
  return keys.map((key) => byKey.get(toKeyText(key))).filter((row) => row !== undefined);
}

/** Holds an export's keys as JSON outside the heap. As arrays, a million keys would take 100 MB of heap. */
export class PackedKeys implements Iterable<RowKey[]> {
  private readonly chunks: Buffer[] = [];

  static of<T>(items: readonly T[], getKey: (item: T) => RowKey): PackedKeys {
    const packed = new PackedKeys();
    for (const chunk of splitIntoChunks(items, LIMITS.exportBatchRows))
      packed.addJson(JSON.stringify(chunk.map(getKey)));
    return packed;
  }

  /** Adds a chunk: a JSON array of keys. */
  addJson(json: string): void {
    this.chunks.push(Buffer.from(json));
  }

  /** Yields each chunk once, and releases it. */
  *[Symbol.iterator](): Generator<RowKey[]> {
    for (let chunk = this.chunks.shift(); chunk; chunk = this.chunks.shift())
      yield JSON.parse(chunk.toString()) as RowKey[];
  }
}
