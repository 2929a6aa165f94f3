import { randomBytes } from 'node:crypto';
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { promisify } from 'node:util';
import { crc32, deflateRawSync } from 'node:zlib';
import { expect, it } from 'vitest';
import yauzl from 'yauzl';
import { writeZip } from '../../lib/formats/xlsx/zip';
import {
  encodeDataDescriptor,
  encodeDirectory,
  encodeLocalHeader,
} from '../../lib/formats/xlsx/zip-records';
import { streamOf } from '../support/routes';

/** Reads an archive that consists of `gap` bytes, which no entry uses, and then of `bytes`. */
async function readZip(bytes: Buffer, gap = 0) {
  const padded = Buffer.concat([Buffer.alloc(70_000), bytes]);
  const shift = 70_000 - gap;
  class Reader extends yauzl.RandomAccessReader {
    _readStreamForRange = (start: number, end: number) =>
      Readable.from([padded.subarray(start + shift, end + shift)], { objectMode: false });
  }
  const zip = await promisify(yauzl.fromRandomAccessReader)(new Reader(), gap + bytes.length, {
    autoClose: false,
    lazyEntries: true,
  });
  const entries: any[] = [];
  await new Promise((resolve, reject) =>
    zip
      .on('entry', (entry: unknown) => (entries.push(entry), zip.readEntry()))
      .on('end', resolve)
      .on('error', reject)
      .readEntry(),
  );
  const files: Record<string, string> = {};
  for (const entry of entries) {
    const content = await buffer(await promisify(zip.openReadStream.bind(zip))(entry));
    expect(entry.crc32).toBe(crc32(content));
    files[entry.fileName] = content.toString('base64');
  }
  return files;
}

const inBase64 = (...parts: (string | Buffer)[]) =>
  Buffer.concat(parts.map((part) => Buffer.from(part))).toString('base64');

it('writes files that another reader gives back, with their checksums', async () => {
  const parts = ['Łódź', Buffer.alloc(0), randomBytes(300_000), '', Buffer.alloc(0), '😀'];
  const archive = writeZip([
    { path: 'a/東京.xml', content: streamOf(parts) },
    { path: 'empty', content: [] },
    { path: 'last', content: ['x'] },
  ]);
  expect(await readZip(await buffer(archive))).toEqual({
    'a/東京.xml': inBase64(...parts),
    empty: '',
    last: inBase64('x'),
  });
});

it("throws a file's error, and does not end the archive", async () => {
  async function* failing() {
    yield 'some rows';
    throw new Error('The database is gone');
  }
  await expect(buffer(writeZip([{ path: 'a', content: failing() }]))).rejects.toThrow('is gone');
});

it.each([2 ** 32 - 60, 2 ** 32 - 1, 2 ** 33])('can find entries from byte %i on', async (gap) => {
  const chunks: Buffer[] = [];
  const nextOffset = () => gap + Buffer.concat(chunks).length;
  const entries = ['first', 'second', 'third'].map((path) => {
    const data = deflateRawSync(path);
    const sizes = { size: path.length, compressedSize: data.length };
    const entry = { path, offset: nextOffset(), checksum: crc32(path), ...sizes };
    chunks.push(encodeLocalHeader(entry), data, encodeDataDescriptor(entry));
    return entry;
  });
  const archive = Buffer.concat([...chunks, encodeDirectory(entries, nextOffset())]);
  expect(await readZip(archive, gap)).toEqual(
    Object.fromEntries(entries.map(({ path }) => [path, inBase64(path)])),
  );
});
