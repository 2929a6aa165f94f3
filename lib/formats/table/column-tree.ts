import { LIMITS } from '../../core/limits';
import { notAcceptable } from '../../core/stack-traces';
import { type Dictionary, isDictionary } from '../../values/dictionary';
import type { TimeZone } from '../../values/scalars/time-zone';
import { TypedText } from '../../values/scalars/typed-text';
import { type Cell, type CellReader, createCellReader } from './cell';

/** The column key for a row that is not an object, such as a number. */
const SCALAR_KEY = 'value';

interface KeyNode {
  readonly children: Map<string, KeyNode>;
  /** Some row has a value other than an object or `null` at this key. */
  hasValue: boolean;
  /** The index of this key's column, or -1 if it has none. */
  index: number;
}

const createNode = (): KeyNode => ({ children: new Map(), hasValue: false, index: -1 });

export function isNested(value: unknown): value is Dictionary {
  return (
    isDictionary(value) &&
    !(value instanceof Date || value instanceof TypedText || JSON.isRawJSON(value))
  );
}

export function asRow(row: unknown): Dictionary {
  if (isNested(row)) return row;
  return row === null ? {} : { [SCALAR_KEY]: row };
}

/** Infers columns from rows: the union of their keys, with nested keys as dotted paths. */
export class ColumnTree {
  private readonly root = createNode();
  private readonly read: CellReader;
  private rowCount = 0;
  private valueCount = 0;

  /** `onUnknownKey` is called when a later row has a key that none of the added rows had. */
  constructor(
    zone: TimeZone,
    private readonly onUnknownKey: (key: string) => void,
  ) {
    this.read = createCellReader(undefined, zone);
  }

  add(rows: readonly unknown[]): void {
    this.rowCount += rows.length;
    for (const row of rows) this.addKeys(this.root, asRow(row));
  }

  buildLayout(): { columns: { key: string }[]; toCells(row: unknown): Cell[] } {
    const paths: string[][] = [];
    assignColumns(this.root, [], paths);
    assertNotSparse(this.rowCount, paths.length, this.valueCount);
    const blank = paths.map((): Cell => null);
    return {
      columns: toColumnKeys(paths).map((key) => ({ key })),
      toCells: (row) => {
        const cells = blank.slice();
        this.fillCells(cells, this.root, asRow(row));
        return cells;
      },
    };
  }

  private addKeys(parent: KeyNode, object: Dictionary): void {
    for (const key in object) {
      let node = parent.children.get(key);
      if (!node) parent.children.set(key, (node = createNode()));
      const value = object[key];
      this.valueCount++;
      if (isNested(value)) this.addKeys(node, value);
      else if (value !== null) node.hasValue = true;
    }
  }

  private fillCells(cells: Cell[], parent: KeyNode, object: Dictionary): void {
    for (const key in object) {
      const node = parent.children.get(key);
      const value = object[key];
      if (node && node.children.size > 0 && isNested(value)) this.fillCells(cells, node, value);
      else if (node && node.index >= 0) cells[node.index] = this.read(value);
      else if (value === null) continue;
      else if (!node) this.onUnknownKey(key);
      else {
        throw new TypeError(
          `${JSON.stringify(key)} is an object in the first rows and a value in a later one, which has no column. Name the columns in @Formats().`,
        );
      }
    }
  }
}

/** Gives each node that needs a column its index, and adds its path to `paths`. */
function assignColumns(parent: KeyNode, path: readonly string[], paths: string[][]): void {
  for (const [key, node] of parent.children) {
    const nodePath = [...path, key];
    if (node.hasValue || node.children.size === 0) node.index = paths.push(nodePath) - 1;
    assignColumns(node, nodePath, paths);
  }
}

/** Joins each path with dots. If two results collide, a key that contains a dot is written as `["a.b"]`. */
function toColumnKeys(paths: readonly string[][]): string[] {
  const counts = new Map<string, number>();
  for (const path of paths) counts.set(path.join('.'), (counts.get(path.join('.')) ?? 0) + 1);
  return paths.map((path) => {
    let columnKey = path.join('.');
    if (counts.get(columnKey) === 1 || !path.some((key) => key.includes('.'))) return columnKey;
    columnKey = path.map((key) => (key.includes('.') ? JSON.stringify([key]) : key)).join('.');
    while (counts.has(columnKey)) columnKey += '_';
    counts.set(columnKey, 1);
    return columnKey;
  });
}

/** Refuses rows with few keys in common: as a table, they would cost rows × columns mostly empty cells. */
function assertNotSparse(rows: number, columns: number, values: number): void {
  const blanks = rows * columns - values;
  if (blanks <= Math.max(LIMITS.blankCells, values * LIMITS.blankCellsPerValue)) return;
  throw notAcceptable(
    `These rows have few keys in common, and as a table they would have ${columns} columns that are nearly all empty. Ask for json.`,
  );
}
