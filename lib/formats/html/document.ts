import type { Outcome } from '../../core/outcome';
import { type Markup, markup } from '../../values/text/markup';
import { STYLE } from './style';

export interface DocumentParts {
  readonly title: string;
  /** Stands beside the title. */
  readonly links?: Markup | false;
  readonly content: Markup;
  readonly style?: Markup;
  readonly footnote?: string | false;
}

/** The frame of every built-in page. A page has no script and loads no file. */
export function renderDocument({ locale, traceId }: Outcome, parts: DocumentParts): string {
  const { title, links, content, style, footnote } = parts;
  const isRightToLeft = new Intl.Locale(locale).getTextInfo().direction === 'rtl';
  return markup`<!doctype html>
<html lang="${locale}"${isRightToLeft && markup` dir="rtl"`}>
<head><meta charset="utf-8"><meta name="viewport" content="width=device-width,initial-scale=1"><link rel="icon" href="data:,"><title>${title}</title><style>${STYLE}${style}</style></head>
<body>
<header><h1>${title}</h1>${links}</header>
<main>${content}</main>
<footer>${footnote && `${footnote} · `}Trace id ${traceId}</footer>
</body>
</html>
`.text;
}
