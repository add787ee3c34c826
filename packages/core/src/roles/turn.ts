import { map, tap, type MonoTypeOperatorFunction, type OperatorFunction } from 'rxjs';
import type { Timing } from '../protocol/timing.ts';
import type { Notice } from './notice.ts';
import type { Arrival, Effect, Input, Output } from './role.ts';

/** The handling of one input: the time at which it happens, and the effects gathered so far. */
export class Turn {
  now = 0;
  wallTime = 0;
  /** Counts turns, so that a link can tell whether its last batch has already left. */
  serial = 0;
  private effects: Effect[] = [];
  private wakeAt = Infinity;
  private promisedWakeAt = Infinity;

  constructor(readonly timing: Timing) {}

  emit(effect: Effect): void {
    this.effects.push(effect);
  }

  notice(notice: Notice): void {
    this.emit({ type: 'notice', notice });
  }

  /** Asks for a tick by `at`. Each tick forgets all such wishes, so those still due ask again. */
  wakeBy(at: number): void {
    if (at < this.wakeAt) this.wakeAt = at;
  }

  begin({ now, wallTime, arrival }: Input): Arrival {
    this.now = now;
    this.wallTime = wallTime;
    if (arrival.type === 'tick') {
      this.promisedWakeAt = Infinity;
      this.wakeAt = now + this.timing.renewMs;
    }
    return arrival;
  }

  end(): Output {
    if (this.wakeAt < this.promisedWakeAt) {
      this.promisedWakeAt = this.wakeAt;
      this.emit({ type: 'wake', at: this.wakeAt });
    }
    const output = this.effects;
    this.effects = [];
    this.serial++;
    return output;
  }
}

// The stages from which every role's pipeline is built.

export function beginTurn(turn: Turn): OperatorFunction<Input, Arrival> {
  return map((input) => turn.begin(input));
}

export function on<T extends Arrival['type']>(
  type: T,
  handle: (arrival: Extract<Arrival, { type: T }>) => void,
): MonoTypeOperatorFunction<Arrival> {
  return tap((arrival) => {
    if (arrival.type === type) handle(arrival as Extract<Arrival, { type: T }>);
  });
}

export function always(handle: () => void): MonoTypeOperatorFunction<Arrival> {
  return tap(handle);
}

export function endTurn(turn: Turn): OperatorFunction<Arrival, Output> {
  return map(() => turn.end());
}
