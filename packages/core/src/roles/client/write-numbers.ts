import { LIMITS } from '../../protocol/limits.ts';

const NONE: readonly number[] = [];

/** Numbers a client's writes, and tracks which of them it has stopped waiting for (rule 16). */
export class WriteNumbers {
  /** Every write below this has ended. */
  settledBelow = 1;
  /** Writes from `settledBelow` up that ended with no verdict. Replaced, never changed. */
  abandoned = NONE;
  private next = 1;
  private readonly open = new Set<number>();

  get isFull(): boolean {
    return this.abandoned.length >= LIMITS.abandonedWrites;
  }

  take(): number {
    this.open.add(this.next);
    return this.next++;
  }

  end(number: number, isAbandoned: boolean): void {
    this.open.delete(number);
    if (number > this.settledBelow) {
      if (isAbandoned) this.abandoned = [...this.abandoned, number];
      return;
    }
    while (this.settledBelow < this.next && !this.open.has(this.settledBelow)) this.settledBelow++;
    if (this.abandoned.length > 0) {
      this.abandoned = this.abandoned.filter((other) => other >= this.settledBelow);
    }
  }
}
