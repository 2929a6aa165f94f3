import { Observable, type Observer, type Subscriber } from 'rxjs';
import { isPromise } from '../../values/maybe-promise';

type Project = (value: unknown) => unknown;

/** A faster `concatMap`, for a function that returns a value or a promise. The operator would create three subscribers for each. */
export function mapInOrder(source: Observable<unknown>, project: Project): Observable<unknown> {
  return new Observable((subscriber) => source.subscribe(observeInOrder(subscriber, project)));
}

/** Makes the observer that gives `subscriber` the result of `project` for each value, in the values' order. */
export function observeInOrder(
  subscriber: Subscriber<unknown>,
  project: Project,
): Observer<unknown> {
  /** The values that have arrived while a promise is pending. `undefined` if none is. */
  let waiting: unknown[] | undefined;
  let isComplete = false;
  const fail = (error: unknown): void => subscriber.error(error);

  const next = (value: unknown): void => {
    if (waiting) return void waiting.push(value);
    if (subscriber.closed) return;
    let result: unknown;
    try {
      result = project(value);
    } catch (error) {
      return fail(error);
    }
    if (!isPromise(result)) return subscriber.next(result);
    waiting = [];
    result.then(resume, fail);
  };

  const resume = (result: unknown): void => {
    subscriber.next(result);
    const values = waiting ?? [];
    waiting = undefined;
    for (const [at, value] of values.entries()) {
      next(value);
      if (waiting) return void (waiting = values.slice(at + 1).concat(waiting));
    }
    if (isComplete) subscriber.complete();
  };

  const complete = (): void => {
    isComplete = true;
    if (!waiting) subscriber.complete();
  };
  return { next, error: fail, complete };
}
