import type { Catalog, LogEntry, OpenedStore, SweepRequest, Swept } from '../../ports/store.ts';
import { LIMITS } from '../../protocol/limits.ts';
import { RECEIPTS_KEPT_MS, RETRIES_END_MS } from '../../protocol/timing.ts';
import type { Time } from '../time.ts';

export interface Takeover {
  readonly epoch: string;
  readonly opened: OpenedStore;
  readonly boundsBytes: boolean;
  readonly catalog?: Pick<Catalog, 'marks' | 'lastMarkVersion' | 'size'>;
  readonly log?: readonly LogEntry[];
  readonly hasOutbox?: boolean;
  readonly maxStoreBytes?: number;
  /** When the store was taken over, and the longest lease that could be running then. */
  readonly openedAt: number;
  readonly wallTimeAtOpening: number;
  readonly earlierLeaseMs: number;
}

/** The timetable of the store calls that nobody asks for: proving ownership, and sweeping. */
export class Upkeep {
  confirmAt = -Infinity;
  private sweepAt = -Infinity;
  /** Keys for the next round to look at again, and delete. */
  condemned: readonly string[] = [];
  /** Until then a cache may hold an earlier role's lease, and would hear of no fence (rule 10). */
  readonly earlierLeasesEndAt: number;
  /** The highest version among the deletions that the store has forgotten. */
  horizon: number;
  /** All that the outbox held before this time has been invalidated. */
  drainedUntil = -Infinity;
  private slowDrainEndedAt = -Infinity;
  private isSweepRoutine = false;

  constructor(
    private readonly time: Time,
    readonly takeover: Takeover,
  ) {
    this.horizon = takeover.opened.horizon;
    this.earlierLeasesEndAt = takeover.openedAt + takeover.earlierLeaseMs;
  }

  /**
   * The time by which receipts and deletions age. It starts at the wall clock, so that it means the
   * same after a restart, and runs on the monotonic one, so that no step of the wall clock moves it.
   */
  get recordTime(): number {
    return Math.floor(this.takeover.wallTimeAtOpening + this.uptimeMs);
  }

  /** The store is at work, but a child that waited for the end of a drain would give up. */
  get isDrainingSlowly(): boolean {
    const { termMs, silenceMs } = this.time.timing;
    return this.time.now < this.slowDrainEndedAt + termMs + silenceMs;
  }

  /** Returns what to call if the drain succeeds. */
  beginDrain(): (hasCommitted: boolean) => void {
    const { time } = this;
    const begunAt = time.now;
    return (hasCommitted) => {
      this.drainedUntil = begunAt;
      const isSlow = time.now > begunAt + time.timing.headStartMs;
      if (hasCommitted) this.slowDrainEndedAt = isSlow ? time.now : -Infinity;
    };
  }

  confirmSoon(): void {
    this.confirmAt = Math.min(this.confirmAt, this.time.now);
  }

  /** Returns the longest lease that may be running, for the store to tell the next role. */
  beginConfirm(): number {
    const { now, timing } = this.time;
    this.confirmAt = now + timing.renewMs;
    return Math.max(
      timing.termMs,
      now < this.earlierLeasesEndAt ? this.takeover.earlierLeaseMs : 0,
    );
  }

  beginSweep(position: number): SweepRequest {
    this.putOffSweep();
    return {
      now: Math.floor(this.time.wallTime),
      limit: LIMITS.expiredPerSweep,
      deletionsBefore: Math.floor(this.recordTime - this.time.timing.deletionsKeptMs),
      deletionsThrough: Math.max(0, position - LIMITS.deletionsKept),
      // The wall clock may have stepped since an earlier role stored a receipt (rule 16):
      //   A's write commits, and its reply is lost. B overwrites the key.
      //   The role restarts an hour ahead and forgets A's receipt. A's retry commits again.
      receiptsBefore: this.uptimeMs < RETRIES_END_MS ? 0 : this.recordTime - RECEIPTS_KEPT_MS,
    };
  }

  endSweep({ horizon, expired, hasMore }: Swept): void {
    this.horizon = horizon;
    this.condemned = expired;
    if (hasMore || expired.length === LIMITS.expiredPerSweep) this.sweepSoon();
  }

  /** Where there were some, there may be more. */
  condemn(keys: readonly string[]): void {
    this.condemned = [...this.condemned, ...keys];
    if (keys.length > 0) this.sweepSoon();
  }

  sweepSoon(): void {
    this.sweepAt = Math.min(this.sweepAt, this.time.now);
    this.isSweepRoutine = false;
  }

  putOffSweep(): void {
    this.sweepAt = this.time.now + this.time.timing.renewMs;
    this.isSweepRoutine = true;
  }

  /** A sweep that nothing calls for leaves a store that is behind to its writes, for up to a term. */
  sweepDueAt(isBehind: boolean): number {
    return this.sweepAt + (isBehind && this.isSweepRoutine ? this.time.timing.termMs : 0);
  }

  private get uptimeMs(): number {
    return this.time.now - this.takeover.openedAt;
  }
}
