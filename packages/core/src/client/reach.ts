import type { Timing } from '../protocol/timing.ts';
import type { Host } from '../runtime/host.ts';

const LONGEST_SPIN_MS = 2;

/** What a client knows of its way to the tree. `dialer` is its embedded L2, or else itself. */
export class Reach {
  private loopTurn: { readonly askedAt: number; readonly done: Promise<void> } | undefined;

  constructor(
    private readonly dialer: Host,
    private readonly timing: Timing,
  ) {}

  get isConnected(): boolean {
    const { view, clock } = this.dialer;
    return view?.uplink?.parent !== undefined && (view.hits?.lease.isValid(clock.now()) ?? true);
  }

  /** After its start, and after a pause of its own, it has half a term to find out. */
  get isCutOff(): boolean {
    const { view, clock, wakeAt } = this.dialer;
    if (this.isConnected) return false;
    if (!view?.uplink) return true;
    const now = clock.now();
    const isWaking = view.uplink.parent !== undefined && now > wakeAt + this.timing.renewMs;
    return !isWaking && now >= view.uplink.awakeSince + this.timing.silenceMs;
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
