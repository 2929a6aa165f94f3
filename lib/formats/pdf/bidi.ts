interface BidiLibrary {
  getEmbeddingLevels(
    text: string,
    direction?: 'ltr' | 'rtl',
  ): { levels: Uint8Array; paragraphs: { level: number }[] };
  getMirroredCharacter(char: string): string | null;
}

/** A run of text in one direction, with its characters in logical (typing) order. */
export interface BidiRun {
  readonly text: string;
  readonly isRightToLeft: boolean;
}

const RIGHT_TO_LEFT = /[\u0590-\u08FF\uFB1D-\uFDFF\uFE70-\uFEFC]/;

let library: BidiLibrary | undefined;

function loadBidi(): BidiLibrary {
  if (library) return library;
  const loaded = require('bidi-js') as (() => BidiLibrary) | { default: () => BidiLibrary };
  return (library = ('default' in loaded ? loaded.default : loaded)());
}

export function startsRightToLeft(text: string): boolean {
  return RIGHT_TO_LEFT.test(text) && loadBidi().getEmbeddingLevels(text).paragraphs[0]?.level === 1;
}

/** Splits a line into runs, in visual order from left to right, by Unicode's bidirectional algorithm. */
export function splitIntoBidiRuns(line: string, isRightToLeft: boolean): BidiRun[] {
  if (!isRightToLeft && !RIGHT_TO_LEFT.test(line)) return [{ text: line, isRightToLeft }];
  const { levels } = loadBidi().getEmbeddingLevels(line, isRightToLeft ? 'rtl' : 'ltr');
  const runs: { level: number; text: string }[] = [];
  let at = 0;
  for (const char of line) {
    const level = levels[at] ?? 0;
    const mirrored = (level % 2 === 1 && loadBidi().getMirroredCharacter(char)) || char;
    const last = runs.at(-1);
    if (last?.level === level) last.text += mirrored;
    else runs.push({ level, text: mirrored });
    at += char.length;
  }
  return reorderRuns(runs, 0).map(({ level, text }) => ({ text, isRightToLeft: level % 2 === 1 }));
}

/** Puts runs in visual order: each group with an embedding level above `level` is reversed, recursively. */
function reorderRuns<Run extends { level: number }>(runs: Run[], level: number): Run[] {
  const result: Run[] = [];
  for (let start = 0; start < runs.length;) {
    let end = start;
    while ((runs[end]?.level ?? level) > level) end++;
    if (end === start) result.push(runs[end++] as Run);
    else result.push(...reorderRuns(runs.slice(start, end), level + 1).reverse());
    start = end;
  }
  return result;
}
