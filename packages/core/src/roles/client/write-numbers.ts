import { LIMITS } from '../../protocol/limits.ts';
import { Numbered } from '../numbered.ts';

/**
 * Numbers a client's writes, and tracks which of them it has stopped waiting for. Each write names
 * those, so that one that was given up never commits after a later one (rule 16).
 */
export class WriteNumbers {
  /** Every write below this has ended. */
  settledBelow = 1;
  private next = 1;
  private readonly open = new Numbered<true>();
  /** Writes from `settledBelow` up that ended with no verdict. */
  private readonly givenUp = new Set<number>();
  private listed: readonly number[] | undefined;

  /** The lowest of the writes given up, as many as a message may name. */
  get abandoned(): readonly number[] {
    return (this.listed ??= [...this.givenUp]
      .sort((a, b) => a - b)
      .slice(0, LIMITS.abandonedWrites));
  }

  get isFull(): boolean {
    return this.givenUp.size >= LIMITS.abandonedWrites;
  }

  /** A write above this could not disown every earlier one that was given up, so must not be sent. */
  get lastSendable(): number {
    return this.givenUp.size > LIMITS.abandonedWrites ? (this.abandoned.at(-1) ?? 0) : Infinity;
  }

  take(): number {
    this.open.add(this.next, true);
    return this.next++;
  }

  end(number: number, isAbandoned: boolean): void {
    const { open, givenUp } = this;
    open.delete(number);
    if (isAbandoned) givenUp.add(number);
    if (givenUp.size > 0) this.listed = undefined;
    for (; this.settledBelow < this.next && !open.get(this.settledBelow); this.settledBelow++) {
      if (givenUp.size > 0) givenUp.delete(this.settledBelow);
    }
  }
}
