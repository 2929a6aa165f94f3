import { LIMITS } from '../../core/limits';
import { parseTagged, stringifyTagged } from '../../values/scalars/tagged-json';

/** Clients keep cursors across releases: give a new format a new prefix, and keep reading this one. */
const VERSION_1 = '1.';

export function encodeCursor(position: unknown): string {
  const cursor = VERSION_1 + Buffer.from(stringifyTagged(position)).toString('base64url');
  if (cursor.length > LIMITS.cursorLength) {
    throw new RangeError(
      `A cursor has ${cursor.length} characters, and the limit is ${LIMITS.cursorLength}. Put only the sort keys in it.`,
    );
  }
  // Fail now if the next request could not decode this cursor.
  decodeCursor(cursor);
  return cursor;
}

/** Decodes a `@CursorQuery()` cursor. Throws if the text is not one. */
export function decodeCursor(cursor: string): unknown {
  return parseTagged(readCursorPayload(cursor, VERSION_1));
}

/** The JSON text in a cursor. Throws unless the cursor is `prefix` followed by base64url. */
export function readCursorPayload(cursor: string, prefix: string): string {
  const payload = cursor.slice(prefix.length);
  if (
    cursor.length > LIMITS.cursorLength ||
    !cursor.startsWith(prefix) ||
    !/^[\w-]+$/.test(payload)
  )
    throw new SyntaxError('This is not a cursor.');
  return Buffer.from(payload, 'base64url').toString();
}
