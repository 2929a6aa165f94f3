import type { ResponseContext } from '../../core/response-context';
import type { Dictionary } from '../../values/dictionary';
import { ignoreRejection, isPromise } from '../../values/maybe-promise';
import { toBase64, toPlain } from '../../values/visibility/plain-value';
import type { RenderInput } from '../renderer';
import { type Cell, createCellReader } from './cell';
import { CellJoiner } from './cell-joiner';
import type { ColumnDefinition } from './column';
import { asRow } from './column-tree';
import { createKeyReader, ListedValues } from './key-reader';

export interface TableLayout {
  readonly columns: readonly ColumnDefinition[];
  /** By a column's index, the joiner of each column whose key may lead through a list. */
  readonly joiners?: ReadonlyMap<number, CellJoiner>;
  toCells(row: unknown): Cell[];
  /** Called after the last row. */
  finish?(): void;
}

/** The `toPlain()` options for a table's rows. */
export const TABLE_PLAIN_OPTIONS = {
  keepDates: true,
  keepTypedText: true,
  sharesRows: true,
  bytes: toBase64,
};

/** The layout for columns that the app has declared, in `@Columns()` or `@Formats()`. */
export function buildDeclaredLayout(
  columns: readonly ColumnDefinition[],
  { tableInput, context }: RenderInput,
  onJoined: (index: number, parts: readonly Cell[]) => void,
): TableLayout {
  const isFound = columns.map((column) => column.value !== undefined);
  const hasComputed = isFound.includes(true);
  const joiners = new Map<number, CellJoiner>();
  let hasRows = false;
  const readers = columns.map((column, index) => {
    const toCell = createCellReader(column.type, tableInput.zone);
    if (column.value)
      return (_row: Dictionary, visible: object) => toCell(computeCell(column, visible, context));
    const read = createKeyReader(column.key);
    const joiner =
      column.key.includes('.') && new CellJoiner(toCell, (parts) => onJoined(index, parts));
    if (joiner) joiners.set(index, joiner);
    return (row: Dictionary) => {
      const value = read(row);
      if (value !== undefined) isFound[index] = true;
      return joiner && value instanceof ListedValues ? joiner.join(value.values) : toCell(value);
    };
  });
  return {
    columns,
    joiners,
    toCells(item) {
      const row = asRow(item);
      hasRows = true;
      const visible = hasComputed
        ? (toPlain(row, { keepDates: true, unwrapsRawNumbers: true }) as object)
        : row;
      return readers.map((read) => read(row, visible));
    },
    finish() {
      for (const { key } of columns.filter((_, index) => hasRows && !isFound[index])) {
        tableInput.warn(
          `no row has the key ${JSON.stringify(key)}, so its column is empty. Correct it, or have the transformer give it.`,
        );
      }
    },
  };
}

function computeCell(column: ColumnDefinition, row: object, context: ResponseContext): unknown {
  const value = column.value?.(row, context);
  if (typeof value === 'string') return value;
  if (!isPromise(value)) return toPlain(value, TABLE_PLAIN_OPTIONS);
  ignoreRejection(value);
  throw new TypeError(
    `The value() of the column "${column.key}" is async. Compute it in a transformer instead.`,
  );
}
