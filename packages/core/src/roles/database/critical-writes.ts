import { LIMITS } from '../../protocol/limits.ts';
import type { Children } from '../link/children.ts';
import type { Fences } from '../link/fences.ts';
import type { Turn } from '../turn.ts';
import type { PendingWrite } from './session.ts';

interface Ballot {
  readonly abortAt: number;
  hasVotes: boolean;
}

/** The first phase of a critical write: fence the key, and wait until no cache can serve it. */
export class CriticalWrites {
  private readonly undecided = new Map<PendingWrite, Ballot>();
  private readonly unfenced = new Set<PendingWrite>();
  private lastFence = 0;

  /**
   * @param safeAt When the leases granted before this role started have all run out (rule 10).
   * @param onDecided Called once a write's `state` is no longer `fencing`.
   */
  constructor(
    private readonly turn: Turn,
    private readonly fences: Fences,
    private readonly children: Children,
    private readonly safeAt: number,
    private readonly onDecided: (pending: PendingWrite) => void,
  ) {}

  begin(pending: PendingWrite): void {
    const { now, timing } = this.turn;
    const abortAt = pending.write.change.abortOnSilence ? now + timing.silenceMs : Infinity;
    this.undecided.set(pending, { abortAt, hasVotes: false });
    this.unfenced.add(pending);
    this.turn.wakeBy(now < this.safeAt ? Math.min(this.safeAt, abortAt) : abortAt);
    this.raiseFences();
  }

  /** Fences go up in the order of arrival, so none waits for a write that is queued behind it. */
  raiseFences(): void {
    if (this.unfenced.size === 0) return;
    for (const pending of this.unfenced) {
      if (this.fences.size >= LIMITS.fences) return;
      this.unfenced.delete(pending);
      pending.fence = ++this.lastFence;
      const fence = { type: 'fence', key: pending.write.key, fence: pending.fence } as const;
      this.fences.raise(fence);
      this.children.sendFence(fence, () => this.countVotes(pending));
    }
  }

  keepTime(): void {
    for (const [pending, ballot] of this.undecided) this.consider(pending, ballot);
  }

  private countVotes(pending: PendingWrite): void {
    const ballot = this.undecided.get(pending);
    if (!ballot) return;
    ballot.hasVotes = true;
    this.consider(pending, ballot);
  }

  private consider(pending: PendingWrite, { abortAt, hasVotes }: Ballot): void {
    const { turn, safeAt } = this;
    if (hasVotes && turn.now >= safeAt) return this.decide(pending, 'ready');
    if (turn.now < abortAt)
      return turn.wakeBy(turn.now < safeAt ? Math.min(safeAt, abortAt) : abortAt);
    turn.notice({ type: 'timeout', of: 'abort', key: pending.write.key });
    this.children.leaseholders.cancelVote(pending.fence);
    this.decide(pending, 'aborting');
  }

  private decide(pending: PendingWrite, state: 'ready' | 'aborting'): void {
    this.undecided.delete(pending);
    this.unfenced.delete(pending);
    pending.state = state;
    this.onDecided(pending);
  }
}
