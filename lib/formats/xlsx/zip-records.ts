/* The records of a ZIP archive. The sections are those of PKWARE's APPNOTE.TXT, version 6.3. */

export interface ZipEntry {
  readonly path: string;
  /** Where the entry's local header starts. */
  readonly offset: number;
  checksum: number;
  size: number;
  compressedSize: number;
}

/** A field of 2 or 4 bytes that has its largest value stands for one in a ZIP64 record. */
const [MAX_16, MAX_32] = [0xffff, 0xffff_ffff];
const [VERSION_DEFLATE, VERSION_ZIP64] = [20, 45];
/** The checksum and the sizes follow the data, and the path is UTF-8. */
const FLAGS = 0x0808;
const METHOD_DEFLATE = 8;
/** 1 January 2000. The time is fixed, so that the same rows give the same file. */
const [TIME, DATE] = [0, (20 << 9) | (1 << 5) | 1];

const u16 = (...values: number[]): Buffer[] => values.map((value) => encodeNumber(value, 2));
const u32 = (...values: number[]): Buffer[] => values.map((value) => encodeNumber(value, 4));
const u64 = (...values: number[]): Buffer[] => values.map((value) => encodeNumber(value, 8));

function encodeNumber(value: number, length: number): Buffer {
  const bytes = Buffer.alloc(8);
  bytes.writeBigUInt64LE(BigInt(value));
  return bytes.subarray(0, length);
}

/** Section 4.3.7. */
export function encodeLocalHeader({ path }: ZipEntry): Buffer {
  const name = Buffer.from(path);
  return Buffer.concat([
    ...u32(0x04034b50),
    ...u16(VERSION_DEFLATE, FLAGS, METHOD_DEFLATE, TIME, DATE),
    ...u32(0, 0, 0),
    ...u16(name.length, 0),
    name,
  ]);
}

/** Section 4.3.9. */
export function encodeDataDescriptor({ checksum, compressedSize, size }: ZipEntry): Buffer {
  return Buffer.concat(u32(0x08074b50, checksum, compressedSize, size));
}

/** The central directory, which starts at `offset`, and the records that end the archive: sections 4.3.12 to 4.3.16. */
export function encodeDirectory(entries: readonly ZipEntry[], offset: number): Buffer {
  const headers = Buffer.concat(entries.map(encodeCentralHeader));
  const needsZip64 = offset >= MAX_32 || entries.length >= MAX_16;
  const count = Math.min(entries.length, MAX_16);
  return Buffer.concat([
    headers,
    ...(needsZip64 ? encodeZip64End(entries.length, headers.length, offset) : []),
    ...u32(0x06054b50),
    ...u16(0, 0, count, count),
    ...u32(headers.length, Math.min(offset, MAX_32)),
    ...u16(0),
  ]);
}

function encodeCentralHeader({ path, offset, checksum, compressedSize, size }: ZipEntry): Buffer {
  const name = Buffer.from(path);
  const needsZip64 = offset >= MAX_32;
  const version = needsZip64 ? VERSION_ZIP64 : VERSION_DEFLATE;
  // Section 4.5.3: the field's tag, its length, and the offset.
  const extra = Buffer.concat(needsZip64 ? [...u16(1, 8), ...u64(offset)] : []);
  return Buffer.concat([
    ...u32(0x02014b50),
    ...u16(VERSION_ZIP64, version, FLAGS, METHOD_DEFLATE, TIME, DATE),
    ...u32(checksum, compressedSize, size),
    ...u16(name.length, extra.length, 0, 0, 0),
    ...u32(0, Math.min(offset, MAX_32)),
    name,
    extra,
  ]);
}

/** The ZIP64 end record, and then its locator. */
function encodeZip64End(count: number, directorySize: number, directoryOffset: number): Buffer[] {
  const record = Buffer.concat([
    ...u16(VERSION_ZIP64, VERSION_ZIP64),
    ...u32(0, 0),
    ...u64(count, count, directorySize, directoryOffset),
  ]);
  return [
    ...u32(0x06064b50),
    ...u64(record.length),
    record,
    ...u32(0x07064b50, 0),
    ...u64(directoryOffset + directorySize),
    ...u32(1),
  ];
}
