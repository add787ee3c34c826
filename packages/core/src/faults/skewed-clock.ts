import type { Clock } from '../ports/clock.ts';

/** A clock whose rate can change without `now` ever jumping. Only its wall time can jump. */
export class SkewedClock implements Clock {
  wallStepMs = 0;
  private readonly skews = new Set<{ readonly rate: number }>();
  private rate = 1;
  private trueOrigin = 0;
  private ownOrigin = 0;

  constructor(private readonly truth: Clock) {}

  /** Returns a function that ends this skew. Of several at once, the latest counts. */
  skew(rate: number): () => void {
    const skew = { rate };
    this.skews.add(skew);
    this.setRate(rate);
    return () => {
      this.skews.delete(skew);
      this.setRate([...this.skews].at(-1)?.rate ?? 1);
    };
  }

  private setRate(rate: number): void {
    const trueNow = this.truth.now();
    this.ownOrigin += (trueNow - this.trueOrigin) * this.rate;
    this.trueOrigin = trueNow;
    this.rate = rate;
  }

  now(): number {
    return this.ownOrigin + (this.truth.now() - this.trueOrigin) * this.rate;
  }

  wallTime(): number {
    return this.truth.wallTime() + this.wallStepMs;
  }

  setTimer(callback: () => void, delayMs: number): () => void {
    return this.truth.setTimer(callback, delayMs / this.rate);
  }
}
