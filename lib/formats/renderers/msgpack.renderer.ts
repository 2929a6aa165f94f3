import type * as Msgpack from '@msgpack/msgpack';
import { loadPackage } from '../../core/checks/optional-package';
import { isDictionary } from '../../values/dictionary';
import { toPlainDecimal } from '../../values/scalars/decimal';
import { unwrapRawJson } from '../../values/scalars/raw-json';
import { INTERNAL_ABILITIES } from '../abilities';
import { createOptionsCheck } from '../format-rules';
import type { Renderer, RenderInput } from '../renderer';

export class MsgpackRenderer implements Renderer {
  readonly format = 'msgpack';
  readonly mediaTypes = ['application/msgpack'];
  readonly rendersErrors = true;
  readonly [INTERNAL_ABILITIES] = { writesRawNumbers: true };
  readonly check = createOptionsCheck(this.format, {}, '@msgpack/msgpack');
  private library: typeof Msgpack | undefined;

  render({ body }: RenderInput): Uint8Array {
    this.library ??= loadPackage('@msgpack/msgpack', 'The msgpack format') as typeof Msgpack;
    // The body is known to have no cycles, and JSON has no depth limit either.
    return this.library.encode(toEncodable(body), { maxDepth: Infinity, useBigInt64: true });
  }
}

/** Converts the values that the library would encode wrongly, at any depth. */
function toEncodable(value: unknown): unknown {
  // A lone surrogate would become invalid UTF-8, which strict parsers reject.
  if (typeof value === 'string') return value.toWellFormed();
  // With `useBigInt64`, an integer of more than 32 bits would become a float.
  if (typeof value === 'number')
    return Number.isSafeInteger(value) && (value >= 2 ** 32 || value < -(2 ** 31))
      ? BigInt(value)
      : value;
  if (Array.isArray(value)) return value.map(toEncodable);
  if (!isDictionary(value)) return value;
  if (JSON.isRawJSON(value)) return toInt64(value) ?? toEncodable(unwrapRawJson(value));
  return Object.fromEntries(
    Object.entries(value).map(([key, member]) => [key.toWellFormed(), toEncodable(member)]),
  );
}

/** Returns `undefined` unless the number is an integer beyond the safe range that one of the 64-bit types represents. */
function toInt64({ rawJSON }: RawJSON): bigint | undefined {
  const digits = toPlainDecimal(rawJSON);
  if (!digits || digits.includes('.') || Number.isSafeInteger(Number(digits))) return undefined;
  const integer = BigInt(digits);
  return integer >= -(2n ** 63n) && integer < 2n ** 64n ? integer : undefined;
}
