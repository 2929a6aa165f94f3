/** Every limit of the package. `docs/limits.md` lists them, and a test keeps the two alike. */
export const LIMITS = {
  acceptLength: 1024,
  errorEntries: 100,
  fieldLength: 256,
  inValues: 100,
  filters: 50,
  searchLength: 200,
  searchWords: 10,
  wholeDigits: 35,
  fractionDigits: 30,
  exportedRows: 1_000_000,
  concurrentExports: 1000,
  exportFirstRows: 100,
  exportBatchRows: 2000,
  cursorLength: 2048,
  linkHeaderLength: 3072,
  includeDepth: 5,
  includes: 50,
  includedObjects: 50_000,
  loadParents: 1000,
  collectedRows: 10_000,
  collectedBytesPerRow: 2000,
  headerRows: 10_000,
  headerMinRows: 100,
  headerWaitMs: 1000,
  headerBytes: 20_000_000,
  sampleRows: 100,
  batchRows: 500,
  batchBytes: 1_000_000,
  batchWaitMs: 20,
  closeWaitMs: 1000,
  interceptorWaitMs: 1000,
  stalledSeconds: 120,
  blankCells: 1_000_000,
  blankCellsPerValue: 100,
  pageCells: 2_000_000,
  yamlValues: 500_000,
  keyCaseDepth: 100,
  sheetRows: 1_048_576,
  sheetColumns: 16_384,
  cellLength: 32_767,
} as const;

/** The leading members of an `Accept` or `Accept-Language` header that fit the limit. */
export function capAcceptHeader(header: string): string {
  if (header.length <= LIMITS.acceptLength) return header;
  return header.slice(0, Math.max(0, header.lastIndexOf(',', LIMITS.acceptLength)));
}
