import { randomUUID } from 'node:crypto';
import { rules } from '../../core/checks/option-rules';
import { stringifyJson } from '../../values/visibility/plain-value';
import { INTERNAL_ABILITIES } from '../abilities';
import { createOptionsCheck } from '../format-rules';
import type { FormatOptions, Rendered, Renderer, RenderInput } from '../renderer';

const optionRules = { indent: rules.integer(0, 10), escapeHtml: rules.boolean };

function writeJson(value: unknown, { indent, escapeHtml }: FormatOptions): string {
  return applyHtmlEscapes(stringifyJson(value, indent), escapeHtml);
}

function applyHtmlEscapes(json: string, escapeHtml: boolean | undefined): string {
  if (!escapeHtml) return json;
  return json.replace(
    /[<>&\u2028\u2029]/g,
    (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

export class JsonRenderer implements Renderer {
  readonly format = 'json';
  readonly mediaTypes = ['application/json'];
  readonly streams = true;
  readonly rendersErrors = true;
  readonly [INTERNAL_ABILITIES] = { isJson: true, serialize: writeJson, writesRawNumbers: true };
  readonly check = createOptionsCheck(this.format, optionRules);

  render(input: RenderInput): Rendered {
    return input.rows.streamed ? this.stream(input) : writeJson(input.body, input.options);
  }

  private async *stream({ body, rows, options }: RenderInput): AsyncGenerator<string> {
    const marker = randomUUID();
    const markRows = (_key: string, value: unknown): unknown => (value === rows ? marker : value);
    const frame = JSON.stringify(body, markRows, options.indent);
    const [before, after] = applyHtmlEscapes(frame, options.escapeHtml).split(`"${marker}"`);
    let opening: string | undefined = `${before}[`;
    for await (const batch of rows.batches()) {
      yield (opening ?? ',') + writeJson(batch, options).slice(1, -1);
      opening = undefined;
    }
    yield `${opening ?? ''}]${after}`;
  }
}
