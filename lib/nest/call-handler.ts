import type { CallHandler } from '@nestjs/common';
import { Observable } from 'rxjs';
import { closeUnsentResult } from '../pipeline/data/rows';
import type { Exchange } from '../pipeline/request/exchange';

/**
 * `next.handle()`, except that a source of rows is closed if the handler returns it too late: after a timeout, or
 * after the client has left.
 */
export function callHandler({ state }: Exchange, next: CallHandler): Observable<unknown> {
  const results: Observable<unknown> = next.handle();
  if (!state.plan.mayStreamRows) return results;
  return new Observable((subscriber) => {
    let hasReturned = false;
    const subscription = results.subscribe({
      next: (value) => {
        hasReturned = true;
        if (subscriber.closed) closeUnsentResult(value);
        else subscriber.next(value);
      },
      error: (error: unknown) => {
        hasReturned = true;
        subscriber.error(error);
      },
      complete: () => {
        hasReturned = true;
        subscriber.complete();
      },
    });
    // A teardown that is added later means that the handler has returned an observable, which must be cancelled.
    // Nest 11 pipes its own operators in between, so this cannot be seen there.
    const add = subscription.add.bind(subscription);
    if (!Reflect.get(results, 'operator'))
      subscription.add = (teardown) => ((hasReturned = true), add(teardown));

    return () => {
      if (hasReturned) return subscription.unsubscribe();
      const timer = setTimeout(() => subscription.unsubscribe(), state.settings.stalledMs);
      timer.unref();
      add(() => clearTimeout(timer));
    };
  });
}
