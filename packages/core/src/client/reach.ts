import type { Timing } from '../protocol/timing.ts';
import type { Host } from '../runtime/host.ts';

const LONGEST_SPIN_MS = 2;

/** What a client knows of its way to the tree. `dialer` is its embedded L2, or else itself. */
export class Reach {
  /** Until then a first attach may still be on its way. */
  private readonly graceEndsAt: number;
  private loopTurn: { readonly askedAt: number; readonly done: Promise<void> } | undefined;

  constructor(
    private readonly dialer: Host,
    timing: Timing,
  ) {
    this.graceEndsAt = dialer.clock.now() + timing.silenceMs;
  }

  get isConnected(): boolean {
    const { view, clock } = this.dialer;
    return view?.uplink?.parent !== undefined && (view.hits?.lease.isValid(clock.now()) ?? true);
  }

  get isCutOff(): boolean {
    return !this.isConnected && this.dialer.clock.now() >= this.graceEndsAt;
  }

  /**
   * A call that is cut off sends nothing. A loop of them would never leave the microtask queue, and
   * so never hear that the tree is back.
   */
  async letLoopTurn(): Promise<void> {
    const { clock } = this.dialer;
    this.loopTurn ??= {
      askedAt: clock.now(),
      done: new Promise((resolve) => clock.setTimer(() => resolve((this.loopTurn = undefined)), 0)),
    };
    if (clock.now() > this.loopTurn.askedAt + LONGEST_SPIN_MS) await this.loopTurn.done;
  }
}
