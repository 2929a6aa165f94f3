/** A row's value in a sort field, exactly as the source needs it back. */
export type ListPosition = string | number | boolean | null;
