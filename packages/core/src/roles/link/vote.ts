import { concat, defer, EMPTY, filter, map, merge, takeWhile, type Observable } from 'rxjs';
import type { Fence } from '../../protocol/messages.ts';
import { each } from '../../streams/each.ts';
import { route, type ByType } from '../../streams/route.ts';
import { notice, type Act } from '../act.ts';
import type { Time } from '../time.ts';
import type { Children } from './children.ts';
import type { ChildEvent } from './hear-children.ts';

/** Sends a fence down, and completes once no cache below can serve the key's old value. */
export type Vote = (fence: Fence) => Observable<Act>;

/**
 * Each lease that runs when the fence goes down has a vote, which is its holder's acknowledgement
 * or release, or else the lease's own end (rule 15). Later renewals do not prolong the wait: their
 * grants follow the fence down the link.
 */
export function voteAmong(children: Children, child: ByType<ChildEvent | Act>, time: Time): Vote {
  const ticker = time.ticker();
  const acksOf = route(child('ack'), ({ request }) => request.fence);

  function awaitVotes({ fence, key }: Fence): Observable<Act> {
    const awaited = children.granted.runningAt(time.now);
    if (awaited.size === 0) return EMPTY;
    const firstEnd = (): number => Math.min(...Array.from(awaited.values(), ({ until }) => until));
    const acknowledged$ = acksOf(fence).pipe(map(({ link }) => ({ link: link.link })));
    const outwaited$ = ticker
      .when(firstEnd)
      .pipe(each(() => [...awaited.values()].filter(({ until }) => until <= time.now)));
    return merge(acknowledged$, child('release'), outwaited$).pipe(
      takeWhile(({ link }) => !(awaited.delete(link) && awaited.size === 0), true),
      filter((vote) => 'until' in vote),
      map(({ peer }) => notice({ type: 'timeout', of: 'fence', peer, key })),
    );
  }

  return (fence) =>
    concat(
      children.multicast(fence),
      defer(() => awaitVotes(fence)),
    );
}
