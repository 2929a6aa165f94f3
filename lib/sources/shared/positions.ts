import type { ListPosition } from '../../lists/paging/list-position';

/** Turns a driver's value into a position or a part of a key. `convertOther` gets any object but bytes. */
export function toPosition(
  value: unknown,
  convertOther: (value: object) => ListPosition,
): ListPosition {
  if (typeof value === 'string' || typeof value === 'boolean') return value;
  if (value === null || value === undefined) return null;
  if (typeof value === 'number' || typeof value === 'bigint')
    return Number.isFinite(value) ? (value as number) : String(value);
  const bytes = value instanceof ArrayBuffer ? new Uint8Array(value) : value;
  // Bytes become `\x` and hex digits, as PostgreSQL writes them.
  if (bytes instanceof Uint8Array) return `\\x${Buffer.from(bytes).toString('hex')}`;
  return convertOther(value);
}

/** Finds the hex digits of a position that {@link toPosition} made of bytes. Any other value has none. */
export function findHexDigits(position: unknown): string | undefined {
  return typeof position === 'string' ? /^\\x((?:[\da-f]{2})*)$/.exec(position)?.[1] : undefined;
}
