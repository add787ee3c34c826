import { firstValueFrom, fromEvent, merge, Observable } from 'rxjs';
import type { Clock } from '../ports/clock.ts';
import type { Waiting } from '../ports/store.ts';

/** RxJS's `timer`, on a clock that may be virtual. */
export function sleep(clock: Clock, delayMs: number): Observable<void> {
  return new Observable((subscriber) =>
    clock.setTimer(() => (subscriber.next(), subscriber.complete()), delayMs),
  );
}

export function elapse(clock: Clock, delayMs: number): Promise<void> {
  return new Promise((resolve) => clock.setTimer(resolve, delayMs));
}

/** As `elapse`, but it rejects with the signal's reason as soon as that fires. */
export async function pause({ clock, signal }: Waiting, delayMs: number): Promise<void> {
  signal.throwIfAborted();
  await firstValueFrom(merge(sleep(clock, delayMs), fromEvent(signal, 'abort')));
  signal.throwIfAborted();
}
