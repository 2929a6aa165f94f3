import { describeValue } from '../../core/checks/option-rules';
import type { OfferedFormat } from '../../formats/offer';
import type { Chunk } from '../../formats/renderer';
import { isUtf8Text } from '../../values/text/utf8-writer';
import type { ResponseWriter } from '../http/response-writer';

/** A rendered body, as Nest's `reply()` takes it. */
export interface Content {
  readonly payload: unknown;
  readonly mediaType: string;
  readonly isText: boolean;
  /** The whole body, if the payload holds it as bytes. */
  readonly bytes?: Buffer;
  /** Set if the payload is still an object, for a middleware's `res.json`. Serializes what the middleware passes on. */
  readonly serializeLater?: (body: unknown) => string;
}

export function checkChunk(chunk: unknown, { renderer }: OfferedFormat): Chunk {
  if (typeof chunk === 'string' || ArrayBuffer.isView(chunk)) return chunk as Chunk;
  throw new TypeError(
    `The ${renderer.format} renderer gave ${describeValue(chunk)}. Give a string, bytes, or an async iterable of either.`,
  );
}

export async function collectChunks(
  rendered: AsyncIterable<unknown>,
  format: OfferedFormat,
): Promise<Chunk[]> {
  const chunks: Chunk[] = [];
  for await (const chunk of rendered) {
    chunks.push(isUtf8Text(chunk) ? chunk.toString() : checkChunk(chunk, format));
    // V8 keeps a string built with `+` as a tree of its parts, many times its size. Measuring it flattens it.
    if (typeof chunk === 'string') Buffer.byteLength(chunk);
  }
  return chunks;
}

export function joinChunks(
  { platform, native }: ResponseWriter,
  { mediaType }: OfferedFormat,
  chunks: readonly Chunk[],
): Content {
  if (chunks.every((chunk) => typeof chunk === 'string'))
    return { payload: platform.textPayload(native, chunks.join('')), mediaType, isText: true };
  const bytes = Buffer.concat(chunks.map(toBytes));
  return { payload: platform.bytesPayload(bytes), mediaType, isText: false, bytes };
}

export function toBytes(chunk: Chunk): Uint8Array {
  return typeof chunk === 'string' ? Buffer.from(chunk) : chunk;
}
