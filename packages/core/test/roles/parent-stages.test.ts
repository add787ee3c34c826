import { merge, mergeMap, Subject, endWith } from 'rxjs';
import { describe, expect, onTestFinished, test } from 'vitest';
import { LIMITS } from '../../src/protocol/limits.ts';
import { PROTOCOL_VERSION } from '../../src/protocol/messages.ts';
import { OUTWARD } from '../../src/roles/act.ts';
import { fenceAndWait } from '../../src/roles/database/critical-writes.ts';
import { Tables } from '../../src/roles/database/tables.ts';
import { grantLeases } from '../../src/roles/link/grant-leases.ts';
import { hearChildren } from '../../src/roles/link/hear-children.ts';
import { voteAmong } from '../../src/roles/link/vote.ts';
import { byType } from '../../src/streams/route.ts';
import { peerOf, runStage, TERM } from './stage-rig.ts';

/** A parent that hears its children and grants them leases, with `stage` beside that. */
function parent(stage = () => [], earlierLeaseMs = 0) {
  const roundTripsEnded$ = new Subject();
  let own;
  const rig = runStage((turns) => {
    const { time } = turns;
    own = new Tables(time, { epoch: 'e', opened: { position: 0 }, openedAt: 0, earlierLeaseMs });
    own.lease.leftMs = () => TERM;
    const { children } = own;
    const child = byType(hearChildren(turns, children, () => true));
    const grants = grantLeases({ time, children, own, isReady: () => true, roundTripsEnded$ });
    const vote = voteAmong(children, child, time);
    return merge(
      child(...OUTWARD),
      child('attach', 'renew').pipe(grants),
      stage({ own, time, vote }),
    );
  });
  function ask(name, isCache = true) {
    const child = peerOf(rig, 'up', name);
    child.say({ type: 'attach', protocol: PROTOCOL_VERSION, isCache, epoch: '', position: 0 });
    return child;
  }
  function attach(name) {
    const child = ask(name);
    roundTripsEnded$.next(own.children.roundTrips);
    rig.take();
    return child;
  }
  return { ...rig, own, ask, attach, roundTripsEnded$ };
}

describe('grantLeases', () => {
  test("answers a cache only after a round trip of its own, and a client's attach at once", () => {
    const rig = parent();
    rig.ask('first');
    rig.ask('second');
    rig.ask('client', false);
    expect(rig.take()).toEqual(['0 round-trip', '0 round-trip', '0 attached to client']);
    rig.roundTripsEnded$.next(1);
    expect(rig.take()).toEqual(['0 attached to first']);
    rig.roundTripsEnded$.next(2);
    expect([rig.take(), rig.own.children.granted.size]).toEqual([['0 attached to second'], 2]);
  });

  test('grants nothing to a child that left while it waited', () => {
    const rig = parent();
    rig.ask('gone').shout({ type: 'detach', release: true });
    rig.roundTripsEnded$.next(1);
    expect([rig.take(), rig.own.children.granted.size]).toEqual([['0 round-trip'], 0]);
  });
});

describe('a vote', () => {
  function voting() {
    const fences$ = new Subject();
    const rig = parent(({ vote }) =>
      fences$.pipe(
        mergeMap((fence) =>
          vote({ type: 'fence', key: 'k', fence }).pipe(endWith({ type: `settled ${fence}` })),
        ),
      ),
    );
    return { ...rig, raise: (fence) => fences$.next(fence) };
  }
  const ack = (fence) => ({ type: 'ack', key: 'k', fence });

  test('is over at once if no lease is running', () => {
    const rig = voting();
    rig.raise(1);
    expect(rig.take()).toEqual(['0 settled 1']);
  });

  test('needs each holder to acknowledge that very fence, or to release its lease', () => {
    const rig = voting();
    const [a, b] = [rig.attach('a'), rig.attach('b')];
    for (const fence of [1, 2]) rig.raise(fence);
    rig.take();
    for (const message of [ack(2), ack(2)]) a.say(message);
    b.shout({ type: 'detach', release: false });
    expect(rig.take()).toEqual(['0 link-end b']);
    b.shout({ type: 'detach', release: true });
    expect(rig.take()).toEqual(['0 settled 2']);
  });

  test('outwaits the lease that ran when the fence went down, and no renewal of it', () => {
    const rig = voting();
    rig.advanceTo(10);
    const silent = rig.attach('a');
    rig.raise(1);
    for (const time of [300, 600]) {
      rig.advanceTo(time);
      silent.say({ type: 'renew', roundTrip: 0, receivedBytes: 0, replyBytes: 0 });
    }
    rig.take();
    rig.advanceTo(900);
    expect(rig.take()).toEqual(['810 timeout fence a', '810 settled 1']);
  });
});

describe('fenceAndWait', () => {
  function critical(earlierLeaseMs) {
    const [writes$, groupsEnded$] = [new Subject(), new Subject()];
    const rig = parent(
      ({ own, time, vote }) => writes$.pipe(fenceAndWait(own, time, vote, groupsEnded$)),
      earlierLeaseMs,
    );
    const write = (abortOnSilence = false) =>
      writes$.next({
        write: { key: 'k', change: { key: 'k' } },
        abortAt: abortOnSilence ? TERM / 2 : Infinity,
      });
    return { ...rig, write, groupsEnded$ };
  }

  test("outwaits an earlier role's leases, or aborts after half a term if it was asked to", () => {
    const rig = critical(750);
    rig.write();
    rig.write(true);
    rig.advanceTo(2 * TERM);
    expect(rig.take()).toEqual(['400 timeout abort', '400 aborting', '750 ready']);
  });

  test('stops counting votes once it has aborted', () => {
    const rig = critical();
    rig.attach('silent');
    rig.write(true);
    rig.advanceTo(2 * TERM);
    expect(rig.take().filter((line) => /fence|abort|ready/.test(line))).toEqual([
      '0 fence to silent',
      '400 timeout abort',
      '400 aborting',
    ]);
  });

  test('raises no more fences than an attach can carry', () => {
    const { fences } = LIMITS;
    onTestFinished(() => void (LIMITS.fences = fences));
    LIMITS.fences = 1;
    const rig = critical();
    for (let write = 0; write < 3; write++) rig.write();
    rig.groupsEnded$.next();
    expect(rig.take()).toEqual(['0 ready']);
    rig.own.fences.lift(1);
    rig.groupsEnded$.next();
    expect([rig.take(), rig.own.fences.list()]).toMatchObject([['0 ready'], [{ fence: 2 }]]);
    rig.write(true);
    rig.advanceTo(TERM);
    expect(rig.take()).toEqual(['400 timeout abort', '400 aborting']);
  });
});
