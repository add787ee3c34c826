import { Observable, Subscriber, type OperatorFunction } from 'rxjs';

/**
 * An operator whose handler is called directly for each item, and has to catch its own errors.
 * RxJS's own make three calls an item that V8 cannot inline, which costs more than a cache's work.
 */
export function operator<T, R>(
  handlerFor: (out: Subscriber<R>) => (item: T) => void,
): OperatorFunction<T, R> {
  return (source$) =>
    new Observable((out) => {
      const listener = Object.assign(new Subscriber<T>(out), { next: handlerFor(out) });
      source$.subscribe(listener);
    });
}

/**
 * Turns each item into any number of others, as `mergeMap` does for a list. A generator is resumed
 * only after all that its last item caused, so it sees those changes.
 */
export function each<T, R>(project: (item: T) => Iterable<R>): OperatorFunction<T, R> {
  return operator((out) => (item) => {
    try {
      const results = out.closed ? [] : project(item);
      if (Array.isArray(results)) {
        for (let at = 0; at < results.length && !out.closed; at++) out.next(results[at] as R);
      } else {
        for (const result of results) if ((out.next(result), out.closed)) return;
      }
    } catch (error) {
      out.error(error);
    }
  });
}

/** `map`, for the paths that every read or write takes. `undefined` is left out. */
export function to<T, R>(project: (item: T) => R | undefined): OperatorFunction<T, R> {
  return operator((out) => (item) => {
    try {
      const result = out.closed ? undefined : project(item);
      if (result !== undefined) out.next(result);
    } catch (error) {
      out.error(error);
    }
  });
}

/** The end of a pipeline: each item changes something, and nothing goes on. */
export function into<T>(consume: (item: T) => void): OperatorFunction<T, never> {
  return operator((out) => (item) => {
    try {
      if (!out.closed) consume(item);
    } catch (error) {
      out.error(error);
    }
  });
}
