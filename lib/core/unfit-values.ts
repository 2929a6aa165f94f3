/** SQL's data exceptions (class 22), MySQL's errors for text outside a character set, and Prisma's codes for both. */
const UNFIT_VALUE_CODES =
  /^(?:22[\dA-Z]{3}|ER_CANT_AGGREGATE_\w+|ER_IMPOSSIBLE_STRING_CONVERSION|P20(?:07|20|23|29))$/;

/** Whether a driver's error means "the column cannot hold this value". An app's own `ListSource` is judged by this. */
export function hasUnfitValueCode(error: unknown): boolean {
  const { code, cause } = (error ?? {}) as { code?: unknown; cause?: { code?: unknown } };
  return UNFIT_VALUE_CODES.test(String(code ?? cause?.code));
}
