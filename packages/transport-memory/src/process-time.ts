import { isRealDate, real } from './real-timers.ts';

/** A test that checks the moment before a timeout needs time to stand still for a while. */
const RUN_ON_AFTER_MS = 100;

/**
 * Monotonic time that follows a fake `Date` while there is one, and real time otherwise. It only
 * ever adds steps, so neither a change of source nor a `Date` that is set back can prolong a lease.
 */
export class ProcessTime {
  /** Whether `Date` was fake at the last reading. */
  isFake = false;
  private source: DateConstructor | undefined;
  /** How far this time is ahead of real time. */
  private offsetMs = 0;
  /** Both sources, as they were when a fake one was last read. */
  private readRealMs = 0;
  private readFakeMs = 0;
  private nowMs = 0;
  private runsOnFromMs = -Infinity;

  constructor(
    private readonly termMs: number,
    /** Called, inside `now`, when time has leapt or changed its source. */
    private readonly onLeap: () => void,
  ) {}

  /** With only `Date` faked, timers still run, and so must time. */
  get standsStill(): boolean {
    return this.isFake && setTimeout !== real.setTimeout;
  }

  now(): number {
    if (Date !== this.source) this.changeSource();
    return this.isFake ? this.follow(Date.now()) : real.now() + this.offsetMs;
  }

  private changeSource(): void {
    // Either source may have been advanced since it was last read.
    const wallMs = (this.source ?? Date).now();
    const nowMs = this.isFake ? this.follow(wallMs) : real.now() + this.offsetMs;
    if (this.isFake) this.offsetMs = nowMs - real.now();
    this.source = Date;
    this.isFake = !isRealDate(Date);
    // Whole milliseconds add up exactly, so an advance by a ttl or a timeout does reach it.
    this.nowMs = Math.ceil(nowMs);
    this.readRealMs = Math.floor(real.now());
    this.readFakeMs = wallMs;
    this.onLeap();
  }

  private follow(fakeMs: number): number {
    const realMs = Math.floor(real.now());
    const { standsStill } = this;
    const passedMs = standsStill ? this.runOnMs(realMs) : realMs - this.readRealMs;
    const leapMs = fakeMs - this.readFakeMs;
    this.readRealMs = realMs;
    this.readFakeMs = fakeMs;
    if (leapMs > this.termMs / 4) this.runsOnFromMs = realMs + RUN_ON_AFTER_MS;
    // A fake Date that runs by itself may turn over a millisecond before real time does.
    const hasLeapt = leapMs > (standsStill ? passedMs : passedMs + 1);
    if (hasLeapt) this.onLeap();
    return (this.nowMs += hasLeapt ? leapMs : passedMs);
  }

  /**
   * A leap can end links and leave their leases running, which a critical write must wait out.
   * Nobody will advance the clock for that, so real time counts for one term.
   */
  private runOnMs(realMs: number): number {
    const fromMs = Math.max(this.readRealMs, this.runsOnFromMs);
    return Math.max(0, Math.min(realMs, this.runsOnFromMs + this.termMs) - fromMs);
  }
}
