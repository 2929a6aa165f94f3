/** A number as people write it, such as `-5.10` or `1e3`: no hex, no `Infinity`, no spaces. */
export const DECIMAL = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i;

const DECIMAL_PARTS = /^([+-]?)(\d*)(?:\.(\d*))?(?:e([+-]?\d{1,3}))?$/i;

/** A number's text without an exponent or needless zeros: `1.50e2` gives `150`. `undefined` if it is no number. */
export function toPlainDecimal(text: string): string | undefined {
  const [, sign, whole = '', fraction = '', exponent = '0'] = DECIMAL_PARTS.exec(text) ?? [];
  const digits = whole + fraction;
  if (digits === '') return undefined;
  const point = whole.length + Number(exponent);
  const padded = '0'.repeat(Math.max(0, -point)) + digits.padEnd(Math.max(0, point), '0');
  const at = Math.max(0, point);
  let end = padded.length;
  while (end > at && padded[end - 1] === '0') end--;
  const plain =
    (padded.slice(0, at).replace(/^0+/, '') || '0') + (end > at ? `.${padded.slice(at, end)}` : '');
  return sign === '-' && plain !== '0' ? `-${plain}` : plain;
}

/** Like {@link toPlainDecimal}, but keeps the zeros at the end: `1.50` stays `1.50`. */
export function toDecimalText(text: string): string | undefined {
  return /^-?(?:0|[1-9]\d*)(?:\.\d+)?$/.test(text) ? text : toPlainDecimal(text);
}

/** Adds zeros up to `scale` decimal places. Text that is no number, such as `NaN`, is unchanged. */
export function padDecimal(plain: string, scale: number): string {
  if (!DECIMAL.test(plain) || countDecimals(plain) >= scale) return plain;
  return fromUnits(toUnits(plain, scale), scale);
}

/** Removes the noise from a sum of floats whose absolute values add up to about `magnitude`. */
export function roundFloatSum(sum: number, magnitude: number): string {
  if (!Number.isFinite(sum) || magnitude === 0) return String(sum);
  const places = DOUBLE_DIGITS - 1 - Math.floor(Math.log10(magnitude));
  return toPlainDecimal(sum.toFixed(Math.min(100, Math.max(0, places)))) as string;
}

/** Divides by a whole number. A quotient that does not end is rounded, 16 places after the dividend's own. */
export function divideDecimal(plain: string, divisor: number): string {
  if (!DECIMAL.test(plain)) return plain;
  const scale = countDecimals(plain);
  const doubled = (2n * toUnits(plain, scale + 16)) / BigInt(divisor);
  const quotient = fromUnits((doubled + (doubled < 0n ? -1n : 1n)) / 2n, scale + 16);
  return padDecimal(toPlainDecimal(quotient) as string, scale);
}

export function countDecimals(plain: string): number {
  const point = plain.indexOf('.');
  return point < 0 ? 0 : plain.length - point - 1;
}

/** The decimal places that the value needs: 1 for `2.500`. */
export function countSignificantDecimals(plain: string): number {
  let scale = countDecimals(plain);
  for (let at = plain.length - 1; scale > 0 && plain[at] === '0'; at--) scale--;
  return scale;
}

/** A double, and so a spreadsheet, holds every decimal of up to this many digits. */
export const DOUBLE_DIGITS = 15;

export function exceedsDoubleDigits(plain: string): boolean {
  if (plain.length <= DOUBLE_DIGITS) return false;
  const digits = (toPlainDecimal(plain) ?? '').replace(/\D/g, '').replace(/^0+/, '');
  return digits.length > DOUBLE_DIGITS;
}

/** The number times 10 to the power of `scale`, which must cover its decimals: `1.5` at scale 2 is `150n`. */
function toUnits(plain: string, scale: number): bigint {
  return BigInt(plain.replace('.', '') + '0'.repeat(scale - countDecimals(plain)));
}

function fromUnits(units: bigint, scale: number): string {
  const digits = String(units < 0n ? -units : units).padStart(scale + 1, '0');
  const fraction = scale > 0 ? `.${digits.slice(-scale)}` : '';
  return (units < 0n ? '-' : '') + digits.slice(0, digits.length - scale) + fraction;
}

export function compareDecimals(a: string, b: string): number {
  const difference = Number(a) - Number(b);
  if (difference !== 0 || a === b) return Math.sign(difference);
  const scale = Math.max(countDecimals(a), countDecimals(b));
  return Math.sign(Number(toUnits(a, scale) - toUnits(b, scale)));
}

export function floorDecimal(plain: string): bigint {
  const [whole = '0', fraction] = plain.split('.');
  return BigInt(whole) - (fraction && plain.startsWith('-') ? 1n : 0n);
}

/** Whether a value is an instance of decimal.js, big.js or bignumber.js, or a Prisma `Decimal`. */
export function isDecimalObject(value: unknown): value is { toFixed(): string } {
  if (typeof value !== 'object' || value === null) return false;
  const { toFixed, s, e } = value as { toFixed?: unknown; s?: unknown; e?: unknown };
  return typeof toFixed === 'function' && s !== undefined && e !== undefined;
}

/** Adds decimal texts without rounding errors. */
export class ExactSum {
  private units = 0n;
  private scale = 0;

  add(plain: string): void {
    const scale = Math.max(this.scale, countDecimals(plain));
    if (scale > this.scale) this.units *= 10n ** BigInt(scale - this.scale);
    this.units += toUnits(plain, scale);
    this.scale = scale;
  }

  toString(): string {
    return fromUnits(this.units, this.scale);
  }

  /** The sum, rounded to the fewest places (`minScale` at least) that change it by no more than `tolerance`. */
  rounded(minScale: number, tolerance: number): string {
    const { units } = this;
    for (let scale = minScale; scale < this.scale; scale++) {
      const step = 10n ** BigInt(this.scale - scale);
      const steps = (units + (units < 0n ? -step : step) / 2n) / step;
      const change = Number(fromUnits(steps * step - units, this.scale));
      if (Math.abs(change) <= tolerance) return fromUnits(steps, scale);
    }
    return this.toString();
  }
}
