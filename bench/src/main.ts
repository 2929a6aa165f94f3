import { cpus } from 'node:os';
import { parseArgs } from 'node:util';
import { listExports } from './list-exports';
import { listCsv, lists } from './lists';
import { type Figures, ON_SERVERS } from './measurements';
import { parserGrowth } from './parsers';
import { PLATFORMS } from './platform';
import { sourceExports, sourcePages } from './sources';
import { stalls } from './stalls';

const { values, positionals } = parseArgs({
  options: { rounds: { type: 'string', default: '5' }, platform: { type: 'string' } },
  allowPositionals: true,
});

const MEASUREMENTS: typeof ON_SERVERS = {
  ...ON_SERVERS,
  lists,
  'list-csv': listCsv,
  exports: listExports,
  sources: sourcePages,
  'source-exports': sourceExports,
  parsers: parserGrowth,
  stalls,
};

function summary(samples: number[]): string {
  const sorted = samples.toSorted((a, b) => a - b);
  const median =
    ((sorted[(sorted.length - 1) >> 1] ?? NaN) + (sorted[sorted.length >> 1] ?? NaN)) / 2;
  return median >= 100
    ? median.toFixed(0)
    : `${median.toFixed(2)} (${sorted[0]?.toFixed(2)}–${sorted.at(-1)?.toFixed(2)})`;
}

async function main(): Promise<void> {
  console.log(
    `Node ${process.version}, ${cpus().length} × ${cpus()[0]?.model}. Median (range) of ${values.rounds} rounds of fresh processes.`,
  );
  for (const name of positionals.length > 0 ? positionals : Object.keys(MEASUREMENTS)) {
    const measure = MEASUREMENTS[name];
    if (!measure)
      throw new Error(
        `"${name}" is not a measurement. Known: ${Object.keys(MEASUREMENTS).join(', ')}.`,
      );
    for (const platform of PLATFORMS.filter((each) => each === (values.platform ?? each))) {
      const rounds: Figures[] = [];
      while (rounds.length < Number(values.rounds)) rounds.push(await measure(platform));
      for (const [row, columns] of Object.entries(rounds[0] ?? {})) {
        const cells = Object.keys(columns).map(
          (column) => `${column} ${summary(rounds.map((round) => round[row]?.[column] ?? NaN))}`,
        );
        console.log(`${platform}, ${row}: ${cells.join(' | ')}`);
      }
    }
  }
}

main().catch((error: unknown) => {
  console.error(
    (error as NodeJS.ErrnoException).code === 'ENOENT'
      ? 'The benchmark needs wrk on the PATH.'
      : error,
  );
  process.exit(1);
});
