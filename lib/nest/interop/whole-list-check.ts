import type { ArrayEffect, WatchedRows } from './watched-rows';

/** Detects, across batches, that an interceptor sorts or caps its rows, which is right only on the whole list. */
export class WholeListCheck {
  private isFirst = true;
  /** How many rows have gone into a `slice()`. */
  private slicedRows = 0;
  /** The interceptor has sliced a batch but kept every row, so it works in chunks and does not cap. */
  private worksInChunks = false;
  private lastSorted: { row: unknown } | undefined;
  /** The length of a batch that a `slice()` kept exactly, which may or may not be a cap. */
  private ambiguousLength: number | undefined;
  private hasVariedLength = false;

  /** Shortens one batch if need be: it takes two lengths to tell `slice(0, 500)` from `slice(0, rows.length)`. */
  limitBatchLength(length: number): number {
    if (this.hasVariedLength || this.ambiguousLength === undefined) return length;
    this.hasVariedLength = length > 1 || this.ambiguousLength > 1;
    return length === this.ambiguousLength ? Math.max(1, length - 1) : length;
  }

  /** Whether the outputs so far differ from what the interceptor would have made of their rows in one array. */
  isViolatedBy(watched: WatchedRows, output: readonly unknown[]): boolean {
    const effects = watched.effectsOn(output);
    const isShorter = output.length < watched.batch.length;
    const isFirstCut =
      this.isFirst &&
      isShorter &&
      watched.directEffects.some((effect) => effect.kind === 'removal' || dropsRows(effect));
    this.isFirst = false;
    return (
      isFirstCut ||
      this.isCapped(effects, isShorter) ||
      this.sortsBeforeLastBatch(effects) ||
      isReordered(watched, output)
    );
  }

  private isCapped(effects: readonly ArrayEffect[], isShorter: boolean): boolean {
    const cuts = effects.filter((effect) => effect.kind === 'cut');
    if (cuts.some(dropsRows)) {
      this.worksInChunks ||= !isShorter;
      return isShorter && !this.worksInChunks;
    }
    const [cut] = cuts.sort((a, b) => a.limit - b.limit);
    if (!cut || this.worksInChunks) return false;
    this.slicedRows += cut.length;
    if (cut.limit > cut.length) return this.slicedRows > cut.limit;
    this.ambiguousLength = cut.length;
    return false;
  }

  /** Whether this batch, though in order itself, starts with a row that sorts before the end of the previous one. */
  private sortsBeforeLastBatch(effects: readonly ArrayEffect[]): boolean {
    const sort = effects.findLast((effect) => effect.kind === 'sort');
    if (sort?.first === undefined) return false;
    const previous = this.lastSorted;
    this.lastSorted = { row: sort.last };
    return previous !== undefined && (sort.compare?.(sort.first, previous.row) ?? 0) < 0;
  }
}

function dropsRows(effect: ArrayEffect): boolean {
  return effect.kind === 'cut' && effect.limit < effect.length;
}

function isReordered(watched: WatchedRows, output: readonly unknown[]): boolean {
  const { batch, directEffects } = watched;
  const reorders = (effects: readonly ArrayEffect[]): boolean =>
    effects.some(({ kind }) => kind === 'reorder');
  const isSame =
    batch.length <= output.length && batch.every((row, index) => row === output[index]);
  if (isSame && batch.length > 1) return false;
  if (reorders(watched.effectsOn(output))) return true;
  if (isSame) return false;
  if (reorders(directEffects)) return true;
  const positions = new Map(batch.map((row, index) => [row, index]));
  if (positions.size < batch.length) return false;
  const order = output.flatMap((row) => positions.get(row) ?? []);
  return order.some((position, index) => position < (order[index - 1] ?? 0));
}
