import type { Outcome } from '../../core/outcome';
import { callToJson, isObject } from '../../values/visibility/visible';
import { mapChunksYielding } from '../../values/yielding';
import { createOptionsCheck, tableRules } from '../format-rules';
import type { Renderer, RenderInput } from '../renderer';
import { isNested } from '../table/column-tree';
import { buildTable, type Table } from '../table/table';

/** One long cell must not pad every other row to its length. */
const MAX_PADDING = 60;
const LINES_PER_TURN = 500;

/** For people and terminals: a list as a table, an object as `key: value` lines. */
export class TextRenderer implements Renderer {
  readonly format = 'text';
  readonly mediaTypes = ['text/plain'];
  readonly rendersErrors = true;
  readonly usesColumns = true;
  readonly check = createOptionsCheck(this.format, tableRules);

  render(input: RenderInput): string | AsyncIterable<string> {
    const { outcome } = input;
    if (outcome.errors.length > 0) return joinLines(describeError(outcome));
    const data = isObject(outcome.data) ? callToJson(outcome.data) : outcome.data;
    if (typeof data === 'string') return data.replace(/[^\P{Cc}\t\n\r]/gu, escapeControl);
    const hasKeys = [data]
      .flat()
      .some((row) => isObject(row) && isNested(callToJson(row)) && !ArrayBuffer.isView(row));
    return data === null ? '' : writeData(input, hasKeys);
  }
}

function joinLines(lines: readonly string[]): string {
  return lines.map((line) => `${line}\n`).join('');
}

function describeError({ status, message, errors, traceId }: Outcome): string[] {
  const entries = errors.map(
    ({ code, field, message: text }) =>
      `${code}: ${field === undefined ? '' : `${field}: `}${text}`,
  );
  return [`${status} ${message}`, ...entries, `trace: ${traceId}`].map(toOneLine);
}

async function* writeData(input: RenderInput, hasKeys: boolean): AsyncGenerator<string> {
  const { columns, batches } = await buildTable(input, { isOnePage: true });
  const rows: string[][] = [];
  const headers = columns.map(({ header }) => toOneLine(header));
  const widths = headers.map(({ length }) => length);
  for await (const batch of batches) {
    for (const cells of batch) {
      const texts = columns.map((column, index) => toOneLine(column.show(cells[index] ?? null)));
      for (const [index, { length }] of texts.entries())
        widths[index] = Math.max(widths[index] ?? 0, length);
      rows.push(texts);
    }
  }
  const { isList, columns: declared } = input.tableInput;
  if (!hasKeys && !declared) yield joinLines(rows.map((texts) => texts.join('')));
  else if (!isList)
    yield joinLines(headers.map((header, index) => `${header}: ${rows[0]?.[index]}`.trimEnd()));
  else yield* writeTable(columns, [headers, ...rows], widths);
}

async function* writeTable(
  columns: Table['columns'],
  rows: string[][],
  widths: number[],
): AsyncGenerator<string> {
  const pad = (text: string, index: number): string => {
    const { width, type, isNumeric } = columns[index] ?? {};
    const length = width ?? Math.min(MAX_PADDING, widths[index] ?? 0);
    return type && isNumeric ? text.padStart(length) : text.padEnd(length);
  };
  const toLine = (texts: string[]): string => texts.map(pad).join('  ').trimEnd();
  yield* mapChunksYielding(rows, LINES_PER_TURN, (chunk) => joinLines(chunk.map(toLine)));
}

/** Escapes control characters, so that a user's text cannot forge a line or control a terminal. */
function toOneLine(text: string): string {
  return text.replace(/\p{Cc}/gu, escapeControl);
}

function escapeControl(char: string): string {
  return char === '\n' ? '\\n' : `\\x${char.charCodeAt(0).toString(16).padStart(2, '0')}`;
}
