/** Memoizes a function, and never grows past its capacity. Use it where clients or data choose the keys. */
export class BoundedCache<T, Key = string> {
  private readonly entries = new Map<Key, T>();

  constructor(
    private readonly compute: (key: Key) => T,
    private readonly capacity = 256,
  ) {}

  get(key: Key): T {
    const cached = this.entries.get(key);
    if (cached !== undefined || this.entries.has(key)) return cached as T;
    const value = this.compute(key);
    // Clearing everything is enough: the few keys in real use are cached again within moments.
    if (this.entries.size >= this.capacity) this.entries.clear();
    this.entries.set(key, value);
    return value;
  }
}
