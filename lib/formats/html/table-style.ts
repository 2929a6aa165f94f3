import { Markup } from '../../values/text/markup';
import { CELL_PADDING, type ColumnSize, MAX_TEXT_WIDTH } from './column-sizes';

/*
 * A table that fits its page stays a table. One that does not becomes a card for each row, except on a wide screen,
 * where it scrolls. All of that is CSS: the markup stays a plain table, which a spreadsheet or a program can read.
 */

/** From this width on, a table scrolls instead of becoming cards. */
const WIDE_SCREEN = '60rem';
/** How far a table's text may shrink to fit. */
const [SCREEN_SCALE, PRINT_SCALE] = [0.88, 0.75];
/** In `ch`: what a sheet of paper holds upright. */
const PORTRAIT_WIDTH = 90;
/** In `ch`: a longer text gets the whole width of its card. */
const CARD_TEXT_WIDTH = 50;
/** In `ch`: a wider first column scrolls with the others, which it would cover. */
const PINNED_WIDTH = 32;

const TABLE = `
.rows{border:1px solid var(--line);border-radius:8px;background:var(--paper);width:fit-content;min-width:100%}
table{border-collapse:collapse;width:100%}
th,td{padding:.45rem ${CELL_PADDING / 2}ch;text-align:var(--start);vertical-align:top;unicode-bidi:plaintext}
td{white-space:pre;border-top:1px solid var(--line)}tbody tr:hover td{background:var(--tint)}
thead th{position:sticky;top:0;z-index:2;vertical-align:bottom;font-size:.9em}
th,tfoot td{background:var(--tint);font-weight:600}
thead th:first-child{border-start-start-radius:7px}thead th:last-child{border-start-end-radius:7px}
table>:last-child tr:last-child>:first-child{border-end-start-radius:7px}table>:last-child tr:last-child>:last-child{border-end-end-radius:7px}
th a{color:inherit;text-decoration:none;display:block;margin:-.45rem 0;padding:.45rem 0}th a:hover,[aria-sort] a{color:var(--link)}
th a::after{content:"\\a0\\2195"/"";color:var(--soft)}
[aria-sort=ascending] a::after{content:"\\a0\\2191"/"";color:inherit}[aria-sort=descending] a::after{content:"\\a0\\2193"/"";color:inherit}
.number,.time{font-variant-numeric:tabular-nums}.number{text-align:right}tr td.number,tr td.time{white-space:pre}
.sorts,.scroll-hint{display:none}main{timeline-scope:--rows}@keyframes shown{from,to{visibility:visible}}
@media print{thead th{position:static}tfoot{display:table-row-group}tr{break-inside:avoid}.rows{border:0}th:not([aria-sort]) a::after{content:none}}`;

const CARDS = `
.rows{border:0;background:none;width:auto}.rows :is(table,tbody,tfoot){display:block;font-size:1em}thead{display:none}
.rows tr{display:grid;grid-template-columns:repeat(auto-fill,minmax(min(17rem,100%),1fr));gap:.2rem 2rem;margin-bottom:.6rem;padding:.7rem .9rem;border:1px solid var(--line);border-radius:8px;background:var(--paper)}
.rows tr td:nth-child(n){display:grid;grid-template-columns:min(var(--label-width),42%) minmax(0,1fr);gap:0 .75rem;min-width:0;max-width:none;padding:0;border:0;background:none;white-space:break-spaces;overflow-wrap:anywhere;text-align:var(--start)}
td::before{content:var(--label);color:var(--soft);font-size:.87em;font-weight:400;line-height:1.72;unicode-bidi:plaintext}
tbody td:first-child{font-weight:600}tbody td:empty::after{content:"\\2013"/"";color:var(--soft)}
.rows tfoot tr{background:var(--tint)}.rows tfoot tr td:empty{display:none}
.rows tfoot tr td:not(.number,:empty){display:block;order:-1;grid-column:1/-1}tfoot td:not(.number)::before{content:none}`;

/**
 * The shade at the far edge is sticky, so at the end of the table it takes its own place and covers nothing. The
 * table's width is only estimated, so where a browser can tell, it shows the hint only if there is something to scroll.
 */
