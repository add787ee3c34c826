import { concat, defer, filter, map, merge, mergeMap, of, takeUntil, tap } from 'rxjs';
import { NO_ROUND_TRIP, REPLIES, type Attached } from '../../protocol/messages.ts';
import { each, into } from '../../streams/each.ts';
import { byType, route } from '../../streams/route.ts';
import { together } from '../../streams/together.ts';
import { OUTWARD, notice, type Act } from '../act.ts';
import { Children } from '../link/children.ts';
import { followParent, type Lost } from '../link/follow-parent.ts';
import { grantLeases } from '../link/grant-leases.ts';
import { hearChildren, ifRoom } from '../link/hear-children.ts';
import { Uplink, type UplinkSettings } from '../link/uplink.ts';
import { voteAmong } from '../link/vote.ts';
import type { Role } from '../role.ts';
import { onStart, onStop, roleOf, step, waitUntil } from '../turns.ts';
import type { NodeStatus } from '../view.ts';
import { answerHits } from './answer-hits.ts';
import { Relay } from './relay.ts';
import { Replica, type ReplicaSettings } from './replica.ts';

export interface CacheSettings extends UplinkSettings, ReplicaSettings {
  readonly termMs: number;
}

/** An L1 or an L2: the same role, with different parents. */
export function cacheRole(settings: CacheSettings): Role {
  return roleOf(settings.termMs, (turns) => {
    const { time } = turns;
    const { closingMs, silenceMs } = time.timing;
    const replica = new Replica(settings);
    const { timeline, entries } = replica;
    const children = new Children();
    const { granted, workload, links } = children;
    const uplink = new Uplink(time, settings, { timeline, granted });
    const relay = new Relay(uplink, children);
    const isReady = (): boolean => uplink.isAttached;

    const parent = byType(followParent(turns, uplink));
    const child = byType(hearChildren(turns, children, isReady));
    const vote = voteAmong(children, child, time);

    // Reads are answered from memory where the replica vouches for them. All else goes up.
    const read = byType(child('read').pipe(answerHits(replica, children, time, settings.level)));
    const requests$ = together(
      read(...OUTWARD),
      read('miss').pipe(ifRoom(children, (asked) => relay.fetch(asked))),
      read('unvouched').pipe(ifRoom(children, (asked) => relay.readThrough(asked))),
      child('write', 'query', 'claim').pipe(ifRoom(children, (asked) => relay.forward(asked))),
    );

    // Replies and updates come down one link in one order, and go on down in that order (rule 2).
    // The update of a critical write names its fence, and applying it lifts that.
    const fromAbove$ = together(
      parent('value').pipe(into((value) => replica.fill(value, time.now))),
      parent(...REPLIES).pipe(each((reply) => relay.passDown(reply))),
      parent('update').pipe(each((it) => (replica.apply(it, time.now), children.multicast(it)))),
      parent('invalidation').pipe(each((it) => (replica.invalidate(it), children.multicast(it)))),
      parent('lift').pipe(
        each((it) => (replica.liftFence(it.key, it.fence), children.multicast(it))),
      ),
    );

    // A fence is acknowledged once neither this cache nor any below it can serve what it names.
    const liftOf = route(parent('update', 'invalidation', 'lift'), ({ fence }) => fence);
    const fences$ = parent('fence').pipe(
      tap((fence) => replica.raiseFence(fence)),
      mergeMap((fence) =>
        concat(
          vote(fence),
          defer(() => of(uplink.send({ type: 'ack', key: fence.key, fence: fence.fence }))),
        ).pipe(takeUntil(merge(liftOf(fence.fence), parent('lost')))),
      ),
    );

    // Leases come from the parent, and are granted out of what is left of them.
    const roundTripsEnded$ = parent('attached', 'grant').pipe(
      map((message) => (message.type === 'grant' ? message.roundTrip : NO_ROUND_TRIP)),
    );
    const leases$ = together(
      parent('grant').pipe(into(({ sentAt, leaseMs }) => replica.lease.extend(sentAt, leaseMs))),
      parent('attached').pipe(each(catchUp)),
      child('attach', 'renew').pipe(
        grantLeases({ time, children, own: replica, isReady, roundTripsEnded$ }),
        map((act) => (act.type === 'round-trip' ? uplink.renew(act.number) : act)),
      ),
      // A round trip that was lost with the last link starts again.
      parent('attached').pipe(
        filter(() => children.anyWaiting),
        map(() => uplink.renew(children.roundTrips)),
      ),
    );

    const { ticks$ } = time.ticker();
    const upkeep$ = together(
      parent('lost').pipe(each(shedCaches)),
      ticks$.pipe(
        filter(() => !uplink.isAttached),
        each(shedClients),
      ),
      ticks$.pipe(into(() => entries.sweep(time.now))),
    );

    const stop$ = onStop(
      turns,
      step(() => (children.takesWork = false)),
      waitUntil(turns, () => workload.requests === 0 || links.size === 0 || !isReady(), closingMs),
      children.endAll('closing'),
      waitUntil(turns, () => granted.size === 0, silenceMs),
      step(() => replica.lease.drop()),
      uplink.leave(),
    );

    const view$ = onStart({
      type: 'view',
      view: { status, uplink, copies: entries, hits: replica },
    });
    const links$ = together(parent(...OUTWARD), child(...OUTWARD));
    return together(view$, links$, requests$, fromAbove$, fences$, leases$, upkeep$, stop$);

    function* catchUp(attached: Attached): Generator<Act> {
      const cache = timeline.epoch === '' ? undefined : attached.changed ? 'warm' : 'cold';
      yield notice({ type: 'attach', peer: uplink.parent ?? '', cache });
      replica.catchUp(attached);
      yield* relay.resend();
      yield* children.resyncWatchers();
    }

    /** The lease runs on, and so do hits. Caches below would miss updates, so they must reattach. */
    function shedCaches({ reason }: Lost): Iterable<Act> {
      // Resending everything to an overloaded parent would only overload it again.
      if (reason === 'overloaded') return children.endAll(reason);
      return children.endAll('parent-lost', children.caches);
    }

    /** Clients of a cache that can find no parent are better off at another. */
    function* shedClients(): Generator<Act> {
      if (time.now >= uplink.detachedAt + silenceMs) yield* children.endAll('orphaned');
      relay.dropUnwanted();
    }

    function status(now: number): NodeStatus {
      const { parent, refusal } = uplink;
      const own = children.status(replica, now);
      const { counts, directHits } = replica;
      const held = { entries: entries.size, bytes: entries.bytes, writes: counts.writes };
      const served = { reads: own.reads + directHits, hits: counts.hits + directHits };
      return { parent, refusal, ...own, ...held, ...served };
    }
  });
}
