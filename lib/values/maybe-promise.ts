export type MaybePromise<T> = T | Promise<T>;

export function isPromise<T>(value: T | PromiseLike<T>): value is PromiseLike<T> {
  return typeof (value as PromiseLike<T> | undefined)?.then === 'function';
}

/** Like `await`, but synchronous unless the value is a promise: most responses never need to wait. */
export function andThen<T, R>(
  value: T | PromiseLike<T>,
  next: (value: T) => MaybePromise<R>,
): MaybePromise<R> {
  return isPromise(value) ? Promise.resolve(value).then(next) : next(value);
}

/** Like `Promise.all(items.map(map))`, but synchronous unless a result is a promise. */
export function mapAll<T, R>(
  items: readonly T[],
  map: (item: T) => R | PromiseLike<R>,
): MaybePromise<R[]> {
  const results: (R | PromiseLike<R>)[] = [];
  let hasPromise = false;
  try {
    for (const item of items) {
      const result = map(item);
      hasPromise ||= isPromise(result);
      results.push(result);
    }
  } catch (error) {
    results.forEach(ignoreRejection);
    throw error;
  }
  return hasPromise ? Promise.all(results) : (results as R[]);
}

/** `try` and `catch` around work that may throw now or reject later. */
export function attempt<T>(
  work: () => T | PromiseLike<T>,
  recover: (error: unknown) => MaybePromise<T>,
): MaybePromise<T> {
  try {
    const result = work();
    return isPromise(result) ? Promise.resolve(result).catch(recover) : result;
  } catch (error) {
    return recover(error);
  }
}

/** Drops a result that nobody will wait for, so that its rejection cannot end the process. */
export function ignoreRejection(value: unknown): void {
  if (isPromise(value)) value.then(undefined, () => undefined);
}
