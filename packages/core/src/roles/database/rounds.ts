import { LIMITS } from '../../protocol/limits.ts';
import type { Timeline } from '../link/timeline.ts';
import type { Turn } from '../turn.ts';
import type { Chores } from './chores.ts';
import { hasExpired, planCommit } from './commit-plan.ts';
import { DropBudget, storedBytes, type Rows } from './drop-budget.ts';
import type { LoadedRead, Reads } from './reads.ts';
import type { RecordClock } from './record-clock.ts';
import type { PendingWrite } from './session.ts';
import type { StoreDesk } from './store-desk.ts';
import type { Writes } from './writes.ts';

const LARGE_VALUE_BYTES = 16 * 1024;

export interface RoundParts {
  readonly timeline: Timeline;
  readonly desk: StoreDesk;
  readonly reads: Reads;
  readonly writes: Writes;
  readonly chores: Chores;
  readonly records: RecordClock;
}

/** Serves what is waiting in rounds: load what is needed, answer the reads, commit the writes. */
export class Rounds {
  private hasSeenLargeValue = false;

  constructor(
    private readonly turn: Turn,
    private readonly parts: RoundParts,
    private readonly storeBoundsBytes: boolean,
  ) {}

  get anyDue(): boolean {
    const { reads, writes, chores } = this.parts;
    return (
      reads.anyWaiting ||
      writes.queue.anyReady ||
      writes.sessions.anyMissing ||
      chores.expired.length > 0
    );
  }

  /**
   * A store may block the process while it commits. Gathering first lets the last group's replies
   * leave, and lets all the writes that came meanwhile share this commit.
   */
  start(): void {
    const { desk, writes } = this.parts;
    if (writes.queue.anyReady) desk.call({ op: 'gather' }, () => this.load());
    else this.load();
  }

  private load(): void {
    const { desk, reads, writes, chores } = this.parts;
    const readGroup = reads.takeGroup();
    const writeGroup = writes.queue.takeGroup();
    const clients = writes.sessions.missing();
    // Only a read wants a value. For the rest, a row's version and size will do.
    const sized = [...chores.expired, ...this.keysToLookAt(writeGroup)];
    const bytesByKey = new Map(sized.map((key) => [key, 0]));
    for (const { request, wantedBytes } of readGroup) {
      bytesByKey.set(request.key, Math.max(wantedBytes, bytesByKey.get(request.key) ?? 0));
    }
    if (bytesByKey.size + clients.length === 0) return this.commit(writeGroup, new Map(), []);

    const keys = [...bytesByKey.keys()];
    const wanted = { bytes: [...bytesByKey.values()], now: Math.floor(this.turn.wallTime) };
    desk.call({ op: 'load', keys, clients, wanted }, ({ loaded }) => {
      const rows: Rows = new Map(keys.map((key, index) => [key, loaded.rows[index]]));
      this.hasSeenLargeValue ||= loaded.rows.some((row) => storedBytes(row) > LARGE_VALUE_BYTES);
      writes.sessions.restore(clients, loaded.receipts);
      // An expired key reads as absent only once its deletion has a place in the order of writes.
      const expiredReads: LoadedRead[] = [];
      for (const read of readGroup) {
        const row = rows.get(read.request.key);
        if (hasExpired(row, this.turn.wallTime)) expiredReads.push(read);
        else reads.answer(read, row);
      }
      this.commitWhatFits(writeGroup, rows, expiredReads);
    });
  }

  /** The keys that a condition names, and those of writes that together may drop a great deal. */
  private keysToLookAt(group: readonly PendingWrite[]): string[] {
    const changes = group.map(({ write }) => write.change);
    this.hasSeenLargeValue ||= changes.some(
      ({ value }) => (value?.length ?? 0) > LARGE_VALUE_BYTES,
    );
    const mayDropMuch =
      this.storeBoundsBytes && (group.length - 1) * LIMITS.valueBytes > LIMITS.bytesPerCommit;
    return changes
      .filter(({ condition, value }) => {
        return (
          condition !== 'always' || (mayDropMuch && (value === null || this.hasSeenLargeValue))
        );
      })
      .map(({ key }) => key);
  }

  /** Writes and expiries each have a budget, so that neither starves the other. The rest wait. */
  private commitWhatFits(group: PendingWrite[], loaded: Rows, expiredReads: LoadedRead[]): void {
    const { reads, writes, chores } = this.parts;
    const rows: Rows = new Map();
    const [forExpiries, forWrites] = [new DropBudget(loaded, rows), new DropBudget(loaded, rows)];
    const fits = ({ request }: LoadedRead): boolean => forExpiries.allows(request.key);
    const afterwards = expiredReads.filter(fits);
    reads.putBack(expiredReads.filter((read) => !fits(read)));
    chores.expired = chores.expired.filter((key) => !forExpiries.allows(key));
    const firstLeft = group.findIndex(({ write }) => !forWrites.allows(write.key));
    if (firstLeft >= 0) writes.queue.putBack(group.splice(firstLeft));
    this.commit(group, rows, afterwards);
  }

  private commit(group: PendingWrite[], rows: Rows, afterwards: LoadedRead[]): void {
    const { timeline, desk, reads, writes, chores, records } = this.parts;
    const { now, wallTime } = this.turn;
    const { position } = timeline;
    const { horizon } = chores;
    const plan = planCommit(group, { position, horizon, wallTime, at: records.at(now), rows });
    if (plan.staged.length === 0 && plan.group.receipts.length === 0) return writes.publish(plan);

    this.turn.notice({ type: 'prepare', commits: plan.staged.map(({ commit }) => commit) });
    desk.call({ op: 'commit', group: plan.group }, ({ result }) => {
      if (result.committed) {
        writes.publish(plan);
        for (const read of afterwards) reads.answer(read, rows.get(read.request.key));
      } else {
        writes.fail(plan, result.reason);
        chores.slowDown();
        for (const read of afterwards) reads.refuse(read, result.reason);
      }
    });
  }
}
