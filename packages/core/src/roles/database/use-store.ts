import { concatMap, EMPTY, exhaustMap, merge, of, take, type Observable } from 'rxjs';
import type { Act } from '../act.ts';
import type { Turns } from '../turns.ts';
import { rounds, type AskStore, type RoundEvent } from './rounds.ts';
import type { Tables } from './tables.ts';

/** The store was still this role's at some moment after `askedAt`. */
interface Confirmed {
  readonly type: 'confirmed';
  readonly askedAt: number;
  /** The last round trip that had been asked for by then. */
  readonly roundTrip: number;
}

export type StoreEvent = Confirmed | RoundEvent;

/**
 * Keeps the store busy, with one job at a time. So no commit can land between a load and its
 * replies, and a reply is true at the position at which it is sent (rule 17). What arrives during a
 * job forms the next group.
 */
export function useStore(turns: Turns, tables: Tables): Observable<StoreEvent | Act> {
  const { time, on, ends$ } = turns;
  const { upkeep, children, timeline } = tables;

  const ask: AskStore = (call, then) =>
    merge(
      on('stored').pipe(
        take(1),
        concatMap(({ result }) => then(result as Parameters<typeof then>[0])),
      ),
      of({ type: 'store', call } as const),
    );

  function confirm(): Observable<StoreEvent | Act> {
    const confirmed = {
      type: 'confirmed',
      askedAt: time.now,
      roundTrip: children.roundTrips,
    } as const;
    return ask({ op: 'confirm', leaseMs: upkeep.beginConfirm() }, () => [confirmed]);
  }

  function sweep(): Observable<Act> {
    const request = upkeep.beginSweep(timeline.position);
    return ask({ op: 'sweep', request }, ({ swept }) => (upkeep.endSweep(swept), EMPTY));
  }

  const nextRound = rounds(tables, time, ask);
  let wasUpkeep = false;
  return ends$.pipe(
    exhaustMap(() => {
      const round$ = nextRound();
      const dueAt = Math.min(upkeep.confirmAt, upkeep.sweepAt);
      // Upkeep and rounds take turns, so that on a slow store neither starves the other.
      const isUpkeepsTurn = !wasUpkeep || !round$;
      wasUpkeep = isUpkeepsTurn && time.now >= dueAt;
      if (wasUpkeep) return upkeep.confirmAt === dueAt ? confirm() : sweep();
      if (isUpkeepsTurn) time.wakeBy(dueAt);
      return round$ ?? EMPTY;
    }),
  );
}
