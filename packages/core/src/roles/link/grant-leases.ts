import { connect, filter, map, mergeMap, startWith, take, takeUntil } from 'rxjs';
import type { Observable, OperatorFunction } from 'rxjs';
import { NO_ROUND_TRIP, type Attach, type Renew } from '../../protocol/messages.ts';
import type { Act } from '../act.ts';
import type { Time } from '../time.ts';
import type { Asked } from './child-link.ts';
import type { Children, ParentState } from './children.ts';
import { UNKNOWN } from './timeline.ts';

/** The node has to hear from the store, by a round trip that begins now or later. */
export interface RoundTripNeeded {
  readonly type: 'round-trip';
  readonly number: number;
}

interface Grantor {
  readonly time: Time;
  readonly children: Children;
  readonly own: ParentState;
  readonly isReady: () => boolean;
  /** The number of each round trip that ends. `NO_ROUND_TRIP` says only that the node is ready. */
  readonly roundTripsEnded$: Observable<number>;
}

/**
 * Answers attaches and renewals. A cache that attaches waits for a round trip to the store that
 * began after it came (rule 5), or this could happen:
 *
 *   This node's own link stalls, or another database role takes over the store.
 *   The child confirms a write by another way, restarts, and comes here to read the old value.
 */
export function grantLeases(
  grantor: Grantor,
): OperatorFunction<Asked<Attach | Renew>, Act | RoundTripNeeded> {
  const { time, children, isReady, roundTripsEnded$ } = grantor;
  const { ticks$ } = time.ticker();

  function answerInTime(
    asked: Asked<Attach | Renew>,
    ended$: Observable<number>,
  ): Observable<Act | RoundTripNeeded> | Act[] {
    const { link, request } = asked;
    const isAttach = request.type === 'attach';
    const needsRoundTrip = isAttach ? request.isCache : request.roundTrip !== NO_ROUND_TRIP;
    if (!needsRoundTrip && (!isAttach || isReady())) return [answer(asked, grantor)];
    const number = needsRoundTrip ? ++children.roundTrips : NO_ROUND_TRIP;
    const answer$ = ended$.pipe(
      filter((ended) => ended >= number && link.state !== 'ended'),
      take(1),
      takeUntil(ticks$.pipe(filter(() => link.state === 'ended'))),
      map(() => answer(asked, grantor)),
    );
    return needsRoundTrip
      ? answer$.pipe(startWith({ type: 'round-trip', number } as const))
      : answer$;
  }

  return (asked$) =>
    roundTripsEnded$.pipe(
      connect((ended$) => asked$.pipe(mergeMap((asked) => answerInTime(asked, ended$)))),
    );
}

function answer({ link, request }: Asked<Attach | Renew>, { time, children, own }: Grantor): Act {
  const { isCache } = link;
  const { sentAt } = request;
  // No more than is left of this node's own lease, so that none outlasts the one above (rule 8).
  const leaseMs = isCache ? own.lease.leftMs(time.now) : 0;
  if (isCache) children.granted.grant(link, time.now + leaseMs);
  if (request.type === 'renew') {
    return link.send({ type: 'grant', roundTrip: request.roundTrip, sentAt, leaseMs });
  }
  if (isCache) children.caches.add(link);
  link.state = 'attached';
  link.heardAt = time.now;
  const { timeline, fences } = own;
  // With what it missed and the fences now up, the child stands where this node does.
  return link.send({
    type: 'attached',
    epoch: timeline.epoch,
    position: timeline.position,
    ...(isCache ? timeline.changedSince(request.epoch, request.position) : UNKNOWN),
    fences: isCache ? fences.list() : [],
    sentAt,
    leaseMs,
    termMs: time.timing.termMs,
  });
}
