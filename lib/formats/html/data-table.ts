import { Markup, markup } from '../../values/text/markup';
import type { SortControl } from '../list-controls';
import { type Cell, isNumberCell } from '../table/cell';
import type { TableColumn } from '../table/table';
import { ColumnMeasure } from './column-sizes';
import { buildTableStyle } from './table-style';

type ShownColumn = Pick<TableColumn, 'header' | 'isNumeric' | 'width' | 'show'>;

/** Writes a table's rows as they come, and then the style that fits them. */
export class DataTable<Column extends ShownColumn> {
  private readonly measures: ColumnMeasure[];
  private readonly batches: Markup[] = [];
  private foot: Markup | undefined;

  constructor(private readonly columns: readonly Column[]) {
    this.measures = columns.map((column) => new ColumnMeasure(column));
  }

  addRows(rows: readonly (readonly Cell[])[]): void {
    this.batches.push(new Markup(rows.map((cells) => this.renderRow(cells, false).text).join('')));
  }

  addTotals(cells: readonly Cell[]): void {
    this.foot = markup`<tfoot>${this.renderRow(cells, true)}</tfoot>`;
  }

  /** The table is a named stop of the keyboard, since it may have to be scrolled. */
  render(name: string, findSort?: (column: Column) => SortControl | undefined): Markup {
    const head = this.columns.map((column) => renderHeader(column, findSort?.(column)));
    return markup`<div class="rows" role="region" aria-label="${name}" tabindex="0"><table><thead><tr>${head}</tr></thead><tbody>${this.batches}</tbody>${this.foot}</table></div>`;
  }

  buildStyle(): Markup {
    return buildTableStyle(this.measures.map((measure) => measure.toSize()));
  }

  private renderRow(cells: readonly Cell[], isBold: boolean): Markup {
    const rendered = this.columns.map((column, index) => {
      const cell = cells[index] ?? null;
      const text = column.show(cell);
      this.measures[index]?.add(cell, text, isBold);
      const kind = isNumberCell(cell) ? 'number' : typeof cell === 'object' && cell && 'time';
      return markup`<td${kind && markup` class="${kind}"`}>${text}</td>`;
    });
    return markup`<tr>${rendered}</tr>\n`;
  }
}

function renderHeader({ header, isNumeric, width }: ShownColumn, sort?: SortControl): Markup {
  const order = sort?.direction && markup` aria-sort="${sort.direction}ending"`;
  const size = width && markup` style="width:${width}ch"`;
  return markup`<th scope="col"${isNumeric && markup` class="number"`}${order}${size}>${sort ? markup`<a href="${sort.url}">${header}</a>` : header}</th>`;
}
