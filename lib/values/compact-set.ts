const INITIAL_SLOTS = 1024;
const LENGTH_BYTES = 4;

/**
 * A set of short strings, kept outside the V8 heap, where a `Set` of a million UUIDs takes 80 MB. The strings are
 * stored back to back in a buffer, and a hash table with linear probing holds their offsets.
 */
export class CompactSet {
  private bytes = Buffer.allocUnsafe(16 * INITIAL_SLOTS);
  /** The offset of the next string. Offsets start at 1, so that 0 can mark an empty slot. */
  private end = 1;
  private offsets = new Uint32Array(INITIAL_SLOTS);
  private hashes = new Int32Array(INITIAL_SLOTS);
  private size = 0;

  /** Returns `false` if the set already has the text. */
  add(text: string): boolean {
    this.ensureCapacity(text);
    const hash = hashText(text);
    const mask = this.offsets.length - 1;
    let slot = hash & mask;
    for (; this.offsets[slot]; slot = (slot + 1) & mask)
      if (this.hashes[slot] === hash && this.textAt(this.offsets[slot] ?? 0) === text) return false;

    const length = this.bytes.write(text, this.end + LENGTH_BYTES);
    this.bytes.writeUInt32LE(length, this.end);
    this.offsets[slot] = this.end;
    this.hashes[slot] = hash;
    this.end += LENGTH_BYTES + length;
    this.size++;
    return true;
  }

  private textAt(offset: number): string {
    const start = offset + LENGTH_BYTES;
    return this.bytes.toString('utf8', start, start + this.bytes.readUInt32LE(offset));
  }

  private ensureCapacity(text: string): void {
    const needed = this.end + LENGTH_BYTES + 3 * text.length;
    if (needed > this.bytes.length) this.bytes = Buffer.concat([this.bytes], 2 * needed);
    if (2 * this.size < this.offsets.length) return;

    const { offsets, hashes } = this;
    this.offsets = new Uint32Array(2 * offsets.length);
    this.hashes = new Int32Array(2 * offsets.length);
    const mask = this.offsets.length - 1;
    offsets.forEach((offset, at) => {
      if (!offset) return;
      const hash = hashes[at] ?? 0;
      let slot = hash & mask;
      while (this.offsets[slot]) slot = (slot + 1) & mask;
      this.offsets[slot] = offset;
      this.hashes[slot] = hash;
    });
  }
}

/** FNV-1a, with the high bits folded into the low ones that choose the slot. */
function hashText(text: string): number {
  let hash = 0x811c9dc5;
  for (let at = 0; at < text.length; at++) hash = Math.imul(hash ^ text.charCodeAt(at), 0x01000193);
  return hash ^ (hash >>> 15);
}
