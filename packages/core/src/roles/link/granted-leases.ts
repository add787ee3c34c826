import type { LinkAddress } from './channel.ts';

export interface Granted extends LinkAddress {
  readonly until: number;
}

/**
 * The grantor's side of leases: every cache below that may still be answering from memory.
 *
 * A lease is kept by link and outlives it, since a child that comes back on a new link may be an L1
 * that has forgotten the L2s still running on the old lease (rule 9).
 */
export class GrantedLeases {
  private readonly byLink = new Map<string, Granted>();

  get size(): number {
    return this.byLink.size;
  }

  grant({ link, peer }: LinkAddress, until: number): void {
    const before = this.byLink.get(link)?.until ?? until;
    this.byLink.set(link, { link, peer, until: Math.max(until, before) });
  }

  release(link: string): void {
    this.byLink.delete(link);
  }

  /** A copy, by link. */
  runningAt(now: number): Map<string, Granted> {
    return new Map([...this.byLink].filter(([, { until }]) => until > now));
  }

  forgetEnded(now: number): void {
    for (const { link, until } of this.byLink.values()) if (until <= now) this.release(link);
  }
}
