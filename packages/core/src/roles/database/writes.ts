import type { Outcome, Write } from '../../protocol/messages.ts';
import type { ChildLink } from '../link/child-link.ts';
import type { Children, Standing } from '../link/children.ts';
import type { Workload } from '../link/workload.ts';
import type { Turn } from '../turn.ts';
import type { CommitPlan } from './commit-plan.ts';
import { CriticalWrites } from './critical-writes.ts';
import { ttlLeftMs } from './reads.ts';
import type { PendingWrite, Session, Verdict } from './session.ts';
import { Sessions } from './sessions.ts';
import { WriteQueue } from './write-queue.ts';

const FAILED: Verdict = { outcome: 'failed', version: 0 };

/** A write's life at the database: from its arrival, maybe not its first, to its reply. */
export class Writes {
  committed = 0;
  readonly sessions: Sessions;
  readonly critical: CriticalWrites;
  readonly queue = new WriteQueue();
  private lastStoreError = '';

  constructor(
    private readonly turn: Turn,
    private readonly own: Standing & { readonly children: Children; readonly workload: Workload },
    safeAt: number,
  ) {
    this.sessions = new Sessions(turn, (session, link, write) => this.admit(session, link, write));
    this.critical = new CriticalWrites(turn, own.fences, own.children, safeAt, (pending) =>
      this.queue.unblock(pending),
    );
  }

  take(link: ChildLink, write: Write): void {
    if (this.own.workload.takeWrite(write)) this.sessions.take(link, write);
    else this.own.children.end(link, 'overloaded');
  }

  /** The group is durable. Each update goes down before its confirmation (rule 2). */
  publish({ staged, decisions }: CommitPlan): void {
    const { timeline, fences, children } = this.own;
    if (staged.length > 0) {
      this.turn.notice({ type: 'commit', commits: staged.map(({ commit }) => commit) });
    }
    for (const { row, fence } of staged) {
      const { key, value, version } = row;
      const ttlMs = ttlLeftMs(row, this.turn.wallTime);
      timeline.advance(key, version);
      fences.lift(fence);
      children.sendUpdate({ type: 'update', key, value, version, ttlMs, fence });
    }
    this.committed += staged.length;
    for (const [pending, verdict] of decisions) this.finish(pending, verdict);
    this.critical.raiseFences();
  }

  /** The store wrote none of the group. */
  fail({ decisions }: CommitPlan, reason: string): void {
    this.lastStoreError = reason;
    this.turn.notice({ type: 'store-error', reason });
    for (const [pending, verdict] of decisions) this.finish(pending, verdict && FAILED);
    this.critical.raiseFences();
  }

  private admit(session: Session, link: ChildLink, write: Write): void {
    const { id, key, number, resent } = write;
    const asker = { link, id, resent };
    session.hear(write);
    const earlierCopy = session.pending.get(number);
    const recorded = session.verdictOf(number);
    if (earlierCopy) {
      earlierCopy.askers.push(asker);
      this.own.workload.finishWrite(write);
    } else if (recorded) {
      this.turn.notice({ type: 'retry', key });
      this.reply(write, [asker], recorded);
    } else {
      const state = write.change.critical ? 'fencing' : 'ready';
      const pending: PendingWrite = { write, session, askers: [asker], fence: 0, state };
      session.pending.add(number, pending);
      this.queue.add(pending);
      if (state === 'fencing') this.critical.begin(pending);
    }
  }

  private finish(pending: PendingWrite, verdict: Verdict | undefined): void {
    const { write, session, askers, fence } = pending;
    const { key, number } = write;
    session.pending.delete(number);
    if (verdict) session.record(number, verdict);
    else this.turn.notice({ type: 'given-up', key });
    if (fence !== 0 && verdict?.outcome !== 'committed') {
      this.own.fences.lift(fence);
      this.own.children.sendLift({ type: 'lift', key, fence });
    }
    this.reply(write, askers, verdict);
  }

  private reply(write: Write, askers: PendingWrite['askers'], verdict: Verdict | undefined): void {
    const { key } = write;
    const { position } = this.own.timeline;
    const version = verdict?.version ?? 0;
    const reason = verdict?.outcome === 'failed' ? this.lastStoreError : '';
    for (const { link, id, resent } of askers) {
      const outcome = outcomeFor(verdict, resent);
      link.send({ type: 'written', id, key, outcome, version, position, reason });
    }
    this.own.workload.finishWrite(write);
  }
}

/** A failure is not in the store, so after a restart another copy of the write could yet commit. */
function outcomeFor(verdict: Verdict | undefined, resent: boolean): Outcome {
  return !verdict || (verdict.outcome === 'failed' && resent) ? 'unknown' : verdict.outcome;
}
