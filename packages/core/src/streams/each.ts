import { Observable, Subscriber, type OperatorFunction } from 'rxjs';

/**
 * An operator that handles each item with `next`. RxJS's own pass an item through three calls that
 * V8 cannot inline, which adds up to more than a cache's work on it. This makes one.
 */
export function operator<T, R>(
  next: (item: T, out: Subscriber<R>) => void,
): OperatorFunction<T, R> {
  return (source$) =>
    new Observable((out) => {
      const listener = new Subscriber<T>(out);
      listener.next = (item: T) => {
        try {
          if (!listener.closed) next(item, out);
        } catch (error) {
          out.error(error);
        }
      };
      source$.subscribe(listener);
    });
}

/**
 * Turns each item into any number of others, as `mergeMap` does for a list, at a tenth of the cost.
 * A generator is resumed only after all that its last item caused, so it sees those changes.
 */
export function each<T, R>(project: (item: T) => Iterable<R>): OperatorFunction<T, R> {
  return operator((item, out) => {
    const results = project(item);
    if (Array.isArray(results)) {
      for (let at = 0; at < results.length && !out.closed; at++) out.next(results[at] as R);
      return;
    }
    for (const result of results) {
      out.next(result);
      if (out.closed) return;
    }
  });
}

/** `map`, for the paths that every read or write takes. `undefined` is left out. */
export function to<T, R>(project: (item: T) => R | undefined): OperatorFunction<T, R> {
  return operator((item, out) => {
    const result = project(item);
    if (result !== undefined) out.next(result);
  });
}

/** The end of a pipeline: each item changes something, and nothing goes on. */
export function into<T>(consume: (item: T) => void): OperatorFunction<T, never> {
  return operator(consume);
}
