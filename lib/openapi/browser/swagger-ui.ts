/** The part of Swagger UI's `system` object that the plugins use. */
export interface SwaggerSystem {
  React: {
    createElement(this: void, type: unknown, props: object | null, ...children: unknown[]): unknown;
    useState<T>(this: void, initial: () => T): [T, (next: T) => void];
  };
  specSelectors: { specJson(): Immutable };
  layoutActions: { updateFilter(phrase: string): void };
  getSystem(): SwaggerSystem;
}

/** The part of Immutable.js's maps and lists that the plugins use. Swagger UI keeps its state in them. */
export interface Immutable {
  size: number;
  get(key: string): Immutable | undefined;
  getIn(path: string[]): unknown;
  set(key: string, value: unknown): Immutable;
  some(test: (item: Immutable) => boolean): boolean;
  filter(test: (item: Immutable) => boolean): Immutable;
  map(change: (item: Immutable, key: string) => Immutable): Immutable;
}

export type InputChange = { target: { value: string } };
