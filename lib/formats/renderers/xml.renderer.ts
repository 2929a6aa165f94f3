import { rules } from '../../core/checks/option-rules';
import { RowStream } from '../../values/streams/row-stream';
import { INTERNAL_ABILITIES } from '../abilities';
import { createOptionsCheck } from '../format-rules';
import type { Rendered, Renderer, RenderInput } from '../renderer';
import { XML_ENTITIES } from '../xml-entities';

// The characters and names of XML 1.0, sections 2.2 and 2.3. Names exclude the colon.
const NAME_START =
  'A-Z_a-z\\xC0-\\xD6\\xD8-\\xF6\\xF8-\\u02FF\\u0370-\\u037D\\u037F-\\u1FFF\\u200C-\\u200D\\u2070-\\u218F' +
  '\\u2C00-\\u2FEF\\u3001-\\uD7FF\\uF900-\\uFDCF\\uFDF0-\\uFFFD\\u{10000}-\\u{EFFFF}';
const NC_NAME = new RegExp(
  `^[${NAME_START}][\\u0300-\\u036F${NAME_START}\\-.0-9\\xB7\\u203F\\u2040]*$`,
  'u',
);
// Parsers such as expat accept only the name letters of XML 1.0's fourth edition. This is a subset of those.
const SAFE_NAME =
  /^[\w.\-\xC0-\xD6\xD8-\xF6\xF8-\u0131\u0134-\u013E\u0141-\u0148\u014A-\u017E\u0391-\u03A1\u03A3-\u03CE\u0410-\u044F\u05D0-\u05EA\u0621-\u063A\u0641-\u064A\u3041-\u3094\u30A1-\u30FA\u4E00-\u9FA5\uAC00-\uD7A3]+$/;
const ILLEGAL = '[^\\t\\n\\r\\x20-\\uD7FF\\uE000-\\uFFFD\\u{10000}-\\u{10FFFF}]';
// A parser would turn a bare CR into LF, and white space in an attribute into a space.
const SPECIAL_IN_TEXT = new RegExp(`[&<>\\r]|${ILLEGAL}`, 'gu');
const SPECIAL_IN_ATTRIBUTE = new RegExp(`[&<>"\\t\\n\\r]|${ILLEGAL}`, 'gu');

const DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n';
/** Marks where streamed rows go. Escaped text never contains this character. */
const ROWS_MARKER = '\0';

const optionRules = {
  root: rules.where(
    'an XML name without a colon',
    (value) => typeof value === 'string' && NC_NAME.test(value),
  ),
};

/** Writes XML with its own code, because builder libraries are slower, and emit bad names and control characters. */
export class XmlRenderer implements Renderer {
  readonly format = 'xml';
  readonly mediaTypes = ['application/xml', 'text/xml'];
  readonly streams = true;
  readonly rendersErrors = true;
  readonly [INTERNAL_ABILITIES] = { writesRawNumbers: true };
  readonly check = createOptionsCheck(this.format, optionRules);

  render({ body, rows, options }: RenderInput): Rendered {
    const document = DECLARATION + writeElement(options.root ?? 'response', body);
    return rows.streamed ? this.stream(document, rows) : document;
  }

  private async *stream(document: string, rows: RenderInput['rows']): AsyncGenerator<string> {
    const [before = '', after = ''] = document.split(ROWS_MARKER);
    let opening = before;
    for await (const batch of rows.batches()) {
      yield opening + writeContent(batch);
      opening = '';
    }
    yield opening + after;
  }
}

function writeElement(key: string, value: unknown): string {
  const name = key === 'item' || (NC_NAME.test(key) && SAFE_NAME.test(key)) ? key : 'entry';
  const start = name === key ? name : `entry key="${escape(key, SPECIAL_IN_ATTRIBUTE)}"`;
  if (value === null) return `<${start} nil="true"/>`;
  const inner = writeContent(value);
  return inner === '' ? `<${start}/>` : `<${start}>${inner}</${name}>`;
}

function writeContent(value: unknown): string {
  if (typeof value === 'string') return escape(value, SPECIAL_IN_TEXT);
  if (typeof value !== 'object') return JSON.stringify(value);
  if (value instanceof Date) return value.toISOString();
  if (value instanceof RowStream) return ROWS_MARKER;
  if (JSON.isRawJSON(value)) return value.rawJSON;
  let text = '';
  if (Array.isArray(value)) for (const item of value) text += writeElement('item', item);
  else for (const [key, member] of Object.entries(value ?? {})) text += writeElement(key, member);
  return text;
}

function escape(text: string, special: RegExp): string {
  return text.replace(special, (char) => XML_ENTITIES[char] ?? '\uFFFD');
}
