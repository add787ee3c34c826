import { DRIFT_MARGIN } from '../../protocol/timing.ts';

/** The holder's side of a lease: a cache's right to answer, or the database's right to grant. */
export class Lease {
  private until = -Infinity;

  /**
   * Counts from when the lease was asked for, not from when the grant came (rule 8). The grantor
   * started its own count later than that, so it never stops waiting while this lease still runs.
   */
  extend(askedAt: number, leaseMs: number): void {
    // A grant of nothing says nothing of how fresh the grantor is, which `maxStale` relies on.
    if (leaseMs === 0) return;
    this.until = Math.max(this.until, askedAt + leaseMs * (1 - DRIFT_MARGIN));
  }

  drop(): void {
    this.until = -Infinity;
  }

  isValid(now: number): boolean {
    return now < this.until;
  }

  leftMs(now: number): number {
    return Math.max(0, this.until - now);
  }
}
