import { endWith, merge, mergeMap, NEVER, takeWhile, tap } from 'rxjs';
import type { Observable, OperatorFunction } from 'rxjs';
import { LIMITS } from '../../protocol/limits.ts';
import { each } from '../../streams/each.ts';
import { notice, type Act } from '../act.ts';
import type { Vote } from '../link/vote.ts';
import type { Time } from '../time.ts';
import type { PendingWrite } from './session.ts';
import type { Tables } from './tables.ts';

type Outcome = Act | { readonly type: 'ready' | 'aborting'; readonly pending: PendingWrite };

/**
 * The first phase of a critical write: fence its key or scopes, and wait until no cache can serve the old
 * value (rules 14 and 15). It ends as `ready`, or as `aborting` if the write would not wait.
 */
export function fenceAndWait(
  { fences, gate, upkeep }: Tables,
  time: Time,
  vote: Vote,
  groupsEnded$: Observable<unknown>,
): OperatorFunction<PendingWrite, Outcome> {
  const ticker = time.ticker();
  /** Writes whose fence cannot go down yet, in order, and when each aborts. */
  const unfenced = new Map<PendingWrite, number>();
  let lastFence = 0;

  function* whileThereIsRoom(): Generator<[PendingWrite, number]> {
    for (const [pending, abortAt] of unfenced) {
      if (fences.named >= LIMITS.fences) return;
      if (!gate.mayFence(pending)) continue;
      unfenced.delete(pending);
      yield [pending, abortAt];
    }
  }

  function decide([pending, abortAt]: [PendingWrite, number]): Observable<Outcome> {
    const { key, scopes } = pending.write.change;
    const fence = { type: 'fence', key, scopes, fence: ++lastFence } as const;
    pending.fence = fence.fence;
    fences.raise(fence);
    const safe$ = merge(vote(fence), ticker.until(upkeep.earlierLeasesEndAt));
    const patience$ = abortAt < Infinity ? ticker.until(abortAt) : NEVER;
    return merge(
      safe$.pipe(endWith<Act, Outcome[]>({ type: 'ready', pending })),
      patience$.pipe(endWith(...aborted(pending))),
    ).pipe(takeWhile((outcome) => !('pending' in outcome), true));
  }

  function* abortUnfenced(): Generator<Outcome> {
    for (const [pending, abortAt] of unfenced) {
      if (time.now >= abortAt && unfenced.delete(pending)) yield* aborted(pending);
    }
  }

  const queue = tap((pending: PendingWrite) => {
    const { abortOnSilence } = pending.write.change;
    unfenced.set(pending, abortOnSilence ? time.now + time.timing.silenceMs : Infinity);
  });
  return (writes$) =>
    merge(
      merge(writes$.pipe(queue), groupsEnded$).pipe(each(whileThereIsRoom), mergeMap(decide)),
      ticker.ticks$.pipe(each(abortUnfenced)),
    );
}

function aborted(pending: PendingWrite): Outcome[] {
  const timeout = notice({ type: 'timeout', of: 'abort', key: pending.write.key });
  return [timeout, { type: 'aborting', pending }];
}
