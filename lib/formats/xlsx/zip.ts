import { pipeline } from 'node:stream';
import { crc32, createDeflateRaw } from 'node:zlib';
import {
  encodeDataDescriptor,
  encodeDirectory,
  encodeLocalHeader,
  type ZipEntry,
} from './zip-records';

const DEFLATE_OPTIONS = { level: 1, chunkSize: 64 * 1024 };

/** A file must be smaller than 4 GiB. The archive may be larger. */
export interface ZipFile {
  readonly path: string;
  readonly content: AsyncIterable<string | Buffer> | readonly string[];
}

/**
 * Streams a ZIP archive. It asks for each file only when the one before has been written.
 * No library is used: theirs compute the checksum in JavaScript, which took a quarter of an export's time.
 */
export async function* writeZip(files: Iterable<ZipFile>): AsyncGenerator<Buffer> {
  const entries: ZipEntry[] = [];
  let offset = 0;
  for (const { path, content } of files) {
    const entry: ZipEntry = { path, offset, checksum: 0, size: 0, compressedSize: 0 };
    const header = encodeLocalHeader(entry);
    yield header;
    // An error in the content destroys the pipeline's last stream, and so is thrown by the loop.
    const deflated = pipeline(measure(content, entry), createDeflateRaw(DEFLATE_OPTIONS), ignore);
    for await (const chunk of deflated as AsyncIterable<Buffer>) {
      entry.compressedSize += chunk.length;
      yield chunk;
    }
    const descriptor = encodeDataDescriptor(entry);
    yield descriptor;
    entries.push(entry);
    offset += header.length + entry.compressedSize + descriptor.length;
  }
  yield encodeDirectory(entries, offset);
}

/** Passes a file's content on as bytes, and adds them to its entry's size and checksum. */
async function* measure(content: ZipFile['content'], entry: ZipEntry): AsyncGenerator<Buffer> {
  for await (const chunk of content) {
    // For an empty buffer, `crc32()` may forget the checksum so far.
    if (chunk.length === 0) continue;
    const bytes = typeof chunk === 'string' ? Buffer.from(chunk) : chunk;
    entry.checksum = crc32(bytes, entry.checksum);
    entry.size += bytes.length;
    yield bytes;
  }
}

function ignore(): void {}
