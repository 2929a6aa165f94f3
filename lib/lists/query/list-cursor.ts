import { LIMITS } from '../../core/limits';
import { readCursorPayload } from '../paging/cursor';
import type { ListPosition } from '../paging/list-position';
import type { Sort } from './list-request';

/*
 * A `@List()` cursor is `2.` followed by the base64url of the JSON array `[sort, side, ...position]`.
 * Clients keep cursors across releases: give a new format a new prefix, and keep reading this one.
 */
const VERSION_2 = '2.';

const SIDES = ['>', '>=', '<', '<='] as const;

export interface ListCursor {
  /** Whether the cursor leads to the rows after (`>`) or before (`<`) the position, in the list's order. */
  readonly side: (typeof SIDES)[number];
  readonly position: readonly ListPosition[];
}

export function isBackward(cursor: ListCursor | undefined): boolean {
  return cursor?.side.startsWith('<') ?? false;
}

/** A sort as a client writes it, such as `-placedAt,number`. */
export function formatSort(sort: readonly Sort[]): string {
  return sort.map(({ field, direction }) => (direction === 'desc' ? `-${field}` : field)).join();
}

export function encodeListCursor(sort: readonly Sort[], { side, position }: ListCursor): string {
  const json = JSON.stringify([formatSort(sort), side, ...position]);
  const cursor = VERSION_2 + Buffer.from(json).toString('base64url');
  if (cursor.length <= LIMITS.cursorLength) return cursor;
  throw new RangeError(
    `A cursor for the sort "${formatSort(sort)}" has ${cursor.length} characters, and the limit is ${LIMITS.cursorLength}. Let clients sort only by short fields.`,
  );
}

/** Returns `undefined` if the text is not a cursor, or was made for another sort. */
export function decodeListCursor(text: string, sort: readonly Sort[]): ListCursor | undefined {
  try {
    const payload = JSON.parse(readCursorPayload(text, VERSION_2)) as unknown[];
    const [cursorSort, cursorSide, ...position] = payload;
    const side = SIDES.find((known) => known === cursorSide);
    if (!side || cursorSort !== formatSort(sort)) return undefined;
    return position.length > 0 && position.every(isPosition) ? { side, position } : undefined;
  } catch {
    return undefined;
  }
}

function isPosition(value: unknown): value is ListPosition {
  if (typeof value === 'string') return value.isWellFormed() && !value.includes('\0');
  return value === null || typeof value === 'boolean' || Number.isFinite(value);
}
