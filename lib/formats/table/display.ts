import { BoundedCache } from '../../values/bounded-cache';
import { countDecimals } from '../../values/scalars/decimal';
import { type Cell, cellDigits, cellText, isFloatCell, isNumberCell } from './cell';
import type { ColumnDefinition } from './column';

/* Formats cells for people to read. `Intl` formats are slow to create, so they are cached. */

type NumberOptions = Intl.NumberFormatOptions;

const MAX_DECIMALS = 20;

const numberFormats = new BoundedCache((key) => {
  const [locale, options] = JSON.parse(key) as [string, NumberOptions];
  return new Intl.NumberFormat(locale, options);
});

const timeFormats = new BoundedCache((key) => {
  const [locale, kind] = key.split(' ');
  return new Intl.DateTimeFormat(locale, {
    timeZone: 'UTC',
    calendar: 'gregory',
    dateStyle: 'medium',
    timeStyle: kind === 'datetime' ? 'medium' : undefined,
  });
});

export function getNumberFormat(locale: string, options: NumberOptions): Intl.NumberFormat {
  return numberFormats.get(JSON.stringify([locale, options]));
}

export function getDecimalMark(locale: string): string {
  return getNumberFormat(locale, { numberingSystem: 'latn' }).format(1.5).includes(',') ? ',' : '.';
}

/** Creates a column's `show()`. Without a locale, it gives each cell's machine-readable text. */
export function createCellFormatter(
  column: ColumnDefinition,
  locale: string | undefined,
): (cell: Cell) => string {
  if (locale === undefined) return cellText;
  const { type, decimals, currency } = column;
  const byScale = new Map<number, Intl.NumberFormat>();
  const getFormat = (scale: number): Intl.NumberFormat => {
    const cached = byScale.get(scale);
    if (cached) return cached;
    const places = decimals ?? (currency ? undefined : Math.min(scale, MAX_DECIMALS));
    const format = getNumberFormat(locale, {
      ...(currency && { style: 'currency', currency }),
      minimumFractionDigits: places,
      maximumFractionDigits: places,
      // No thousands separators by default: a whole number may be an id or a year.
      useGrouping: type === 'decimal' || decimals !== undefined || currency !== undefined,
    });
    byScale.set(scale, format);
    return format;
  };
  return (cell) => {
    if (isNumberCell(cell)) {
      const digits = cellDigits(cell);
      const scale = countDecimals(digits);
      const isRounded = decimals !== undefined || (currency !== undefined && isFloatCell(cell));
      if (scale > MAX_DECIMALS && !isRounded) return cellText(cell);
      return getFormat(scale).format(digits as `${number}`);
    }
    if (typeof cell !== 'object' || cell === null) return cellText(cell);
    return timeFormats.get(`${locale} ${cell.kind}`).format(cell.wall);
  };
}
