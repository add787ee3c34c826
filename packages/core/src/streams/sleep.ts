import { firstValueFrom, fromEvent, Observable, takeUntil } from 'rxjs';
import type { Clock } from '../ports/clock.ts';
import type { Waiting } from '../ports/store.ts';

/** RxJS's `timer`, on a clock that may be virtual. */
export function sleep(clock: Clock, delayMs: number): Observable<void> {
  return new Observable((subscriber) =>
    clock.setTimer(() => (subscriber.next(), subscriber.complete()), delayMs),
  );
}

/** Rejects as soon as the signal fires. */
export async function pause({ clock, signal }: Waiting, delayMs: number): Promise<void> {
  signal.throwIfAborted();
  await firstValueFrom(sleep(clock, delayMs).pipe(takeUntil(fromEvent(signal, 'abort'))));
}
