import { countDecimals } from '../../values/scalars/decimal';
import { cellDigits, isNumberCell } from '../table/cell';
import { getNumberFormat } from '../table/display';
import type { Table, TableColumn } from '../table/table';
import { DECLARATION, escapeXml, MAIN_NAMESPACE } from './xml';

const FIRST_CUSTOM_ID = 164;

const ALIGNMENTS = {
  // The indent separates text from a number in the column to its left.
  left: '<alignment horizontal="left" indent="1"/>',
  right: '<alignment horizontal="right"/>',
  // The indent leaves room for the autofilter's button.
  inset: '<alignment horizontal="right" indent="2"/>',
};

interface CellStyle {
  readonly format?: string;
  /** Bold on a tinted background, for the header and the totals. */
  readonly isBold?: boolean;
  readonly align?: keyof typeof ALIGNMENTS;
}

/** Collects a workbook's cell styles. `register` returns the attribute for a cell, such as ` s="2"`. */
export class Styles {
  private readonly styles = new Map<string, CellStyle>([['{}', {}]]);

  register(style: CellStyle): string {
    const key = JSON.stringify(style);
    this.styles.set(key, style);
    return key === '{}' ? '' : ` s="${[...this.styles.keys()].indexOf(key)}"`;
  }

  toXml(): string {
    const styles = [...this.styles.values()];
    const formats = [...new Set(styles.flatMap(({ format }) => format ?? []))];
    const codes = formats.map(
      (code, index) =>
        `<numFmt numFmtId="${FIRST_CUSTOM_ID + index}" formatCode="${escapeXml(code)}"/>`,
    );
    const cells = styles.map(({ format, isBold, align }) => {
      const id = format ? FIRST_CUSTOM_ID + formats.indexOf(format) : 0;
      const emphasis = isBold ? 'fontId="1" fillId="2"' : 'fontId="0" fillId="0"';
      return `<xf numFmtId="${id}" ${emphasis} borderId="0" xfId="0" applyNumberFormat="1" applyFont="1" applyFill="1" applyAlignment="1">${align ? ALIGNMENTS[align] : ''}</xf>`;
    });
    const font = '<sz val="11"/><name val="Calibri"/>';
    return (
      `${DECLARATION}<styleSheet xmlns="${MAIN_NAMESPACE}">` +
      (codes.length > 0 ? `<numFmts count="${codes.length}">${codes.join('')}</numFmts>` : '') +
      `<fonts count="2"><font>${font}</font><font><b/>${font}</font></fonts>` +
      '<fills count="3"><fill><patternFill patternType="none"/></fill><fill><patternFill patternType="gray125"/></fill>' +
      '<fill><patternFill patternType="solid"><fgColor rgb="FFE8EBF0"/></patternFill></fill></fills>' +
      '<borders count="1"><border><left/><right/><top/><bottom/><diagonal/></border></borders>' +
      '<cellStyleXfs count="1"><xf numFmtId="0" fontId="0" fillId="0" borderId="0"/></cellStyleXfs>' +
      `<cellXfs count="${cells.length}">${cells.join('')}</cellXfs>` +
      '<cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles></styleSheet>'
    );
  }
}

/** Builds a column's number format, such as `#,##0.00`. The spreadsheet substitutes its user's own separators. */
export function buildFormatCode(table: Table, index: number, locale: string): string | undefined {
  const { type, decimals, currency } = table.columns[index] as TableColumn;
  const toPattern = (places: number): string =>
    places > 0 ? `#,##0.${'0'.repeat(places)}` : '#,##0';
  if (currency) {
    const format = getNumberFormat(locale, { style: 'currency', currency });
    const parts = format.formatToParts(1);
    const symbol = `"${parts.find((part) => part.type === 'currency')?.value}"`;
    const amount = toPattern(decimals ?? format.resolvedOptions().maximumFractionDigits ?? 2);
    return parts[0]?.type === 'currency' ? symbol + amount : `${amount} ${symbol}`;
  }
  if (decimals !== undefined) return toPattern(decimals);
  // Without a format, a whole number of 12 digits is shown with an exponent.
  if (type === 'integer') return '0';
  const scales = table.sample.map(({ [index]: cell }) =>
    isNumberCell(cell) ? countDecimals(cellDigits(cell)) : 0,
  );
  const scale = Math.min(10, Math.max(0, ...scales));
  return type === 'decimal' && scale > 0 ? `${toPattern(scale)}########` : undefined;
}
