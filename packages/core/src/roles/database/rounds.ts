import type { Row } from '../../ports/store.ts';
import type { Timeline } from '../link/timeline.ts';
import type { Turn } from '../turn.ts';
import type { Chores } from './chores.ts';
import { hasExpired, planCommit } from './commit-plan.ts';
import type { PendingRead, Reads } from './reads.ts';
import type { PendingWrite } from './session.ts';
import type { StoreDesk } from './store-desk.ts';
import type { Writes } from './writes.ts';

type Rows = Map<string, Row | undefined>;

export interface RoundParts {
  readonly timeline: Timeline;
  readonly desk: StoreDesk;
  readonly reads: Reads;
  readonly writes: Writes;
  readonly chores: Chores;
}

/** Serves what is waiting in rounds: load what is needed, answer the reads, commit the writes. */
export class Rounds {
  constructor(
    private readonly turn: Turn,
    private readonly parts: RoundParts,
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
    const wanted = new Set(chores.expired.splice(0));
    for (const { key } of readGroup) wanted.add(key);
    for (const { write } of writeGroup) {
      if (write.change.condition !== 'always') wanted.add(write.key);
    }
    if (wanted.size === 0 && clients.length === 0) return this.commit(writeGroup, new Map(), []);

    const keys = [...wanted];
    desk.call({ op: 'load', keys, clients }, ({ loaded }) => {
      const rows: Rows = new Map(keys.map((key, index) => [key, loaded.rows[index]]));
      writes.sessions.restore(clients, loaded.receipts);
      // An expired key reads as absent only once its deletion has a place in the order of writes.
      const afterDeletion: PendingRead[] = [];
      for (const read of readGroup) {
        const row = rows.get(read.key);
        if (hasExpired(row, this.turn.wallTime)) afterDeletion.push(read);
        else reads.answer(read, row);
      }
      this.commit(writeGroup, rows, afterDeletion);
    });
  }

  private commit(group: PendingWrite[], rows: Rows, afterwards: PendingRead[]): void {
    const { timeline, desk, reads, writes, chores } = this.parts;
    const { wallTime } = this.turn;
    const { position } = timeline;
    const plan = planCommit(group, { position, horizon: chores.horizon, wallTime, rows });
    if (plan.staged.length === 0 && plan.group.receipts.length === 0) return writes.publish(plan);

    this.turn.notice({ type: 'prepare', commits: plan.staged.map(({ commit }) => commit) });
    desk.call({ op: 'commit', group: plan.group }, ({ result }) => {
      if (result.committed) {
        writes.publish(plan);
        for (const read of afterwards) reads.answer(read, rows.get(read.key));
      } else {
        writes.fail(plan, result.reason);
        chores.slowDown();
        for (const read of afterwards) reads.refuse(read, result.reason);
      }
    });
  }
}
