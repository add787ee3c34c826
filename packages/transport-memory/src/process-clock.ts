import type { Clock } from '@cachetree/core';
import { Heap, LONGEST_TIMEOUT_MS, type Slot } from '@cachetree/core/internal';
import { ProcessTime } from './process-time.ts';
import { real } from './real-timers.ts';

/** Its rank is when it is due. */
type Timer = Slot<() => void>;

/** Nothing announces that a fake clock was advanced. */
const LOOK_EVERY_MS = 10;
/** An advance stops for this many timers, and leaps over the rest: a day has millions of ticks. */
const TIMERS_PER_ADVANCE = 384;
const MICROTASKS_PER_TURN = 1024;

const settled = Promise.resolve();

/** The memory network's own clock: real time, or a test runner's while its fake timers are on. */
export class ProcessClock implements Clock {
  /** The same clock for packets, whose delays are finer than `setTimeout` or a fake clock. */
  readonly fine: Clock = {
    now: () => this.now(),
    wallTime: () => this.wallTime(),
    setTimer: (callback, delayMs) =>
      delayMs < 1 ? this.soon(callback, delayMs) : this.setTimer(callback, delayMs),
  };
  private readonly time: ProcessTime;
  private readonly timers = new Heap<() => void>();
  private timersSet = 0;
  /** The earliest timer, for which the alarms are set. */
  private awaited: Timer | undefined;
  private alarm: NodeJS.Timeout | undefined;
  private cancelStop: (() => void) | undefined;
  /** Counts from when the fake clock was last seen at rest. */
  private fired = 0;
  private lookedAtMs = 0;
  private microtasks = 0;

  constructor(
    termMs: number,
    private readonly isUnref = false,
  ) {
    this.time = new ProcessTime(termMs, () => this.fireSoon());
  }

  now(): number {
    return this.time.now();
  }

  wallTime(): number {
    return Date.now();
  }

  setTimer(callback: () => void, delayMs: number): () => void {
    if (!(delayMs > 0)) return this.soon(callback, 0);
    const timer = this.timers.add(callback, this.now() + delayMs, this.timersSet++);
    if (timer === this.timers.first) this.setAlarms();
    // So short a wait, as after a refusal, is only there to let other work go first.
    if (delayMs <= 1 && this.time.standsStill)
      real.setTimeout(() => this.fire(timer), LOOK_EVERY_MS);
    return () => {
      this.timers.remove(timer);
      if (timer === this.awaited) this.setAlarms();
    };
  }

  /** While time stands still this takes a microtask, so that calls finish between two stops. */
  private soon(callback: () => void, delayMs: number): () => void {
    const dueMs = this.now() + delayMs;
    let isCancelled = false;
    // Each look takes a turn of the event loop, so timers and I/O go on meanwhile.
    const look = (): void => {
      if (isCancelled) return;
      if (this.now() >= dueMs || this.time.isFake) callback();
      else real.setImmediate(look);
    };
    if (this.time.standsStill && ++this.microtasks % MICROTASKS_PER_TURN) void settled.then(look);
    else real.setImmediate(look);
    return () => void (isCancelled = true);
  }

  private fireSoon(): void {
    void settled.then(() => this.fireDue());
  }

  private fireDue(): void {
    const { timers } = this;
    const nowMs = this.now();
    try {
      for (let due = timers.first; due && due.rank <= nowMs; due = timers.first) this.fire(due);
    } finally {
      this.setAlarms();
    }
  }

  private fire(timer: Timer): void {
    const { item: callback } = timer;
    const wasPending = this.timers.remove(timer);
    if (this.time.isFake) this.fired++;
    if (wasPending) callback();
  }

  private look(): void {
    const wallMs = this.wallTime();
    if (wallMs === this.lookedAtMs) this.fired = 0;
    this.lookedAtMs = wallMs;
    this.fireDue();
  }

  /** A real timer always, and a fake one as well, so that an advance stops at the right moment. */
  private setAlarms(): void {
    real.clearTimeout(this.alarm);
    this.cancelStop?.();
    this.cancelStop = undefined;
    this.awaited = this.timers.first;
    if (!this.awaited) return;
    const delayMs = Math.min(Math.ceil(this.awaited.rank - this.now()), LONGEST_TIMEOUT_MS);
    const realDelayMs = this.time.isFake ? LOOK_EVERY_MS : Math.max(delayMs, 1);
    this.alarm = real.setTimeout(() => this.look(), realDelayMs);
    if (this.isUnref) this.alarm.unref();
    if (this.time.standsStill && delayMs > 0 && this.fired < TIMERS_PER_ADVANCE)
      this.stopIn(delayMs);
  }

  private stopIn(delayMs: number): void {
    const fakeDate = Date;
    const stop = setTimeout(() => {
      this.cancelStop = undefined;
      this.fireSoon();
    }, delayMs);
    // A later fake clock might take this timer for one of its own.
    this.cancelStop = () => void (Date === fakeDate && clearTimeout(stop));
  }
}