const SCROLLING = `
.rows{display:flex;width:auto;max-height:85vh;overflow:auto;scroll-padding-inline:12rem 4rem;scroll-timeline:--rows x}table{flex:1 0 0;align-self:start}
.rows::after{content:"";flex:0 0 3rem;position:sticky;top:0;inset-inline-end:0;z-index:4;pointer-events:none;background:linear-gradient(to var(--end),transparent,var(--line) 75%)}
.scroll-hint{display:block;margin:0 0 .25rem;text-align:end;color:var(--soft);font-size:.87em}
@supports(timeline-scope:--rows){.scroll-hint,.rows::after{visibility:hidden;animation:shown both;animation-timeline:--rows}}`;

/** A collapsed border belongs to the table, and would scroll away from the pinned cell. */
const PINNED_COLUMN = `
table{border-collapse:separate;border-spacing:0}
tr>:first-child{position:sticky;inset-inline-start:0;z-index:1;border-inline-end:1px solid var(--line)}thead tr>:first-child{z-index:3}
tbody td:first-child{background:var(--paper)}`;

export function buildTableStyle(sizes: readonly ColumnSize[]): Markup {
  const sum = (member: 'least' | 'natural'): number =>
    sizes.reduce((total, size) => total + size[member], 0);
  const natural = Math.ceil(sum('natural'));
  // The spare `ch` is for the borders.
  const isTooNarrow = (scale: number): string =>
    `(width < ${Math.ceil(sum('least') * scale + 1)}ch)`;
  const shrink = (from: number, to: number): string =>
    `@container ${isTooNarrow(from)}{table{font-size:${to}em}}`;
  const cards = buildCardStyle(sizes);
  const isPinned = (sizes[0]?.least ?? 0) <= PINNED_WIDTH;
  return new Markup(`${TABLE}
${sizes.map(buildColumnStyle).join('')}
body{--natural:${natural}ch}${natural > PORTRAIT_WIDTH ? '@page{size:landscape}' : ''}
@media screen{${shrink(1, SCREEN_SCALE)}
@container ${isTooNarrow(SCREEN_SCALE)} and (width < ${WIDE_SCREEN}){${cards}.sorts{display:flex}}
@container ${isTooNarrow(SCREEN_SCALE)} and (width >= ${WIDE_SCREEN}){${SCROLLING}${isPinned ? PINNED_COLUMN : ''}}}
@media print{${shrink(1, SCREEN_SCALE)}${shrink(SCREEN_SCALE, PRINT_SCALE)}@container ${isTooNarrow(PRINT_SCALE)}{${cards}}}
`);
}

function buildColumnStyle({ header, wrapsAt }: ColumnSize, index: number): string {
  const wrapping = wrapsAt
    ? `;white-space:break-spaces;overflow-wrap:anywhere;min-width:${wrapsAt + CELL_PADDING}ch;max-width:${MAX_TEXT_WIDTH}ch`
    : '';
  return `td:nth-child(${index + 1}){--label:${toCssString(header)}${wrapping}}`;
}

function buildCardStyle(sizes: readonly ColumnSize[]): string {
  const labelWidth = sizes.reduce((widest, { headerWidth }) => Math.max(widest, headerWidth), 0);
  const longTexts = sizes.flatMap(({ natural }, index) =>
    natural > CARD_TEXT_WIDTH ? `.rows tbody tr td:nth-child(${index + 1})` : [],
  );
  const fullWidth = `${longTexts.join()}{grid-column:1/-1;grid-template-columns:minmax(0,1fr)}`;
  // In `em`, since a `ch` is wider in a bold cell.
  return `${CARDS}.rows{--label-width:${(labelWidth * 0.62).toFixed(1)}em}${longTexts.length > 0 ? fullWidth : ''}`;
}

/** A header may be a key from users' data, so all but letters and digits is escaped. */
function toCssString(text: string): string {
  const escape = (char: string): string => `\\${char.codePointAt(0)?.toString(16)} `;
  return `"${text.replace(/[^\p{L}\p{N} ]/gu, escape)}"`;
}
