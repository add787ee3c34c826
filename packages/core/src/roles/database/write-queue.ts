import { LIMITS } from '../../protocol/limits.ts';
import { weightOf } from '../../protocol/weights.ts';
import type { Decision, PendingWrite, Session } from './session.ts';

/**
 * Writes on their way to the next commit. There are no key locks: a write waits only behind an
 * earlier one by the same client to the same key, so that those commit in the order of the calls.
 */
export class WriteQueue {
  /** The last group could not take all that was ready. */
  isBehind = false;
  private readonly ready: PendingWrite[] = [];

  get anyReady(): boolean {
    return this.ready.length > 0;
  }

  add(pending: PendingWrite): void {
    const { lanes } = pending.session;
    // `WriteGate` orders invalidations, which have no key and so no lane.
    if (pending.write.change.scopes)
      return void (pending.state === 'ready' && this.ready.push(pending));
    const lane = lanes.size > 0 ? lanes.get(pending.write.key) : undefined;
    pending.isInLane = lane !== undefined || pending.state === 'fencing';
    if (lane) lane.push(pending);
    else if (pending.state === 'fencing') lanes.set(pending.write.key, [pending]);
    else this.ready.push(pending);
  }

  /** Lets a decided critical write through, and whatever waited only for it. */
  unblock(decided: PendingWrite, state: 'ready' | 'aborting'): void {
    const { session, write } = decided;
    decided.state = state;
    const lane = session.lanes.get(write.key);
    // An invalidation is in no lane, and nor is a write that aborts before it has passed the gate.
    if (!decided.isInLane || !lane) return void this.ready.push(decided);
    const blocked = lane.findIndex((pending) => pending.state === 'fencing');
    if (blocked < 0) session.lanes.delete(write.key);
    for (const pending of lane.splice(0, blocked < 0 ? lane.length : blocked)) {
      this.ready.push(pending);
    }
  }

  /** A write that nobody waits for takes no room, or a backlog would keep itself going. */
  takeGroup(mostBytes: number): PendingWrite[] {
    let count = 0;
    let bytes = 0;
    for (const { write, session, state } of this.ready) {
      if (state !== 'aborting' && !session.hasGivenUp(write.number)) bytes += weightOf(write);
      if (++count === LIMITS.writesPerCommit || bytes >= mostBytes) break;
    }
    this.isBehind = count < this.ready.length;
    return this.ready.splice(0, count);
  }

  /** The rest of a group keeps its order, so that a write that is passed moves up all the same. */
  putBack(group: readonly PendingWrite[], decisions: readonly Decision[]): void {
    if (decisions.length === group.length) return;
    const gone = new Set(decisions.map(([pending]) => pending));
    this.isBehind = true;
    this.ready.unshift(...group.filter((pending) => !gone.has(pending)));
  }
}

/** The writes that `takes` accepts. A client's writes stay in order, and other clients' pass them. */
export function takeInOrder(
  writes: readonly PendingWrite[],
  takes: (pending: PendingWrite) => boolean,
): PendingWrite[] {
  const heldUp = new Set<Session>();
  return writes.filter((pending) => {
    if (!heldUp.has(pending.session) && takes(pending)) return true;
    heldUp.add(pending.session);
    return false;
  });
}
