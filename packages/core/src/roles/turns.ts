import { concat, concatMap, defer, NEVER, Observable, of, sample, startWith, Subject } from 'rxjs';
import { take, takeWhile, type ObservableInput } from 'rxjs';
import { timingOf } from '../protocol/timing.ts';
import { Broadcast } from '../streams/broadcast.ts';
import { into } from '../streams/each.ts';
import { byType, type ByType } from '../streams/route.ts';
import type { Act } from './act.ts';
import type { Arrival, Effect, Role } from './role.ts';
import { Time } from './time.ts';

/** A role's inputs as streams. Handling one input is a turn, which is synchronous and depth first. */
export interface Turns {
  readonly time: Time;
  readonly on: ByType<Arrival>;
  /** Emits as each turn ends, for whatever depends on all that the turn changed. */
  readonly ends$: Observable<void>;
}

/**
 * Makes a role of a pipeline, by gathering what that does in each turn into one output. The
 * pipeline is built anew for each subscription, so nothing survives a crash by accident.
 */
export function roleOf(termMs: number, pipeline: (turns: Turns) => Observable<Act>): Role {
  return (inputs$) =>
    new Observable((subscriber) => {
      const time = new Time(timingOf(termMs));
      const [arrivals$, ends] = [new Subject<Arrival>(), new Broadcast<void>()];
      let [output, turn, askedWakeAt, hasStopped] = [[] as Effect[], 0, Infinity, false];
      const error = (cause: unknown): void => subscriber.error(cause);

      const gather = (act: Act): void => {
        if (act.type === 'stopped') return void (hasStopped = true);
        const effect = act.type === 'send' ? act.link?.pack(act.message, turn) : act;
        if (effect) output.push(effect);
      };
      const acts$ = pipeline({ time, on: byType(arrivals$), ends$: ends.items$ });
      subscriber.add(acts$.pipe(into(gather)).subscribe({ error }));

      return inputs$.subscribe(({ now, wallTime, arrival }) => {
        time.now = now;
        time.wallTime = wallTime;
        if (arrival.type === 'tick') {
          askedWakeAt = Infinity;
          time.tick();
        } else arrivals$.next(arrival);
        ends.next();
        if (time.wakeAt < askedWakeAt)
          output.push({ type: 'wake', at: (askedWakeAt = time.wakeAt) });
        const effects = output;
        output = [];
        turn++;
        subscriber.next(effects);
        if (hasStopped) subscriber.complete();
      });
    });
}

/** When the role is told to stop, takes these steps one after another, and then completes it. */
export function onStop({ on, ends$ }: Turns, ...steps: ObservableInput<Act>[]): Observable<Act> {
  return on('stop').pipe(
    sample(ends$),
    take(1),
    concatMap(() => concat(...steps, of({ type: 'stopped' } as const))),
  );
}

/** What a role does as it starts. */
export function onStart(...acts: Act[]): Observable<Act> {
  return concat(acts, NEVER);
}

export function step(change: () => void): Observable<never> {
  return of(undefined).pipe(into(change));
}

/** Completes once a turn ends with the condition true, or after `patienceMs`. */
export function waitUntil(
  { time, ends$ }: Turns,
  isDone: () => boolean,
  patienceMs: number,
): Observable<never> {
  return defer(() => {
    const deadline = time.now + patienceMs;
    return ends$.pipe(
      startWith(undefined),
      takeWhile(() => !isDone() && time.now < deadline),
      into(() => time.wakeBy(deadline)),
    );
  });
}
