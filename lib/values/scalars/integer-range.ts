/** The minimum and maximum of an integer type with this many bits. */
export function integerRange(bits: number, isUnsigned = false): readonly [bigint, bigint] {
  const count = 2n ** BigInt(bits);
  return isUnsigned ? [0n, count - 1n] : [-count / 2n, count / 2n - 1n];
}
