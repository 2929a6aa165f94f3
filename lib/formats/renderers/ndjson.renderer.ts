import { toPlain } from '../../values/visibility/plain-value';
import { createOptionsCheck } from '../format-rules';
import type { Renderer, RenderInput } from '../renderer';

export class NdjsonRenderer implements Renderer {
  readonly format = 'ndjson';
  readonly mediaTypes = ['application/x-ndjson'];
  readonly streams = true;
  readonly exportsAllRows = true;
  readonly check = createOptionsCheck(this.format, {});

  async *render({ tableInput }: RenderInput): AsyncGenerator<string> {
    const toPlainRows = (rows: unknown[]): unknown[] =>
      toPlain(rows, { sharesRows: true }) as unknown[];
    for await (const batch of tableInput.batches(toPlainRows))
      yield batch.map((row) => `${JSON.stringify(row)}\n`).join('');
  }
}
