import type { Clock } from '../ports/clock.ts';
import { weightOf } from '../protocol/weights.ts';
import type { Arrival } from '../roles/role.ts';
import { isBatch } from './matching.ts';

/** Past either of these, messages are lost, as they would be in a full socket buffer. */
const MOST_HELD = 65_536;
const MOST_HELD_BYTES = 128 * 2 ** 20;
/** How long a backlog may keep the event loop. In virtual time it takes no time at all. */
const MOST_BUSY_MS = 10;

interface Held<A> {
  readonly arrival: A;
  readonly bytes: number;
}

/** Holds arrivals back, in order, for as long as any fault wants them held. */
export class Hold<A extends Arrival> {
  private holders = 0;
  private held: Held<A>[] = [];
  private heldBytes = 0;

  constructor(
    private readonly clock: Clock,
    private readonly onward: (arrival: A) => void,
  ) {}

  pass(arrival: A): void {
    if (this.holders === 0) return this.onward(arrival);
    if (!isBatch(arrival)) return this.keep({ arrival, bytes: 0 });
    let bytes = 0;
    for (const message of arrival.messages) bytes += weightOf(message);
    const hasRoom = this.held.length < MOST_HELD && this.heldBytes + bytes <= MOST_HELD_BYTES;
    if (hasRoom) this.keep({ arrival, bytes });
  }

  /** Returns a function that lets go. */
  engage(): () => void {
    this.holders++;
    return () => {
      if (--this.holders === 0) this.release();
    };
  }

  private keep(one: Held<A>): void {
    this.held.push(one);
    this.heldBytes += one.bytes;
  }

  private release(): void {
    const { held, clock } = this;
    this.held = [];
    this.heldBytes = 0;
    const yieldAt = clock.now() + MOST_BUSY_MS;
    for (const one of held) {
      if (this.holders === 0 && clock.now() > yieldAt) clock.setTimer(this.engage(), 0);
      if (this.holders === 0) this.onward(one.arrival);
      else this.keep(one);
    }
  }
}
