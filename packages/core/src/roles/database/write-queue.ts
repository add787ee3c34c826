import { LIMITS } from '../../protocol/limits.ts';
import { weightOf } from '../../protocol/weights.ts';
import type { PendingWrite } from './session.ts';

/**
 * Writes on their way to the next commit. There are no key locks: a write waits only behind an
 * earlier one by the same client to the same key, so that those commit in the order of the calls.
 */
export class WriteQueue {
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

  takeGroup(mostBytes: number): PendingWrite[] {
    let count = 0;
    let bytes = 0;
    for (const { write } of this.ready) {
      bytes += weightOf(write);
      if (++count === LIMITS.writesPerCommit || bytes >= mostBytes) break;
    }
    return this.ready.splice(0, count);
  }

  putBack(writes: readonly PendingWrite[]): void {
    this.ready.unshift(...writes);
  }
}
