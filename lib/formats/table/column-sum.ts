import {
  countSignificantDecimals,
  DOUBLE_DIGITS,
  ExactSum,
  exceedsDoubleDigits,
} from '../../values/scalars/decimal';
import { cellDigits, type DecimalCell, isFloatCell, toDecimalCell } from './cell';

/** The relative error of a float that has been through a few operations. */
const FLOAT_ERROR = 2 * Number.EPSILON;
/** The cap on rounding: however large a total is, removing float noise must not change its cents. */
const MAX_NOISE = 0.0001;

/** An exact sum of a column. Only float noise, as in 3.3000000000000003, is rounded away. */
export class ColumnSum {
  private readonly sum = new ExactSum();
  private hasFloat = false;
  /** The sum of the absolute values of the floats that are long enough to have noise. */
  private noisyMagnitude = 0;
  /** The most decimal places of a decimal or a long integer, which the total must keep. */
  private exactScale: number | undefined;

  add(cell: number | DecimalCell): void {
    const digits = cellDigits(cell);
    this.sum.add(digits);
    if (isFloatCell(cell)) {
      this.hasFloat = true;
      // The extra character is the decimal point.
      if (digits.length > DOUBLE_DIGITS + 1) this.noisyMagnitude += Math.abs(Number(cell));
    } else if (typeof cell === 'object' || Math.abs(cell) >= 10 ** DOUBLE_DIGITS) {
      this.exactScale = Math.max(this.exactScale ?? 0, countSignificantDecimals(digits));
    }
  }

  toCell(): DecimalCell {
    const { sum, exactScale, noisyMagnitude } = this;
    const size = Math.abs(Number(sum.toString()));
    const isFloat =
      this.hasFloat &&
      Number.isFinite(size) &&
      (exactScale === undefined || !exceedsDoubleDigits(sum.rounded(exactScale, Infinity)));
    // The noise of a small float may lie far below a double's precision at the size of the total.
    const noise = FLOAT_ERROR * Math.max(noisyMagnitude, isFloat ? size : 0);
    const tolerance = Math.min(noise, MAX_NOISE);
    const digits = noisyMagnitude > 0 ? sum.rounded(exactScale ?? 0, tolerance) : sum.toString();
    const cell = toDecimalCell(digits);
    return isFloat ? { ...cell, isFloat } : cell;
  }
}
