const MAX_BYTES_PER_UNIT = 3;
/** For a longer text, Node's own encoder is faster, despite the cost of calling it. */
const LONG_TEXT = 120;
const [ZERO, MINUS, POINT] = [48, 45, 46];
const MILLION = 1_000_000;
const WORD = 4;

const textChunks = new WeakSet<object>();

/** Whether a chunk came from {@link Utf8Writer.take}, and so is text and not binary data. */
export function isUtf8Text(chunk: unknown): chunk is Buffer {
  return textChunks.has(chunk as object);
}

/** A lookup table by ASCII code, with 1 for each of these characters. */
export function asciiSet(characters: string): Uint8Array {
  const set = new Uint8Array(128);
  for (const character of characters) set[character.charCodeAt(0)] = 1;
  return set;
}

const NO_STOPS = asciiSet('');

// Looked up once: V8 has many kinds of string, and would repeat the lookup for each character.
// oxlint-disable-next-line typescript/unbound-method
const { charCodeAt } = String.prototype;

export function codeAt(text: string, index: number): number {
  return charCodeAt.call(text, index);
}

/** A pre-encoded text that is written often. Copying four bytes at a time is faster than one, or than `set()`. */
export interface Fragment {
  readonly words: Int32Array;
  readonly length: number;
}

export function encodeFragment(text: string): Fragment {
  const length = Buffer.byteLength(text);
  const padded = Buffer.from(text + '\0'.repeat(WORD));
  const words = Int32Array.from({ length: Math.ceil(length / WORD) }, (_, index) =>
    padded.readInt32LE(index * WORD),
  );
  return { words, length };
}

/**
 * Collects text as UTF-8. Joining an export's many small strings, and encoding the result, takes
 * about three times as long.
 */
export class Utf8Writer {
  length = 0;
  /** Whether the last call of {@link tryPlainText} gave up at one of its `stops`. */
  hasStopped = false;
  private buffer = Buffer.allocUnsafeSlow(16 * 1024);
  private view = new DataView(this.buffer.buffer);

  byte(code: number): void {
    this.reserve(1)[this.length++] = code;
  }

  fragment({ words, length }: Fragment): void {
    this.reserve(length + WORD);
    const { view, length: start } = this;
    for (let index = 0; index < words.length; index++)
      view.setInt32(start + index * WORD, words[index] as number, true);
    this.length = start + length;
  }

  /** Appends a copy of bytes that were written since the last {@link take}. */
  repeat(from: number, length: number): void {
    this.reserve(length + WORD);
    const { view, length: start } = this;
    for (let at = 0; at < length; at += WORD)
      view.setInt32(start + at, view.getInt32(from + at, true), true);
    this.length = start + length;
  }

  text(text: string): void {
    if (!this.tryPlainText(text, NO_STOPS)) this.length += this.buffer.write(text, this.length);
  }

  /**
   * The fast path for a short text. Writes nothing and returns `false` if the text is long, or has a character in
   * `stops` or from U+D800 up, which includes the surrogates.
   */
  tryPlainText(text: string, stops: Uint8Array): boolean {
    const { length } = text;
    this.hasStopped = false;
    const buffer = this.reserve(length * MAX_BYTES_PER_UNIT);
    if (length > LONG_TEXT) return false;
    let at = this.length;
    for (let index = 0; index < length; index++) {
      const code = codeAt(text, index);
      if (code < 0x80) {
        if (stops[code] === 1) {
          this.hasStopped = true;
          return false;
        }
        buffer[at++] = code;
      } else if (code < 0x800) {
        buffer[at++] = 0xc0 | (code >> 6);
        buffer[at++] = 0x80 | (code & 0x3f);
      } else if (code < 0xd800) {
        buffer[at++] = 0xe0 | (code >> 12);
        buffer[at++] = 0x80 | ((code >> 6) & 0x3f);
        buffer[at++] = 0x80 | (code & 0x3f);
      } else return false;
    }
    this.length = at;
    return true;
  }

  /** Writes a number as JSON does. `String()` would keep the text of each number in V8's old space. */
  number(value: number): void {
    const size = Math.abs(value);
    const millionths = Math.round(size * MILLION);
    // Only one decimal of up to 15 digits gives this double, so JSON writes that same decimal.
    if (!(size < 1e9) || millionths / MILLION !== size) return this.text(JSON.stringify(value));
    if (value < 0) this.byte(MINUS);
    const whole = Math.floor(size);
    let count = 1;
    for (let limit = 10; whole >= limit; limit *= 10) count++;
    this.digits(whole, count);
    let fraction = (millionths - whole * MILLION) | 0;
    if (fraction === 0) return;
    for (count = 6; fraction % 10 === 0; count--) fraction /= 10;
    this.byte(POINT);
    this.digits(fraction, count);
  }

  /** Returns the bytes written since the last call, and empties the writer. */
  take(): Buffer {
    const taken = Buffer.from(this.buffer.subarray(0, this.length));
    this.length = 0;
    textChunks.add(taken);
    return taken;
  }

  private digits(value: number, count: number): void {
    const buffer = this.reserve(count);
    let rest = value | 0;
    for (let at = this.length + count - 1; at >= this.length; at--) {
      buffer[at] = ZERO + (rest % 10);
      rest = (rest / 10) | 0;
    }
    this.length += count;
  }

  private reserve(count: number): Buffer {
    if (this.length + count > this.buffer.length) {
      const larger = Buffer.allocUnsafeSlow(Math.max(2 * this.buffer.length, this.length + count));
      this.buffer.copy(larger, 0, 0, this.length);
      this.buffer = larger;
      this.view = new DataView(larger.buffer);
    }
    return this.buffer;
  }
}
