const MAX_DEPTH = 6;
/** Only this many items of a long array are measured. */
const SAMPLED_ITEMS = 16;
/** Caps the walk: an ORM's model refers to the ORM's internals, which are practically endless. */
const MAX_OBJECTS = 200;
const WORD = 8;

let objectsLeft = 0;

/** Estimates a row's size in bytes, quickly and without calling any of the row's methods. */
export function estimateBytes(row: unknown): number {
  objectsLeft = MAX_OBJECTS;
  return measure(row, 0);
}

function measure(value: unknown, depth: number): number {
  if (typeof value === 'string') return WORD + value.length;
  if (typeof value !== 'object' || value === null) return WORD;
  if (ArrayBuffer.isView(value)) return value.byteLength;
  if (depth === MAX_DEPTH || objectsLeft-- <= 0) return WORD;
  let bytes = 0;
  if (Array.isArray(value)) {
    const step = Math.ceil(value.length / SAMPLED_ITEMS);
    for (let at = 0; at < value.length; at += step) bytes += step * measure(value[at], depth + 1);
  } else {
    for (const member of Object.values(value))
      bytes += typeof member === 'string' ? WORD + member.length : measure(member, depth + 1);
  }
  return bytes;
}
