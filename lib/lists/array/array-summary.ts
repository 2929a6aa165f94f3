import { isNumeric } from '../../core/value-type';
import { countDecimals, ExactSum, padDecimal, toDecimalText } from '../../values/scalars/decimal';
import { mapYielding, sortYielding } from '../../values/yielding';
import type { Aggregate, ValueCount } from '../source/built-in-source';
import { type ArrayColumn, compareStored, type StoredValue, toStored } from './array-values';

/** A value as it is compared, and as it is shown. */
interface ColumnValue {
  readonly stored: StoredValue;
  readonly shown: unknown;
}

export async function aggregateRows(
  rows: readonly unknown[],
  fn: Aggregate['fn'],
  column: ArrayColumn,
): Promise<unknown> {
  const sum = new ExactSum();
  const sign = fn === 'max' ? -1 : 1;
  let count = 0;
  let extreme: ColumnValue | undefined;
  await mapYielding(rows, (row) => {
    for (const value of readValues(row, column)) {
      if (value.stored === null) continue;
      count++;
      if (fn === 'sum') sum.add(toDigits(value));
      else if (!extreme || sign * compareStored(value.stored, extreme.stored, column.type) < 0)
        extreme = value;
    }
  });
  if (fn === 'count') return count;
  return fn === 'sum' && count > 0 ? sum.toString() : (extreme?.shown ?? null);
}

export async function countRowsBy(
  rows: readonly unknown[],
  column: ArrayColumn,
  limit: number,
): Promise<ValueCount[]> {
  const groups = new Map<string | null, ColumnValue & { count: number; lastRow: number }>();
  let rowIndex = 0;
  await mapYielding(rows, (row) => {
    rowIndex++;
    for (const value of readValues(row, column)) {
      const key = value.stored === null ? null : String(value.stored);
      const group = groups.getOrInsertComputed(key, () => ({ ...value, count: 0, lastRow: 0 }));
      // A row that has a value twice counts once.
      if (group.lastRow !== rowIndex) group.count++;
      group.lastRow = rowIndex;
    }
  });
  const sorted = await sortYielding(
    [...groups.values()],
    (a, b) => b.count - a.count || compareStored(a.stored, b.stored, column.type),
  );
  return sorted.slice(0, limit).map(({ shown, count }) => ({ value: shown, count }));
}

function readValues(row: unknown, column: ArrayColumn): ColumnValue[] {
  const { type, isInferred } = column;
  return column.read(row).map((raw) => {
    const stored = toStored(raw, column);
    if (stored === null) return { stored, shown: null };
    if (isInferred || isNumeric(type)) return { stored, shown: raw };
    return { stored, shown: type === 'datetime' ? new Date(stored as string) : stored };
  });
}

/** A number's digits, with the zeros at the end of a text such as `10.50`, so that a sum of prices shows its cents. */
function toDigits({ stored, shown }: ColumnValue): string {
  const text = JSON.isRawJSON(shown) ? shown.rawJSON : shown;
  const written = typeof text === 'string' ? toDecimalText(text) : undefined;
  return padDecimal(String(stored), countDecimals(written ?? ''));
}
