import { PROTOCOL_VERSION, type Attach, type Up } from '../../protocol/messages.ts';
import type { Turn } from '../turn.ts';
import { Channel, sendUnsequenced } from './channel.ts';

export interface SearchSettings {
  /** In order of preference. */
  readonly parents: readonly string[];
  /** Unique to this start of this node, which makes its link ids unique. */
  readonly incarnation: string;
}

export type Introduction = Pick<Attach, 'isCache' | 'epoch' | 'position'>;

const MOST_ATTEMPTS_PER_ROUND = 16;

/**
 * Looks for a parent while a child has none. It does not sit out each dead parent in turn, which
 * could use up a call's whole deadline: it asks ever more of them, and the first to answer wins.
 */
export class ParentSearch {
  private readonly attempts = new Map<string, Channel<Up>>();
  private opened = 0;
  private nextParent = 0;
  private round = 0;
  private headStartMs: number;
  private nextRoundAt = -Infinity;

  constructor(
    private readonly turn: Turn,
    private readonly settings: SearchSettings,
    private readonly introduce: () => Introduction,
  ) {
    this.headStartMs = turn.timing.headStartMs;
  }

  attempt(link: string): Channel<Up> | undefined {
    return this.attempts.get(link);
  }

  begin(firstParent: number, headStartMs = this.turn.timing.headStartMs): void {
    this.headStartMs = headStartMs;
    this.nextParent = firstParent;
    this.round = 0;
    this.nextRoundAt = -Infinity;
    this.keepTime();
  }

  keepTime(): void {
    const { now, timing } = this.turn;
    for (const attempt of this.attempts.values()) {
      if (attempt.isSilent) this.abandon(attempt);
    }
    if (now >= this.nextRoundAt) {
      const widening = 2 ** Math.max(0, this.round - 1);
      const width = Math.min(widening, this.settings.parents.length, MOST_ATTEMPTS_PER_ROUND);
      for (let asked = 0; asked < width; asked++) this.askNextParent();
      this.nextRoundAt = now + (this.round++ === 0 ? this.headStartMs : timing.renewMs);
    }
    this.turn.wakeBy(this.nextRoundAt);
  }

  /** Abandons every attempt but the one that won, if any did. */
  finish(winner?: Channel<Up>): void {
    if (winner) this.attempts.delete(winner.link);
    for (const attempt of this.attempts.values()) this.abandon(attempt);
  }

  /** The parent may have granted a lease. It was never used, so even an L1 may release it. */
  abandon(attempt: Channel<Up>): void {
    this.attempts.delete(attempt.link);
    sendUnsequenced(this.turn, 'up', attempt, { type: 'detach', release: true });
  }

  private askNextParent(): void {
    const { parents, incarnation } = this.settings;
    const peer = parents[this.nextParent++ % parents.length] as string;
    const link = `${incarnation}.${++this.opened}`;
    const attempt = new Channel<Up>(this.turn, 'up', { peer, link });
    this.attempts.set(link, attempt);
    attempt.send({
      type: 'attach',
      protocol: PROTOCOL_VERSION,
      ...this.introduce(),
      sentAt: this.turn.now,
    });
  }
}
