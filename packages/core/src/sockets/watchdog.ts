import { BATCH_BYTES } from './limits.ts';

/** A little over a term. The protocol has given up the link by then, so hanging up costs nothing. */
const LEAST_PATIENCE_TICKS = 4;
const MOST_PATIENCE_TICKS = 64;
const TICKS_TO_FORGET = 120;

export interface Line {
  /** Asks for a sign of life, which a peer gives even if it has nothing to say. */
  probe(): void;
  hangUp(): void;
}

/** What a watchdog has learnt about a peer, for the watchdog of the next connection. */
export class Patience {
  ticks = LEAST_PATIENCE_TICKS;
}

/**
 * Notices a connection that is open but leads nowhere, as when a proxy has lost its far side or
 * another process took this one's id. It counts ticks, not time, so that a pause of this process
 * is not held against the peer. Each hang-up doubles its patience, in case the peer is only slow.
 */
export class Watchdog {
  private isOwedAnswer = false;
  private unprobedBytes = 0;
  private silentTicks = 0;
  private promptTicks = 0;
  private timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly tickMs: number,
    private readonly line: Line,
    private readonly patience = new Patience(),
  ) {}

  start(): void {
    this.heard();
    this.timer = setInterval(() => this.tick(), this.tickMs).unref();
  }

  stop(): void {
    clearInterval(this.timer);
  }

  /** Probes among the frames show progress on a slow line, long before one sent behind them could. */
  sent(bytes: number): void {
    this.isOwedAnswer = true;
    this.unprobedBytes += bytes;
    if (this.unprobedBytes < BATCH_BYTES) return;
    this.unprobedBytes = 0;
    this.line.probe();
  }

  heard(): void {
    this.isOwedAnswer = false;
    this.silentTicks = 0;
  }

  private tick(): void {
    if (this.isOwedAnswer) this.silentTicks++;
    this.promptTicks = this.silentTicks > LEAST_PATIENCE_TICKS ? 0 : this.promptTicks + 1;
    if (this.promptTicks > TICKS_TO_FORGET) this.patience.ticks = LEAST_PATIENCE_TICKS;
    if (this.silentTicks > this.patience.ticks) {
      this.patience.ticks = Math.min(2 * this.patience.ticks, MOST_PATIENCE_TICKS);
      this.line.hangUp();
    } else if (this.silentTicks > 1) {
      this.line.probe();
    }
  }
}
