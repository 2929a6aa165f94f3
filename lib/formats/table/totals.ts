import { logger } from '../../core/logger';
import { type Cell, isNumberCell } from './cell';
import type { ColumnDefinition } from './column';
import { ColumnSum } from './column-sum';

interface ColumnTotal {
  readonly index: number;
  readonly sum: ColumnSum;
  hasNumber: boolean;
  /** How many cells and parts of cells are neither a number nor empty. */
  others: number;
  /** How many of the `others` are joined cells, whose parts have been added one by one. */
  joined: number;
}

/** Sums the columns that have a `total`, as their rows pass. */
export class Totals {
  private readonly totals: ColumnTotal[];
  private hasRows = false;

  constructor(private readonly columns: readonly ColumnDefinition[]) {
    this.totals = columns.flatMap(({ total }, index) =>
      total ? { index, sum: new ColumnSum(), hasNumber: false, others: 0, joined: 0 } : [],
    );
  }

  add(rows: readonly Cell[][]): void {
    this.hasRows ||= rows.length > 0;
    for (const total of this.totals) for (const cells of rows) addCell(total, cells[total.index]);
  }

  /** Adds the values of a cell that {@link add} will see only as their joined text. */
  addJoined(index: number, parts: readonly Cell[]): void {
    const total = this.totals.find((each) => each.index === index);
    if (!total) return;
    total.joined++;
    for (const part of parts) addCell(total, part);
  }

  /** Builds the row of totals, unless no column has one. The label goes in the first column without `total`. */
  toRow(label: string, route: string): Cell[] | undefined {
    const labelIndex = this.columns.findIndex(({ total }) => !total);
    const cells = this.columns.map((_, index): Cell => (index === labelIndex ? label : null));
    for (const { index, sum, hasNumber, others, joined } of this.totals) {
      // The sum of no rows is 0. Rows without any number have an unknown sum, as when a transformer hides the field.
      if (hasNumber || !this.hasRows)
        cells[index] = joined > 0 ? { ...sum.toCell(), hasJoinedAddends: true } : sum.toCell();
      if (others > joined)
        logger.warn(
          `${route}: the total of "${this.columns[index]?.key}" leaves out ${others - joined} values that are not numbers.`,
        );
    }
    return cells.some(isNumberCell) ? cells : undefined;
  }
}

function addCell(total: ColumnTotal, cell: Cell | undefined): void {
  if (isNumberCell(cell)) {
    total.sum.add(cell);
    total.hasNumber = true;
  } else if (cell !== null && cell !== '') total.others++;
}
