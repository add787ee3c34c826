import { AsyncResource } from 'node:async_hooks';
import { Observable } from 'rxjs';

/**
 * Calls each subscriber in the async context in which it subscribed. Otherwise it would run in that
 * of whoever caused the emission, and see another request's `AsyncLocalStorage`.
 */
export function inSubscribersContext<T>(source$: Observable<T>): Observable<T> {
  return new Observable((subscriber) => {
    const context = new AsyncResource('cachetree.subscription');
    return source$.subscribe({
      next: (value) => context.runInAsyncScope(() => subscriber.next(value)),
      error: (error: unknown) => context.runInAsyncScope(() => subscriber.error(error)),
      complete: () => context.runInAsyncScope(() => subscriber.complete()),
    });
  });
}
