import { RECEIPTS_KEPT_MS, RETRIES_END_MS } from '../../protocol/timing.ts';

/**
 * The time by which receipts and deletions age. It starts at the wall clock, so that it means the
 * same after a restart, and runs on the monotonic one, so that no step of the wall clock moves it.
 */
export class RecordClock {
  constructor(
    private readonly startedAt: number,
    private readonly wallTimeAtStart: number,
  ) {}

  at(now: number): number {
    return Math.floor(this.wallTimeAtStart + now - this.startedAt);
  }

  /**
   * The wall clock may have stepped since an earlier role stored a receipt, so its age proves
   * nothing. Only this role's own time since its start does (rule 16):
   *
   *   A's write commits, and its reply is lost. B overwrites the key.
   *   The role restarts an hour ahead and forgets A's receipt. A's retry commits again, over B's.
   */
  receiptsBefore(now: number): number {
    return now - this.startedAt < RETRIES_END_MS ? 0 : this.at(now) - RECEIPTS_KEPT_MS;
  }
}
