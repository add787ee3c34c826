import { concat, concatMap, defer, EMPTY, exhaustMap, merge, of, take } from 'rxjs';
import type { Turns } from '../turns.ts';
import { rounds } from './rounds.ts';
import { drain, logEpoch, type AskStore, type Job } from './store-calls.ts';
import { sweep } from './sweep.ts';
import type { Tables } from './tables.ts';

/**
 * Keeps the store busy, with one job at a time. So no commit can land between a load and its
 * replies, and a reply is true at the position at which it is sent (rule 17). What arrives during a
 * job forms the next group.
 */
export function useStore(turns: Turns, tables: Tables): Job {
  const { time, on, ends$ } = turns;
  const { upkeep, children, queue, room } = tables;

  const ask: AskStore = (call, then) =>
    merge(
      on('stored').pipe(
        take(1),
        concatMap(({ result }) => then(result as Parameters<typeof then>[0])),
      ),
      of({ type: 'store', call } as const),
    );

  const nextRound = rounds(tables, time, ask);

  /**
   * No lease reaches more than a term past the last drain, which is what bounds a cached query. A
   * round that is waiting needs a drain too, so the two share it.
   */
  function confirm(): Job {
    const confirmed = {
      type: 'confirmed',
      askedAt: time.now,
      roundTrip: children.roundTrips,
    } as const;
    const drainAlone = (): Job =>
      drain(tables, ask, (refusal) => (refusal === undefined ? [confirmed] : []));
    return ask({ op: 'confirm', leaseMs: upkeep.beginConfirm() }, () =>
      concat(
        // An attach needs only the proof of ownership. This ends its wait, and extends no lease.
        upkeep.isDrainingSlowly ? [{ ...confirmed, askedAt: -Infinity }] : [],
        nextRound(confirmed) ?? drainAlone(),
      ),
    );
  }

  let lastJob: 'round' | 'sweep' | 'confirm' = 'round';
  return ends$.pipe(
    exhaustMap((_, jobs) => {
      if (jobs === 0) return ((lastJob = 'confirm'), concat(logEpoch(tables, ask), defer(confirm)));
      const round$ = nextRound();
      // Upkeep and rounds take turns, so that on a slow store neither starves the other. A check
      // that is late need not wait for a round, as it brings one along.
      const isCheckLate = time.now >= upkeep.confirmAt + time.timing.renewMs;
      const isUpkeepsTurn = lastJob === 'round' || !round$ || isCheckLate;
      const sweepAt =
        lastJob === 'sweep' && round$
          ? Infinity
          : upkeep.sweepDueAt(queue.isBehind && room.takesWrites);
      const dueAt = Math.min(upkeep.confirmAt, sweepAt);
      if (isUpkeepsTurn && time.now >= dueAt) {
        lastJob = sweepAt < upkeep.confirmAt ? 'sweep' : 'confirm';
        return lastJob === 'sweep' ? sweep(tables, ask) : confirm();
      }
      if (isUpkeepsTurn) time.wakeBy(dueAt);
      lastJob = 'round';
      return round$ ?? EMPTY;
    }),
  );
}
