/** The type names for a list's fields and an export's columns. */
export const VALUE_TYPES = [
  'text',
  'integer',
  'number',
  'decimal',
  'boolean',
  'date',
  'datetime',
] as const;

/** The types that columns and filters share. */
export type ValueType = (typeof VALUE_TYPES)[number];

export function isNumeric(type: string | undefined): boolean {
  return type === 'integer' || type === 'number' || type === 'decimal';
}
