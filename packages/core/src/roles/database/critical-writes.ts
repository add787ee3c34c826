import { endWith, map, merge, mergeMap, NEVER, takeWhile } from 'rxjs';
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
 * The first phase of a critical write: fence its key or scopes, and wait until no cache can serve the
 * old value (rules 14 and 15). It ends as `ready`, or as `aborting` if the write would not wait.
 */
export function fenceAndWait(
  { fences, gate, upkeep }: Tables,
  time: Time,
  vote: Vote,
  groupsEnded$: Observable<unknown>,
): OperatorFunction<PendingWrite, Outcome> {
  const ticker = time.ticker();
  /** Writes whose fence cannot go down yet, in order. Only the end of a group can change that. */
  const unfenced = new Set<PendingWrite>();
  let lastFence = 0;

  function* whileThereIsRoom(candidates: Iterable<PendingWrite>): Generator<PendingWrite> {
    for (const pending of candidates) {
      if (fences.named >= LIMITS.fences) return;
      if (gate.mayFence(pending) && unfenced.delete(pending)) yield pending;
    }
  }

  function decide(pending: PendingWrite): Observable<Outcome> {
    const { key, scopes } = pending.write.change;
    const fence = { type: 'fence', key, scopes, fence: ++lastFence } as const;
    pending.fence = fence.fence;
    fences.raise(fence);
    const safe$ = merge(vote(fence), ticker.until(upkeep.earlierLeasesEndAt));
    const patience$ = pending.abortAt < Infinity ? ticker.until(pending.abortAt) : NEVER;
    return merge(
      safe$.pipe(endWith<Act, Outcome[]>({ type: 'ready', pending })),
      patience$.pipe(endWith(...aborted(pending))),
    ).pipe(takeWhile((outcome) => !('pending' in outcome), true));
  }

  function* abortUnfenced(): Generator<Outcome> {
    for (const pending of gate.takeOverdue(time.now)) {
      // One that its client gave up has not timed out here.
      yield* time.now < pending.abortAt
        ? [{ type: 'aborting', pending } as const]
        : aborted(pending);
    }
    for (const pending of unfenced) {
      if (time.now >= pending.abortAt && unfenced.delete(pending)) yield* aborted(pending);
    }
  }

  return (writes$) => {
    const candidates$ = merge(
      writes$.pipe(map((pending) => (unfenced.add(pending), [pending]))),
      groupsEnded$.pipe(map(() => unfenced)),
    );
    return merge(
      candidates$.pipe(each(whileThereIsRoom), mergeMap(decide)),
      ticker.ticks$.pipe(each(abortUnfenced)),
    );
  };
}

function aborted(pending: PendingWrite): Outcome[] {
  const timeout = notice({ type: 'timeout', of: 'abort', key: pending.write.key });
  return [timeout, { type: 'aborting', pending }];
}
