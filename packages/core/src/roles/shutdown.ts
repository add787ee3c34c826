import type { Turn } from './turn.ts';

/** One step of stopping. It ends when `isDone`, or after `patienceMs` at the latest. */
export interface Step {
  readonly start?: () => void;
  readonly isDone?: () => boolean;
  readonly patienceMs?: number;
}

/** Takes a role through the steps of a graceful stop, over as many turns as they need. */
export class Shutdown {
  private step = -1;
  private deadline = Infinity;

  constructor(
    private readonly turn: Turn,
    private readonly steps: readonly Step[],
  ) {}

  get isComplete(): boolean {
    return this.step >= this.steps.length;
  }

  begin(): void {
    if (this.step < 0) this.startNextStep();
  }

  proceed(): void {
    while (this.step >= 0 && !this.isComplete) {
      const isDone = this.steps[this.step]?.isDone?.() ?? true;
      if (!isDone && this.turn.now < this.deadline) return this.turn.wakeBy(this.deadline);
      this.startNextStep();
    }
  }

  private startNextStep(): void {
    const step = this.steps[++this.step];
    this.deadline = this.turn.now + (step?.patienceMs ?? 0);
    step?.start?.();
  }
}
