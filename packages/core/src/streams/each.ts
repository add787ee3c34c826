import { ignoreElements, Observable, pipe, tap, type OperatorFunction } from 'rxjs';

/**
 * Turns each item into any number of others, as `mergeMap` does for a list, at a tenth of the cost.
 * A generator is resumed only after all that its last item caused, so it sees those changes.
 */
export function each<T, R>(project: (item: T) => Iterable<R>): OperatorFunction<T, R> {
  return (source$) =>
    new Observable((subscriber) =>
      source$.subscribe({
        next(item) {
          try {
            for (const result of project(item)) {
              subscriber.next(result);
              if (subscriber.closed) return;
            }
          } catch (error) {
            subscriber.error(error);
          }
        },
        error: (error: unknown) => subscriber.error(error),
        complete: () => subscriber.complete(),
      }),
    );
}

/** The end of a pipeline: each item changes something, and nothing goes on. */
export function into<T>(consume: (item: T) => void): OperatorFunction<T, never> {
  return pipe(tap(consume), ignoreElements());
}
