import type { ReceivedResponse } from './test-response';

/** Counts the rows of CSV, without its header, or of NDJSON. `undefined` for any other media type. */
export function countRows({ mediaType, text }: ReceivedResponse): number | undefined {
  // A line break inside quotes belongs to its cell.
  if (mediaType === 'text/csv') return Math.max(0, countLines(text.replace(/"[^"]*"/g, '.')) - 1);
  return mediaType.endsWith('ndjson') ? countLines(text) : undefined;
}

function countLines(text: string): number {
  const lines = text.split('\n');
  return lines.length - Number(lines.at(-1) === '');
}
