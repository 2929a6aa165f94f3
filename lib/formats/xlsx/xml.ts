import { asciiSet } from '../../values/text/utf8-writer';
import { XML_ENTITIES } from '../xml-entities';

export const DECLARATION = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n';
export const MAIN_NAMESPACE = 'http://schemas.openxmlformats.org/spreadsheetml/2006/main';

// ECMA-376, 22.9.2.19: a control character is written as `_x001B_`, so text of that form needs its `_` escaped.
const SPECIAL = /[&<>"\uFFFE\uFFFF]|[^\P{Cc}\t\n\x7f-\x9f]|_(?=x[\da-fA-F]{4}[_\p{Cc}])/gu;
const MAY_BE_SPECIAL = /[^ !#-%'-;=?-^`-\uFFFD]/;

/** The ASCII characters that {@link escapeXml} may change, and those that a spreadsheet may trim. */
export const SLOW_PATH_CHARS = asciiSet('&<>"_').fill(1, 0, 32);

export function escapeXml(text: string): string {
  if (!MAY_BE_SPECIAL.test(text)) return text;
  return text.replace(SPECIAL, (char) => {
    if (char >= '\uFFFE') return '\uFFFD';
    return (
      XML_ENTITIES[char] ?? `_x${char.charCodeAt(0).toString(16).toUpperCase().padStart(4, '0')}_`
    );
  });
}

/** 0 is `A`, and 26 is `AA`. */
export function toColumnName(index: number): string {
  const letter = String.fromCharCode(65 + (index % 26));
  return index < 26 ? letter : toColumnName(Math.floor(index / 26) - 1) + letter;
}
