import type { Arrival } from '../roles/role.ts';
import { isBatch } from './matching.ts';

/** Past this, messages are lost, as they would be in a full socket buffer. */
const MOST_HELD = 65_536;

/** Holds arrivals back, in order, for as long as any fault wants them held. */
export class Hold<A extends Arrival> {
  private holders = 0;
  private held: A[] = [];

  constructor(private readonly onward: (arrival: A) => void) {}

  pass(arrival: A): void {
    if (this.holders === 0) this.onward(arrival);
    else if (this.held.length < MOST_HELD || !isBatch(arrival)) this.held.push(arrival);
  }

  /** Returns a function that lets go. */
  engage(): () => void {
    this.holders++;
    return () => {
      if (--this.holders > 0) return;
      const { held } = this;
      this.held = [];
      for (const arrival of held) this.pass(arrival);
    };
  }
}
