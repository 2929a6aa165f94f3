import { type Dictionary, isPlainObject } from '../../../values/dictionary';

/** A Prisma `where`. `undefined` stands for one that no row meets, which Prisma has no sure way to write. */
export type PrismaWhere = Dictionary | undefined;

/**
 * Adds a condition to a handler's `where`. The handler's keys stay at the top: inside an `AND`, Prisma ignores an empty
 * `OR`, and an extension would not see them.
 */
export function narrowWhere(handlerWhere: Dictionary | undefined, extra: PrismaWhere): PrismaWhere {
  if (!extra || !handlerWhere) return extra;
  if (isEmpty(extra)) return handlerWhere;
  return { ...handlerWhere, AND: [...[handlerWhere.AND].flat().filter(isPlainObject), extra] };
}

export function combine(op: 'and' | 'or' | 'some', parts: readonly PrismaWhere[]): PrismaWhere {
  const possible = parts.filter((part) => part !== undefined);
  // Inside an OR, Prisma drops an empty condition instead of treating it as true.
  if (op === 'or' && possible.some(isEmpty)) return {};
  if (op === 'or' ? possible.length === 0 : possible.length < parts.length) return undefined;
  const needed = possible.filter((part) => !isEmpty(part));
  return needed.length > 1 ? { [op === 'or' ? 'OR' : 'AND']: needed } : (needed[0] ?? {});
}

function isEmpty(where: Dictionary): boolean {
  return Object.keys(where).length === 0;
}
