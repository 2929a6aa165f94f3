import type { SourceRelation } from '../../core/row-relations';
import type { RowKey } from '../../lists/source/orm-source';
import { toKeyText } from '../../lists/source/row-keys';
import { splitIntoChunks } from '../../values/chunks';
import { isObject } from '../../values/visibility/visible';

/** The keys from the list's row down to a related row's own. A key that is not known is `undefined`. */
export type KeyTrail = readonly (RowKey | undefined)[];

/** A related row. `raw` is anything that the source wants back when this row becomes a parent. */
export interface RelatedRow<Raw = never> {
  readonly row: unknown;
  readonly key: RowKey | undefined;
  readonly raw?: Raw;
  /** The relation's value, if it is not the usual list or row: a Prisma extension may return anything. */
  readonly wholeValue?: unknown;
}

/** The value that a parent already has in a relation, and the rows in that value. */
export interface LoadedRelation<Raw = never> {
  readonly value: unknown;
  readonly rows: readonly RelatedRow<Raw>[];
}

/** A parent whose related rows are wanted. `key` comes from {@link RelationFetcher.toParentKey}. */
export interface ParentRef {
  readonly key: RowKey;
  readonly trail: KeyTrail;
}

/** A parent's key, with one of its related rows. */
export type RelatedPair<Raw = never> = readonly [RowKey, RelatedRow<Raw>];

/** How a source reads one relation. {@link RelationLoader} does the rest. */
export interface RelationFetcher<Raw = never> {
  readonly isMany: boolean;
  readonly parentsPerFetch: number;
  /** Whether a row that several parents share must be a separate object under each. */
  readonly copiesSharedRows?: boolean;
  /** Finds a relation of the related rows. */
  relation(name: string): RelationFetcher<Raw> | undefined;
  /** Reads the key of a parent that the source has not tracked. */
  readUntrackedKey?(parent: object): RowKey | undefined;
  /** Finds what the handler's own query has loaded. That value is kept, since the handler's conditions chose it. */
  findLoaded(parent: object, raw?: Raw): LoadedRelation<Raw> | undefined;
  /** Builds the key by which `fetch` finds a parent. Throws if the trail lacks a key that is needed. */
  toParentKey(trail: KeyTrail, parent: object): RowKey;
  /** Counts each parent's rows before any is fetched, for a source whose `fetch` cannot stop at a limit. */
  count?(parents: readonly ParentRef[]): Promise<(readonly [RowKey, number])[]>;
  /** Reads the rows of distinct parents. May return `undefined` if there are more than `limit`. */
  fetch(parents: readonly ParentRef[], limit: number): Promise<RelatedPair<Raw>[] | undefined>;
}

/** Loads the relations of the rows at one depth of an include. */
export class RelationLoader<Raw = never> {
  private readonly tracked = new WeakMap<object, { trail: KeyTrail; raw?: Raw }>();

  constructor(private readonly findFetcher: (name: string) => RelationFetcher<Raw> | undefined) {}

  /** Remembers a row's keys when it is read, since the row itself may lack them or have them rounded. */
  track(row: unknown, trail: KeyTrail, raw?: Raw): void {
    if (isObject(row)) this.tracked.set(row, { trail, raw });
  }

  relation(name: string): SourceRelation | undefined {
    const fetcher = this.findFetcher(name);
    if (!fetcher) return undefined;
    const below = new RelationLoader((next) => fetcher.relation(next));
    return {
      relation: (next) => below.relation(next),
      load: (parents, limit) => this.load(fetcher, below, parents, Math.max(0, limit)),
    };
  }

  private async load(
    fetcher: RelationFetcher<Raw>,
    below: RelationLoader<Raw>,
    parents: readonly object[],
    limit: number,
  ): Promise<unknown[]> {
    const missing: (ParentRef & { at: number })[] = [];
    const values = parents.map((parent, at) => {
      const tracked = this.tracked.get(parent);
      const trail = tracked?.trail ?? [fetcher.readUntrackedKey?.(parent)];
      const loaded = fetcher.findLoaded(parent, tracked?.raw);
      if (!loaded) missing.push({ at, trail, key: fetcher.toParentKey(trail, parent) });
      for (const { row, key, raw } of loaded?.rows ?? []) below.track(row, [...trail, key], raw);
      return loaded?.value;
    });
    if (missing.length === 0) return values;

    const found = await fetchByParent(fetcher, missing, limit);
    // A list of `limit + 1` holes makes the transformer refuse the request, without the rows being read.
    if (!found) return parents.map((_, at) => Object.assign([], { length: at ? 0 : limit + 1 }));
    const { isMany, copiesSharedRows } = fetcher;
    for (const parent of missing) {
      const related = [...(found.get(toGroupKey(parent.key)) ?? [])];
      const rows = related.map(({ row, key, raw }) => {
        const needsCopy = copiesSharedRows && isObject(row) && below.tracked.has(row);
        const own = needsCopy ? shallowCopy(row) : row;
        below.track(own, [...parent.trail, key], raw);
        return own;
      });
      values[parent.at] = related[0]?.wholeValue ?? (isMany ? rows : (rows[0] ?? null));
    }
    return values;
  }
}

/** Fetches each parent's rows, chunk by chunk. Returns `undefined` if there are more than `limit` in all. */
async function fetchByParent<Raw>(
  fetcher: RelationFetcher<Raw>,
  parents: readonly ParentRef[],
  limit: number,
): Promise<Map<string, Set<RelatedRow<Raw>>> | undefined> {
  const distinct = new Map(parents.map((parent) => [toGroupKey(parent.key), parent]));
  const chunks = splitIntoChunks([...distinct.values()], fetcher.parentsPerFetch);
  if (fetcher.count) {
    const counts = new Map<string, number>();
    for (const chunk of chunks)
      for (const [key, count] of await fetcher.count(chunk)) counts.set(toGroupKey(key), count);
    const total = parents.reduce((sum, { key }) => sum + (counts.get(toGroupKey(key)) ?? 0), 0);
    if (total > limit) return undefined;
  }

  const found = new Map<string, Set<RelatedRow<Raw>>>();
  let left = limit;
  for (const chunk of chunks) {
    const pairs = await fetcher.fetch(chunk, left);
    if (!pairs) return undefined;
    const groups = new Map(chunk.map(({ key }) => [toGroupKey(key), new Set<RelatedRow<Raw>>()]));
    for (const [key, row] of pairs) groups.get(toGroupKey(key))?.add(row);
    for (const [key, rows] of groups) {
      found.set(key, rows);
      left -= rows.size;
    }
    if (left < 0) return undefined;
  }
  return found;
}

/** Treats `1` and `'1'` as equal: a key that was read from an entity has a number where the database gives text. */
function toGroupKey(key: RowKey): string {
  return toKeyText(key.map((part) => (typeof part === 'number' ? String(part) : part)));
}

function shallowCopy(row: object): object {
  const prototype = Object.getPrototypeOf(row) as object;
  return Object.create(prototype, Object.getOwnPropertyDescriptors(row)) as object;
}
