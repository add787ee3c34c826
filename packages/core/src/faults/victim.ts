import { Observable, type MonoTypeOperatorFunction } from 'rxjs';
import type { Clock } from '../ports/clock.ts';
import type { Batch } from '../protocol/messages.ts';
import type { Arrival, Role } from '../roles/role.ts';
import type { Interference } from '../runtime/environment.ts';
import type { MessageMatch } from './api.ts';
import { withCrashPoints, type Trap } from './crash-points.ts';
import { Hold } from './hold.ts';
import { batchFits, isBatch, oneMessageEach } from './matching.ts';
import { SkewedClock } from './skewed-clock.ts';

/** Waits for one message. It may drop it, or stall its way before it goes on. */
export interface Snare {
  readonly match: MessageMatch;
  readonly drops: boolean;
  spring(from: string): void;
}

/**
 * The faults that stand between the network and one role. All act on the receiving side, so they
 * are the same on every transport: cuts, then stalls, then single messages, then a pause.
 */
export class Victim implements Interference {
  readonly clock: SkewedClock;
  readonly traps = new Set<Trap>();
  readonly snares = new Set<Snare>();
  readonly pause: Hold<Arrival>;
  private readonly cuts = new Map<string, number>();
  private readonly stalls = new Map<string, Hold<Batch>>();
  private deliver: (arrival: Arrival) => void = () => undefined;

  constructor(clock: Clock) {
    this.clock = new SkewedClock(clock);
    this.pause = new Hold(this.clock, (arrival) => this.deliver(arrival));
  }

  readonly arrivals: MonoTypeOperatorFunction<Arrival> = (arrivals$) =>
    new Observable((subscriber) => {
      this.deliver = (arrival) => {
        if (this.traps.size === 0 || !isBatch(arrival)) return subscriber.next(arrival);
        for (const single of oneMessageEach(arrival)) subscriber.next(single);
      };
      return arrivals$.subscribe((arrival) => {
        if (!isBatch(arrival)) this.pause.pass(arrival);
        else if (!this.cuts.get(arrival.peer)) this.cross(arrival);
      });
    });

  wrap(role: Role): Role {
    return withCrashPoints(role, this.traps);
  }

  /** Each of these returns a function that ends the fault. */
  cut(from: string): () => void {
    const add = (count: number): void =>
      void this.cuts.set(from, (this.cuts.get(from) ?? 0) + count);
    add(1);
    return () => add(-1);
  }

  stall(from: string): () => void {
    const hold = this.stalls.get(from) ?? new Hold<Batch>(this.clock, (batch) => this.sift(batch));
    this.stalls.set(from, hold);
    return hold.engage();
  }

  private cross(batch: Batch): void {
    const hold = this.stalls.get(batch.peer);
    if (hold) hold.pass(batch);
    else this.sift(batch);
  }

  private sift(batch: Batch): void {
    if (this.snares.size === 0) return this.pause.pass(batch);
    const singles = oneMessageEach(batch);
    if (singles.length > 1) return singles.forEach((single) => this.cross(single));
    const snare = [...this.snares].find(({ match }) => batchFits(match, batch));
    if (!snare) return this.pause.pass(batch);
    this.snares.delete(snare);
    snare.spring(batch.peer);
    if (!snare.drops) this.cross(batch);
  }
}
