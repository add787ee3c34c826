export interface Timer {
  readonly dueMs: number;
  /** Breaks ties, so that timers due together fire in the order they were set. */
  readonly order: number;
  /** Cleared once the timer has fired or was cancelled. */
  callback: (() => void) | undefined;
}

const MIN_SWEEP = 1024;

function compare(a: Timer, b: Timer): number {
  return a.dueMs - b.dueMs || a.order - b.order;
}

/** A binary heap of timers. A cancelled one stays until it surfaces, or until they are most of it. */
export class TimerHeap {
  private timers: Timer[] = [];
  private added = 0;
  private cancelled = 0;

  add(dueMs: number, callback: () => void): Timer {
    const { timers } = this;
    const timer: Timer = { dueMs, order: this.added++, callback };
    let index = timers.length;
    while (index > 0) {
      const parentIndex = (index - 1) >> 1;
      const parent = timers[parentIndex] as Timer;
      if (parent.dueMs <= dueMs) break;
      timers[index] = parent;
      index = parentIndex;
    }
    timers[index] = timer;
    return timer;
  }

  cancel(timer: Timer): void {
    if (!timer.callback) return;
    timer.callback = undefined;
    if (++this.cancelled > MIN_SWEEP && this.cancelled * 2 > this.timers.length) {
      // A sorted array is a heap.
      this.timers = this.timers.filter(({ callback }) => callback).sort(compare);
      this.cancelled = 0;
    }
  }

  /** Removes the earliest timer that was not cancelled. */
  take(): Timer | undefined {
    return this.peek() && this.pop();
  }

  /** The earliest timer that was not cancelled. */
  peek(): Timer | undefined {
    for (; this.timers[0] && !this.timers[0].callback; this.cancelled--) this.pop();
    return this.timers[0];
  }

  private pop(): Timer | undefined {
    const { timers } = this;
    const first = timers[0];
    const last = timers.pop();
    if (!last || last === first) return first;
    let index = 0;
    for (let child = 1; child < timers.length; child = index * 2 + 1) {
      const right = child + 1;
      if (right < timers.length && compare(timers[right] as Timer, timers[child] as Timer) < 0) {
        child = right;
      }
      const earlier = timers[child] as Timer;
      if (compare(last, earlier) < 0) break;
      timers[index] = earlier;
      index = child;
    }
    timers[index] = last;
    return first;
  }
}
