/** Writes a path such as `$."a"."b"`, for MySQL and SQLite. The quotes make a number a key, as it is on PostgreSQL. */
export function toJsonPath(keys: readonly string[]): string {
  return `$${keys.map((key) => `."${key}"`).join('')}`;
}
