import { inspect } from 'node:util';

type RowComparator = (a: unknown, b: unknown) => number;

/** The effect of an array method whose result depends on the whole list, and so may be wrong for one batch. */
export type ArrayEffect =
  | { kind: 'reorder' }
  /** A sort that moved no row. */
  | { kind: 'sort'; compare: RowComparator | undefined; first: unknown; last: unknown }
  /** A slice or splice that keeps at most `limit` rows, of an array that had `length`. */
  | { kind: 'cut'; limit: number; length: number }
  /** `splice(index, 1)`, which may be part of a filter and not a cap. */
  | { kind: 'removal' };

const IN_PLACE = ['sort', 'reverse', 'splice'] as const;
const COPYING = ['slice', 'toSorted', 'toReversed', 'map', 'filter', 'flatMap', 'concat'] as const;
const METHODS = [...IN_PLACE, ...COPYING];

/** Records what an interceptor does with a batch. `rows` is a real array, since `structuredClone` rejects a Proxy. */
export class WatchedRows {
  readonly rows: unknown[];
  /** The effects of the methods that were called on `rows` itself, whatever became of their results. */
  readonly directEffects: ArrayEffect[] = [];
  /** For `rows` and each array derived from it, the effects that went into that array. */
  private readonly effects = new Map<readonly unknown[], ArrayEffect[]>();
  private wasRowRead = false;

  constructor(
    readonly batch: readonly unknown[],
    private watchesReads: boolean,
  ) {
    this.rows = watchesReads ? [] : [...batch];
    if (watchesReads) this.watchReads();
    this.watchMethods(this.rows, []);
  }

  /** Stops recording. Returns whether a row was read, added or removed, or would have been in a longer list. */
  stop(): boolean {
    this.unwatchReads();
    for (const array of this.effects.keys())
      for (const name of METHODS) Reflect.deleteProperty(array, name);
    Reflect.deleteProperty(this.rows, inspect.custom);
    const isChanged =
      this.rows.length !== this.batch.length || this.effectsOn(this.rows).length > 0;
    return this.wasRowRead || isChanged;
  }

  /** The effects behind an output. One that cannot be traced, as after a spread, is assumed to have all direct ones. */
  effectsOn(output: readonly unknown[]): readonly ArrayEffect[] {
    return this.effects.get(output) ?? this.directEffects;
  }

  private watchMethods(array: unknown[], effects: ArrayEffect[]): void {
    this.effects.set(array, effects);
    for (const name of METHODS) {
      defineHidden(array, name, (...args: unknown[]): unknown => {
        const before = /sort/i.test(name) ? [...array] : undefined;
        const { length } = array;
        const result = Reflect.apply(Array.prototype[name], array, args) as unknown[];
        const onResult = before
          ? [toSortEffect(before, result, args[0] as RowComparator | undefined)]
          : findEffects(name, args, length, result.length);
        const onArray = name === 'splice' ? findSpliceEffects(args, length) : [];
        if (array === this.rows) this.directEffects.push(...onResult, ...onArray);
        if (result === array) effects.push(...onResult);
        else this.watchMethods(result, [...effects, ...onResult]);
        effects.push(...onArray);
        return result;
      });
    }
  }

  private watchReads(): void {
    const { rows, batch } = this;
    for (const index of batch.keys()) {
      Object.defineProperty(rows, index, {
        enumerable: true,
        configurable: true,
        get: () => this.recordRead()[index],
        set: (row: unknown) => {
          this.recordRead()[index] = row;
        },
      });
    }
    defineHidden(rows, inspect.custom, () => batch);
  }

  /** Returns the rows, which are plain elements from now on. */
  private recordRead(): unknown[] {
    this.wasRowRead = true;
    this.unwatchReads();
    return this.rows;
  }

  private unwatchReads(): void {
    if (!this.watchesReads) return;
    this.watchesReads = false;
    for (const [index, value] of this.batch.entries()) {
      if (index in this.rows) Reflect.defineProperty(this.rows, index, { value, writable: true });
    }
  }
}

function defineHidden(array: unknown[], key: string | symbol, value: unknown): void {
  Object.defineProperty(array, key, { value, configurable: true, writable: true });
}

function toSortEffect(before: unknown[], after: unknown[], compare?: RowComparator): ArrayEffect {
  return before.every((row, index) => row === after[index])
    ? { kind: 'sort', compare, first: after[0], last: after.at(-1) }
    : { kind: 'reorder' };
}

/** The effects on the array that a method returns. */
function findEffects(name: string, args: unknown[], length: number, kept: number): ArrayEffect[] {
  if (/reverse/i.test(name)) return [{ kind: 'reorder' }];
  if (name !== 'slice' && name !== 'splice') return [];
  const [start = 0, end = Infinity] = args as (number | undefined)[];
  if (name === 'splice' && end === 1) return [{ kind: 'removal' }];
  const limit = kept < length ? kept : start < 0 ? -start : Number(end);
  return limit < Infinity ? [{ kind: 'cut', limit, length }] : [];
}

/** The effects on the array that `splice()` was called on. */
function findSpliceEffects(args: unknown[], length: number): ArrayEffect[] {
  const [start = 0, count = Infinity] = args as (number | undefined)[];
  if (count === 0) return [];
  return count > 1 && start >= 0 && start + count >= length
    ? [{ kind: 'cut', limit: start, length }]
    : [{ kind: 'removal' }];
}
