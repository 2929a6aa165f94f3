import { type Dictionary, isDictionary } from '../values/dictionary';

/**
 * Finds the driver's own error within one that a data layer throws, or gives that error itself. Only the layers' own
 * wrappers are opened: an app's error may have a driver's as its `cause`, and mean something else.
 */
export function unwrapDriverError(error: unknown): Dictionary {
  if (!isDictionary(error)) return {};
  const isSequelize = typeof error.name === 'string' && error.name.startsWith('Sequelize');
  const isDrizzle = 'query' in error && 'params' in error;
  const inner = isSequelize ? error.original : isDrizzle ? error.cause : error.driverError;
  return isDictionary(inner) ? inner : error;
}

/** The members of a Prisma error that say what went wrong. */
export interface PrismaFailure {
  readonly code: string;
  readonly meta?: {
    /** The fields of a unique key. On MySQL it is the name of the index. */
    readonly target?: unknown;
    readonly driverAdapterError?: {
      readonly cause?: {
        readonly kind?: string;
        readonly originalCode?: string;
        readonly constraint?: { readonly fields?: unknown };
      };
    };
  };
}

export function isPrismaFailure(error: unknown): error is PrismaFailure {
  return isDictionary(error) && 'clientVersion' in error && /^P\d{4}$/.test(String(error.code));
}
