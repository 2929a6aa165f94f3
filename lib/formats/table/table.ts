import { setImmediate as nextTurn } from 'node:timers/promises';
import { LIMITS } from '../../core/limits';
import { logger } from '../../core/logger';
import { notAcceptable } from '../../core/stack-traces';
import { isNumeric } from '../../core/value-type';
import { UTC } from '../../values/scalars/time-zone';
import type { RenderInput } from '../renderer';
import { type Cell, isNumberCell } from './cell';
import { type ColumnDefinition, toColumnDefinition } from './column';
import { ColumnTree } from './column-tree';
import { createCellFormatter } from './display';
import { buildDeclaredLayout, type TableLayout } from './layouts';
import { type LookaheadSize, readLookahead } from './lookahead';
import { Totals } from './totals';

/** A column of a `Table`, with its header translated. */
export interface TableColumn extends Omit<ColumnDefinition, 'value'> {
  /** The header, in the response's language. */
  readonly header: string;
  /** Whether the column holds numbers, judged by its `type` or else by its first rows. */
  readonly isNumeric: boolean;
  /** Formats a cell for people to read, in the format's locale or else the response's. */
  show(cell: Cell): string;
}

/** A response's rows, with each cell read and typed once. */
export interface Table {
  /** The columns, in order. */
  readonly columns: readonly TableColumn[];
  /** The first rows, for choosing column widths. `batches` yields them too. */
  readonly sample: readonly (readonly Cell[])[];
  /** All rows, in batches. They can be iterated only once. */
  readonly batches: AsyncIterable<readonly (readonly Cell[])[]>;
  /** The row of sums, if a column has a total. A column whose rows hold no number has none. Call it after the last batch. */
  totals(): readonly Cell[] | undefined;
}

interface BuildTableOptions {
  /** How many streamed rows to wait for, however long they take, before columns are inferred. */
  readonly headerMinRows?: number;
  /** The output is built in memory as one page, so `LIMITS.pageCells` applies. */
  readonly isOnePage?: boolean;
  readonly hasTotals?: boolean;
}

/** How many cells are built between yields to the event loop. This bounds memory and other requests' delay. */
const CELLS_PER_TURN = 10_000;

/**
 * The table that csv, xlsx, pdf, html and text write, for a renderer of your own.
 * @example const { columns, batches } = await tableOf(input);
 */
export function tableOf(input: RenderInput): Promise<Table> {
  return buildTable(input, { hasTotals: true });
}

export async function buildTable(input: RenderInput, options: BuildTableOptions): Promise<Table> {
  const { tableInput } = input;
  const { route, rowCount } = tableInput;
  const source = tableInput.batches()[Symbol.asyncIterator]();
  const declared = tableInput.columns?.map(toColumnDefinition);
  const { rows: ahead, rest } = await readLookahead(source, chooseLookaheadSize(input, options));
  const totals = new Totals((options.hasTotals && declared) || []);
  const layout = declared
    ? buildDeclaredLayout(declared, input, (index, parts) => totals.addJoined(index, parts))
    : await inferLayout(ahead, input);
  const columnCount = layout.columns.length;
  if (options.isOnePage && (rowCount ?? 0) * columnCount > LIMITS.pageCells) {
    throw notAcceptable(
      `This table has more than ${LIMITS.pageCells} cells, which is the limit for one page. Ask for fewer rows, or for csv or json.`,
    );
  }

  const rowsPerTurn = Math.ceil(CELLS_PER_TURN / Math.max(1, columnCount));
  const toCells = (rows: unknown[]): Cell[][] => {
    const cells = rows.map((row) => layout.toCells(row));
    totals.add(cells);
    return cells;
  };
  const first = toCells(ahead.splice(0, rowsPerTurn));
  async function* batches(): AsyncGenerator<Cell[][]> {
    yield first;
    for (let at = 0; at < ahead.length; at += rowsPerTurn) {
      if (at > 0) await nextTurn();
      const cells = toCells(ahead.slice(at, at + rowsPerTurn));
      // Release written rows, or a slow client would keep the whole lookahead in memory.
      ahead.fill(undefined, at, at + rowsPerTurn);
      yield cells;
    }
    // This loop repeats `mapChunksYielding` on purpose: a further generator slows a CSV export measurably.
    for await (const batch of rest) {
      for (let at = 0; at < batch.length; at += rowsPerTurn) {
        if (at > 0) await nextTurn();
        yield toCells(batch.slice(at, at + rowsPerTurn));
      }
    }
    layout.finish?.();
  }
  const sample = first.slice(0, LIMITS.sampleRows);
  return {
    columns: resolveColumns(layout, sample, input),
    sample,
    batches: batches(),
    totals: () => totals.toRow(translateTotalsLabel(input), route),
  };
}

