import { filter, map, tap } from 'rxjs';
import { each, into, to } from '../../streams/each.ts';
import { byType } from '../../streams/route.ts';
import { together } from '../../streams/together.ts';
import { OUTWARD, notice } from '../act.ts';
import { grantLeases } from '../link/grant-leases.ts';
import { hearChildren, ifRoom } from '../link/hear-children.ts';
import { voteAmong } from '../link/vote.ts';
import type { Role } from '../role.ts';
import { onStart, onStop, roleOf, step, waitUntil } from '../turns.ts';
import type { NodeStatus } from '../view.ts';
import { Claims } from './claims.ts';
import { fenceAndWait } from './critical-writes.ts';
import { Tables } from './tables.ts';
import type { Takeover } from './upkeep.ts';
import { useStore } from './use-store.ts';
import { Writes } from './writes.ts';

/**
 * The root of the tree, for one epoch: it puts all writes in one order, and is the source of every
 * lease. Requests wait in tables, and `useStore` takes them from there in groups.
 */
export function databaseRole(settings: Takeover & { readonly termMs: number }): Role {
  return roleOf(settings.termMs, (turns) => {
    const { time } = turns;
    const { termMs, silenceMs, closingMs } = time.timing;
    const tables = new Tables(time, settings);
    const { children, lease, timeline, reads, queries, gate, queue, sessions, upkeep } = tables;
    const writes = new Writes(tables, time);
    const isReady = (): boolean => lease.isValid(time.now);

    const child = byType(hearChildren(turns, children, isReady));
    const vote = voteAmong(children, child, time);
    const store = byType(useStore(turns, tables));

    // Every read is answered from the store, as of a moment after it came.
    const reads$ = together(
      child('read').pipe(ifRoom(children, (asked) => void reads.waiting.push(asked))),
      store('found').pipe(to(({ read, row }) => reads.answer(read, row))),
      child('query').pipe(ifRoom(children, (asked) => queries.add(asked))),
      store('listed').pipe(to(({ query, listed }) => queries.answer(query, listed))),
      store('unread').pipe(to(({ asked, reason }) => reads.refuse(asked, reason))),
    );

    // A write that has been seen before is answered from its receipt.
    const write = byType(
      together(
        child('write').pipe(ifRoom(children, (asked) => writes.recognise(asked))),
        store('receipts').pipe(
          each(({ clients, receipts }) => sessions.restore(clients, receipts)),
          each((asked) => writes.recognise(asked)),
        ),
      ),
    );
    // A new one joins the queue, unless it has to keep its place behind an invalidation.
    const groupsEnded$ = store('committed', 'refused');
    const admitted$ = together(
      write('new').pipe(to(({ pending }) => gate.admit(pending))),
      groupsEnded$.pipe(each(() => gate.release())),
    );
    // A critical one is held in the queue until no cache can serve what it replaces.
    const critical = byType(
      admitted$.pipe(
        to((pending) => {
          queue.add(pending);
          return pending.write.change.critical ? pending : undefined;
        }),
        fenceAndWait(tables, time, vote, groupsEnded$),
      ),
    );
    // As each turn ends, `useStore` takes what the queue lets through, and commits it as a group
    // (see rounds.ts). Publishing comes first, as it is what makes way for the writes that wait.
    const writes$ = together(
      store('committed').pipe(each(({ plan }) => writes.publish(plan))),
      store('refused').pipe(each(({ plan, reason }) => writes.fail(plan, reason))),
      critical('ready', 'aborting').pipe(into(({ pending, type }) => queue.unblock(pending, type))),
      critical(...OUTWARD),
    );

    // The role holds its store on a lease too, and grants no more than is left of that (rule 18).
    const roundTripsEnded$ = store('confirmed').pipe(
      tap(({ askedAt }) => lease.extend(askedAt, termMs)),
      map(({ roundTrip }) => roundTrip),
    );
    const leases = byType(
      child('attach', 'renew').pipe(
        grantLeases({ time, children, own: tables, isReady, roundTripsEnded$ }),
      ),
    );

    const { ticks$ } = time.ticker();

    // Of the clients that miss a key and ask for a turn, one loads it and the others wait.
    const claims = new Claims(time, tables);
    const claims$ = together(
      child('claim').pipe(ifRoom(children, (asked) => claims.hear(asked))),
      ticks$.pipe(each(() => claims.review())),
    );

    const upkeep$ = together(
      leases('round-trip').pipe(into(() => upkeep.confirmSoon())),
      ticks$.pipe(into(() => sessions.forgetIdle())),
      // A store that hangs may have a new owner, and heartbeats would keep children from it.
      ticks$.pipe(
        filter(() => !lease.isValid(time.now - silenceMs) && !upkeep.isDrainingSlowly),
        each(() => children.endAll('orphaned')),
      ),
    );

    const stop$ = onStop(
      turns,
      step(() => (children.takesWork = false)),
      claims.dismiss(),
      waitUntil(turns, () => children.workload.requests === 0, closingMs),
      children.endAll('closing'),
    );

    const status = (now: number): NodeStatus => {
      return { ...children.status(tables, now), hits: 0, writes: writes.committed };
    };
    const start$ = onStart(
      notice({ type: 'epoch', epoch: timeline.epoch, position: timeline.position }),
      {
        type: 'view',
        view: { status, isLive: (row) => tables.marks.unswept.applyTo(row) === row },
      },
    );
    const acts$ = together(
      child(...OUTWARD),
      store(...OUTWARD),
      write(...OUTWARD),
      leases(...OUTWARD),
    );
    return together(start$, acts$, writes$, reads$, claims$, upkeep$, stop$);
  });
}
