import type { Fence } from '../../protocol/messages.ts';
import type { Turn } from '../turn.ts';
import type { LinkAddress } from './channel.ts';

interface Granted {
  readonly peer: string;
  readonly until: number;
}

interface Vote {
  readonly key: string;
  /** By link: the leases that ran when the fence went down, and have not acknowledged it. */
  readonly awaited: Map<string, Granted>;
  readonly onSettled: () => void;
}

/**
 * The grantor's side of leases: who may still be answering from memory, and so who must vote on a
 * fence (rules 9 and 15). A lease is kept by link and outlives it, since a child that comes back
 * on a new link may be an L1 that has forgotten the L2s still running on the old lease.
 */
export class Leaseholders {
  private readonly leases = new Map<string, Granted>();
  private readonly votes = new Map<number, Vote>();

  constructor(private readonly turn: Turn) {}

  get size(): number {
    return this.leases.size;
  }

  grant({ link, peer }: LinkAddress, leaseMs: number): void {
    const until = Math.max(this.turn.now + leaseMs, this.leases.get(link)?.until ?? -Infinity);
    this.leases.set(link, { peer, until });
  }

  release(link: string): void {
    if (!this.leases.delete(link)) return;
    for (const fence of this.votes.keys()) this.acknowledge(link, fence);
  }

  /** Later renewals do not prolong the wait: their grants follow the fence down the link. */
  awaitVotes({ fence, key }: Fence, onSettled: () => void): void {
    const awaited = new Map<string, Granted>();
    for (const [link, lease] of this.leases) {
      if (lease.until <= this.turn.now) continue;
      awaited.set(link, lease);
      this.turn.wakeBy(lease.until);
    }
    if (awaited.size === 0) onSettled();
    else this.votes.set(fence, { key, awaited, onSettled });
  }

  acknowledge(link: string, fence: number): void {
    const vote = this.votes.get(fence);
    if (!vote?.awaited.delete(link) || vote.awaited.size > 0) return;
    this.votes.delete(fence);
    vote.onSettled();
  }

  cancelVote(fence: number): void {
    this.votes.delete(fence);
  }

  cancelVotes(): void {
    this.votes.clear();
  }

  /** A lease that has run out is as good as an acknowledgement. */
  expire(): void {
    const { turn } = this;
    for (const [link, { until }] of this.leases) {
      if (until <= turn.now) this.leases.delete(link);
    }
    for (const [fence, { key, awaited }] of this.votes) {
      for (const [link, { peer, until }] of awaited) {
        if (until > turn.now) {
          turn.wakeBy(until);
        } else {
          turn.notice({ type: 'timeout', of: 'fence', peer, key });
          this.acknowledge(link, fence);
        }
      }
    }
  }
}
