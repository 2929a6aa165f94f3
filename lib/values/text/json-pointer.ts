/** The RFC 6901 pointer to a dotted field: `a.b` gives `/a/b`. */
export function fieldToPointer(field: string): string {
  return keysToPointer(field.split('.'));
}

export function keysToPointer(keys: readonly string[]): string {
  return keys.map((key) => `/${key.replaceAll('~', '~0').replaceAll('/', '~1')}`).join('');
}

export function pointerToKeys(pointer: string): string[] {
  return pointer
    .split('/')
    .slice(1)
    .map((key) => key.replaceAll('~1', '/').replaceAll('~0', '~'));
}
