import type { OpenedStore } from '../../ports/store.ts';
import { LIMITS } from '../../protocol/limits.ts';
import type { Children, Standing } from '../link/children.ts';
import type { Turn } from '../turn.ts';
import type { RecordClock } from './record-clock.ts';
import type { StoreDesk } from './store-desk.ts';

interface ChoreParts extends Standing {
  readonly desk: StoreDesk;
  readonly children: Children;
  readonly records: RecordClock;
}

/** Leases that an earlier owner of the store may have granted, and when they are sure to be over. */
export interface Inheritance {
  readonly leaseMs: number;
  readonly until: number;
}

/** The store calls that nobody asked for: proving ownership, and finding what has expired. */
export class Chores {
  horizon: number;
  /** Keys for the next round to look at again, and delete. */
  expired: readonly string[] = [];
  private confirms = 0;
  private confirmAt = -Infinity;
  private sweepAt = -Infinity;

  constructor(
    private readonly turn: Turn,
    private readonly own: ChoreParts,
    opened: OpenedStore,
    private readonly inherited: Inheritance,
  ) {
    this.horizon = opened.horizon;
  }

  /** Starts the chore that is most overdue, or asks to be woken for it. */
  startIfDue(): void {
    const dueAt = Math.min(this.confirmAt, this.sweepAt);
    if (this.turn.now < dueAt) this.turn.wakeBy(dueAt);
    else if (this.confirmAt === dueAt) this.confirm();
    else this.sweep();
  }

  /** Returns the number of an ownership check that has not yet begun. */
  confirmSoon(): number {
    this.confirmAt = Math.min(this.confirmAt, this.turn.now);
    return this.confirms + 1;
  }

  /** While the store cannot write, the same expired keys would come back without end. */
  slowDown(): void {
    this.sweepAt = this.turn.now + this.turn.timing.renewMs;
  }

  /** The database holds its store on a lease too, and grants no more than is left (rule 18). */
  private confirm(): void {
    const { now: askedAt, timing } = this.turn;
    const { inherited, own } = this;
    const leaseMs = Math.max(timing.termMs, askedAt < inherited.until ? inherited.leaseMs : 0);
    this.confirmAt = askedAt + timing.renewMs;
    const roundTrip = ++this.confirms;
    own.desk.call({ op: 'confirm', leaseMs }, () => {
      own.lease.extend(askedAt, timing.termMs);
      own.children.finishRoundTrip(roundTrip);
    });
  }

  private sweep(): void {
    const { now, wallTime, timing } = this.turn;
    const request = {
      now: Math.floor(wallTime),
      limit: LIMITS.expiredPerSweep,
      deletionsBefore: this.own.records.at(now - timing.deletionsKeptMs),
      deletionsThrough: Math.max(0, this.own.timeline.position - LIMITS.deletionsKept),
      receiptsBefore: this.own.records.receiptsBefore(now),
    };
    this.sweepAt = now + timing.renewMs;
    this.own.desk.call({ op: 'sweep', request }, ({ swept }) => {
      this.horizon = swept.horizon;
      this.expired = swept.expired;
      if (swept.hasMore || swept.expired.length === request.limit) this.sweepAt = this.turn.now;
    });
  }
}
