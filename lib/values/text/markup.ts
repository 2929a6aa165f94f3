const ENTITIES: Record<string, string> = {
  '&': '&amp;',
  '<': '&lt;',
  '>': '&gt;',
  '"': '&quot;',
  "'": '&#39;',
};

/** HTML that is known to be safe. */
export class Markup {
  constructor(readonly text: string) {}
}

type MarkupPart = Markup | string | number | false | null | undefined | readonly MarkupPart[];

/** A template tag that escapes every value, unless it is markup itself. */
export function markup(strings: TemplateStringsArray, ...parts: MarkupPart[]): Markup {
  return new Markup(
    strings.reduce((text, string, index) => text + toHtml(parts[index - 1]) + string),
  );
}

function toHtml(part: MarkupPart): string {
  if (part instanceof Markup) return part.text;
  if (part === false || part === null || part === undefined) return '';
  if (typeof part === 'object') return part.map(toHtml).join('');
  return String(part).replace(/[&<>"']/g, (char) => ENTITIES[char] ?? char);
}
