import { concat, defer, endWith, ignoreElements, merge, mergeMap, NEVER } from 'rxjs';
import { startWith, takeWhile, type Observable, type OperatorFunction } from 'rxjs';
import { LIMITS } from '../../protocol/limits.ts';
import { notice, type Act } from '../act.ts';
import type { Vote } from '../link/vote.ts';
import type { Time } from '../time.ts';
import type { PendingWrite } from './session.ts';
import type { Tables } from './tables.ts';

interface Decided {
  readonly type: 'ready' | 'aborting';
  readonly pending: PendingWrite;
}

/**
 * The first phase of a critical write: fence its key, and wait until no cache can serve the old
 * value (rules 14 and 15). `groupsEnded$` says when a commit may have made room for more fences.
 */
export function fenceAndWait(
  { fences, upkeep }: Tables,
  time: Time,
  vote: Vote,
  groupsEnded$: Observable<unknown>,
): OperatorFunction<PendingWrite, Decided | Act> {
  const ticker = time.ticker();
  let lastFence = 0;

  // Fences go up in the order of arrival, so none waits for a write that is queued behind it.
  const roomForFence$ = groupsEnded$.pipe(
    startWith(undefined),
    takeWhile(() => fences.size >= LIMITS.fences),
    ignoreElements(),
  );

  return mergeMap((pending) => {
    const { key, abortOnSilence } = pending.write.change;
    const voted$ = defer(() => {
      const fence = { type: 'fence', key, fence: (pending.fence = ++lastFence) } as const;
      fences.raise(fence);
      return vote(fence);
    });
    const safe$ = merge(concat(roomForFence$, voted$), ticker.until(upkeep.earlierLeasesEndAt));
    const patience$ = abortOnSilence ? ticker.until(time.now + time.timing.silenceMs) : NEVER;
    const timeout = notice({ type: 'timeout', of: 'abort', key });
    return merge(
      safe$.pipe(endWith<Act, [Decided]>({ type: 'ready', pending })),
      patience$.pipe(endWith<never, [Act, Decided]>(timeout, { type: 'aborting', pending })),
    ).pipe(takeWhile((event) => !('pending' in event), true));
  });
}
