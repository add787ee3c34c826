import { Observable } from 'rxjs';

/** An item that is caused by the one being handled waits until that one is done with. */
export function oneAtATime<T>(source$: Observable<T>): Observable<T> {
  return new Observable((subscriber) => {
    const queue: T[] = [];
    return source$.subscribe((item) => {
      if (queue.push(item) > 1) return;
      for (; queue.length > 0; queue.shift()) subscriber.next(queue[0] as T);
    });
  });
}
