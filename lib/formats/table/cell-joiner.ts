import { type Cell, type CellReader, cellText } from './cell';

const SEPARATOR = ', ';

/** Puts the several values of a column such as `tags.name` in one cell, as their exact texts. */
export class CellJoiner {
  private hasJoined = false;
  /** Some value has the separator in its own text, so a joined cell cannot be taken apart again. */
  private isAmbiguous = false;

  /** `onJoined` gets the parts of each cell that has more than one. */
  constructor(
    private readonly toCell: CellReader,
    private readonly onJoined: (parts: readonly Cell[]) => void,
  ) {}

  /** A single value keeps its type. */
  join(values: readonly unknown[]): Cell {
    const parts = values.map(this.toCell);
    this.isAmbiguous ||= parts.some((part) => typeof part === 'string' && part.includes(SEPARATOR));
    if (parts.length <= 1) return parts[0] ?? null;
    this.hasJoined = true;
    this.onJoined(parts);
    return parts.map(cellText).join(SEPARATOR);
  }

  /** Extends a column's `show()`, so that it formats each number or time in a joined cell. */
  showEach(show: (cell: Cell) => string): (cell: Cell) => string {
    return (cell) => {
      if (typeof cell !== 'string' || !this.hasJoined || this.isAmbiguous) return show(cell);
      return cell
        .split(SEPARATOR)
        .map((text) => show(this.toCell(text)))
        .join(SEPARATOR);
    };
  }
}
