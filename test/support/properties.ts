import * as fc from 'fast-check';

/** Multiplies the number of random cases and the duration of the soak test. `npm run test:deep` sets it. */
export const DEPTH = Number(process.env.DEPTH ?? 1);

/** Added to the seed of every property, to generate other cases. */
const SEED_OFFSET = Number(process.env.SEED ?? 0);

interface PropertyOptions {
  seed?: number;
  /** The number of cases at depth 1. */
  numRuns: number;
  unbiased?: boolean;
}

function scaleOptions({ seed = 20_260_101, numRuns, ...others }: PropertyOptions) {
  return { ...others, seed: seed + SEED_OFFSET, numRuns: numRuns * DEPTH };
}

/** Checks a property with a fixed seed, and returns the number of cases. `SHRINK=1` shrinks a failing case. */
export async function assertProperty<T>(property: fc.Property<T>, options: PropertyOptions) {
  const parameters = scaleOptions(options);
  await fc.assert(property, { ...parameters, endOnFailure: !process.env.SHRINK });
  return parameters.numRuns;
}

/** Generates the cases for a test that needs all of them before it starts an app. */
export function sampleCases<T>(arbitrary: fc.Arbitrary<T>, options: PropertyOptions) {
  return fc.sample(arbitrary, scaleOptions(options));
}
