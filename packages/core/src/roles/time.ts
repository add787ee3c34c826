import { EMPTY, ignoreElements, Observable, take } from 'rxjs';
import type { Timing } from '../protocol/timing.ts';
import { Broadcast } from '../streams/broadcast.ts';

/**
 * A role's only time. It stands still during a turn, and moves with each input. There is one timer,
 * which ticks every eighth of a term, or sooner if somebody has asked.
 */
export class Time {
  now = 0;
  wallTime = 0;
  /** The earliest wish for a tick. Each tick forgets all wishes, so whoever still waits asks again. */
  wakeAt = Infinity;
  private readonly tickers: Broadcast<void>[] = [];

  constructor(readonly timing: Timing) {}

  wakeBy(at: number): void {
    if (at < this.wakeAt) this.wakeAt = at;
  }

  /** Each stage takes its own. They tick in the order in which they were taken. */
  ticker(): Ticker {
    const ticks = new Broadcast<void>();
    this.tickers.push(ticks);
    return new Ticker(this, ticks.items$);
  }

  tick(): void {
    this.wakeAt = this.now + this.timing.renewMs;
    for (const ticks of this.tickers) ticks.next();
  }
}

/** What stands in for RxJS's timers, whose scheduler would keep a seed from replaying a run. */
export class Ticker {
  constructor(
    private readonly time: Time,
    readonly ticks$: Observable<void>,
  ) {}

  /** Emits at each tick that is at or past a time, which may move, and asks for that tick. */
  when(dueAt: () => number): Observable<void> {
    const { time } = this;
    return new Observable((subscriber) => {
      time.wakeBy(dueAt());
      return this.ticks$.subscribe(() => {
        if (time.now >= dueAt()) subscriber.next();
        if (!subscriber.closed) time.wakeBy(dueAt());
      });
    });
  }

  /** Completes at that time, or at once if it has come. */
  until(at: number): Observable<never> {
    return this.time.now >= at ? EMPTY : this.when(() => at).pipe(take(1), ignoreElements());
  }
}
