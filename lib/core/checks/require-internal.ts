const TESTED_VERSIONS = 'Nest 11.2 to 12.9, with Express 5 and Fastify 5';

/** Stops the boot if a private API that the package relies on is missing from Nest or a platform. */
export function requireInternal<T>(found: T, what: string, cause?: unknown): NonNullable<T> {
  if (found) return found;
  throw new Error(
    `nest-api-response needs ${what}, which the installed version lacks. ` +
      `It is tested with ${TESTED_VERSIONS}. Install one of those, or upgrade nest-api-response.`,
    { cause },
  );
}
