import { isPrismaFailure, unwrapDriverError } from '../../core/driver-error';
import { hasUnfitValueCode } from '../../core/unfit-values';

/** Whether an SQL driver's error means "the column cannot hold this value". MySQL has two extra codes for that. */
export function isUnfitSqlValue(error: unknown): boolean {
  const ofPrisma = isPrismaFailure(error) && error.meta?.driverAdapterError?.cause?.originalCode;
  const code = ofPrisma || unwrapDriverError(error).code;
  const isOfMysql = /^ER_(?:TRUNCATED_)?WRONG_VALUE$/.test(String(code));
  return isOfMysql || [error, { code }].some(hasUnfitValueCode);
}
