/** Matches `application/json` and every `+json` type, with or without parameters. */
export function isJsonType(contentType: string): boolean {
  return /^[^;]*[/+]json\s*(?:;|$)/i.test(contentType);
}