function translateTotalsLabel(input: RenderInput): string {
  return describePageRange(input)
    ? input.tableInput.translate('table.pageTotal', 'Page total')
    : input.tableInput.translate('table.total', 'Total');
}

function chooseLookaheadSize(input: RenderInput, options: BuildTableOptions): LookaheadSize {
  const { columns, rowCount } = input.tableInput;
  const isStreamed = rowCount === undefined;
  const exactly = (rows: number): LookaheadSize => ({ minRows: rows, maxRows: rows, isStreamed });
  if (columns) return exactly(Math.min(rowCount ?? 1, LIMITS.sampleRows));
  if (!isStreamed) return exactly(rowCount);
  const minRows = options.headerMinRows ?? LIMITS.headerMinRows;
  // A HEAD response has no body, so more rows would be read for nothing.
  if (input.context.request.method === 'HEAD') return exactly(minRows);
  return { minRows, maxRows: LIMITS.headerRows, isStreamed };
}

async function inferLayout(rows: unknown[], input: RenderInput): Promise<TableLayout> {
  const { name, tableInput } = input;
  const count = tableInput.rowCount ?? Math.min(rows.length, LIMITS.headerRows);
  let hasWarned = false;
  const tree = new ColumnTree(tableInput.zone, (key) => {
    if (hasWarned) return;
    hasWarned = true;
    logger.warn(
      `The export "${name}" leaves out the key ${JSON.stringify(key)}, which none of its first ` +
        `${count} rows has. Name the columns in @Formats().`,
    );
  });
  for (let at = 0; at < count; at += LIMITS.batchRows) {
    if (at > 0) await nextTurn();
    tree.add(rows.slice(at, Math.min(count, at + LIMITS.batchRows)));
  }
  return tree.buildLayout();
}

function resolveColumns(layout: TableLayout, sample: Cell[][], input: RenderInput): TableColumn[] {
  const { columns, joiners } = layout;
  const { tableInput, outcome } = input;
  // Without a locale, a time zone or a column type, the values are shown unformatted.
  const isFormatted = tableInput.zone !== UTC || columns.some(({ type }) => type);
  const locale = tableInput.locale ?? (isFormatted ? outcome.locale : undefined);
  const createShow = (column: ColumnDefinition, index: number): TableColumn['show'] => {
    const show = createCellFormatter(column, locale);
    return joiners?.get(index)?.showEach(show) ?? show;
  };
  return columns.map((column, index) => ({
    ...column,
    header:
      column.header === undefined ? column.key : tableInput.translate(column.header, column.header),
    isNumeric: column.type
      ? isNumeric(column.type)
      : sample.some((cells) => isNumberCell(cells[index])),
    show: createShow(column, index),
  }));
}

/** "Rows 1–20 of 3,012", if the rows are only a part of their list. */
export function describePageRange(input: RenderInput): string | undefined {
  // Not destructured in the signature: the declaration file would then name an internal member.
  const { tableInput, outcome } = input;
  const { pagination, locale } = outcome;
  if (!pagination) return undefined;
  const { from, to, total, links } = pagination;
  if (!links.next && !links.prev) return undefined;
  if (!from || !to) return tableInput.translate('table.part', 'This is one page of a longer list.');
  const [first, last, all] = [from, to, total].map((count) =>
    count?.toLocaleString(tableInput.locale ?? locale),
  );
  const range = { from: first, to: last };
  if (!all) return tableInput.translate('table.rows', `Rows ${first}–${last}`, range);
  const fallback = `Rows ${first}–${last} of ${all}`;
  return tableInput.translate('table.rowsOf', fallback, { ...range, total: all });
}
