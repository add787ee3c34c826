import { Observable } from 'rxjs';
import type { Clock } from '../ports/clock.ts';

/** RxJS's `timer`, on a clock that may be virtual. */
export function sleep(clock: Clock, delayMs: number): Observable<void> {
  return new Observable((subscriber) =>
    clock.setTimer(() => (subscriber.next(), subscriber.complete()), delayMs),
  );
}
