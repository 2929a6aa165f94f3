import { setImmediate as nextTurn } from 'node:timers/promises';
import { mapAll, type MaybePromise } from './maybe-promise';

/* These functions yield to the event loop while they work on a long list, so that other requests are served. */

const ITEMS_AT_ONCE = 2000;

/** Like {@link mapAll}. A short list is mapped at once, without yielding. */
export function mapYielding<T, R>(
  items: readonly T[],
  map: (item: T) => R | PromiseLike<R>,
): MaybePromise<R[]> {
  if (items.length <= ITEMS_AT_ONCE) return mapAll(items, map);
  return (async () => {
    const results: R[] = [];
    for (let at = 0; at < items.length; at += ITEMS_AT_ONCE) {
      await nextTurn();
      results.push(...(await mapAll(items.slice(at, at + ITEMS_AT_ONCE), map)));
    }
    return results;
  })();
}

/** Maps a list in chunks of `size` items, one chunk at a time. */
export async function* mapChunksYielding<T, R>(
  items: readonly T[],
  size: number,
  map: (chunk: T[]) => R,
): AsyncGenerator<R> {
  for (let at = 0; at < items.length; at += size) {
    if (at > 0) await nextTurn();
    yield map(items.slice(at, at + size));
  }
}

/** A stable merge sort. */
export async function sortYielding<T>(
  items: readonly T[],
  compare: (a: T, b: T) => number,
): Promise<T[]> {
  if (items.length <= ITEMS_AT_ONCE) return items.toSorted(compare);
  const middle = items.length >> 1;
  const left = await sortYielding(items.slice(0, middle), compare);
  const right = await sortYielding(items.slice(middle), compare);
  const merged: T[] = [];
  for (let l = 0, r = 0; merged.length < items.length;) {
    if (merged.length % (5 * ITEMS_AT_ONCE) === 0) await nextTurn();
    const isLeft =
      r === right.length || (l < left.length && compare(left[l] as T, right[r] as T) <= 0);
    merged.push((isLeft ? left[l++] : right[r++]) as T);
  }
  return merged;
}
