import type { Clock } from '../ports/clock.ts';

/** A clock whose rate can change without its reading ever jumping. */
export class SkewedClock implements Clock {
  private rate = 1;
  private trueOrigin = 0;
  private ownOrigin = 0;

  constructor(private readonly truth: Clock) {}

  setRate(rate: number): void {
    const trueNow = this.truth.now();
    this.ownOrigin += (trueNow - this.trueOrigin) * this.rate;
    this.trueOrigin = trueNow;
    this.rate = rate;
  }

  now(): number {
    return this.ownOrigin + (this.truth.now() - this.trueOrigin) * this.rate;
  }

  wallTime(): number {
    return this.truth.wallTime();
  }

  setTimer(callback: () => void, delayMs: number): () => void {
    return this.truth.setTimer(callback, delayMs / this.rate);
  }
}
