const QUIET_START_MS = 500;
const REDRAW_MS = 100;
const BAR_WIDTH = 24;
const CLEAR_LINE = '\r\x1b[K';

/** One line on standard error, if that is a terminal and the work takes a while. */
export class Progress {
  private nextDrawAt: number;
  private isShown = false;

  constructor(isWanted = true) {
    const canDraw = isWanted && process.stderr.isTTY && process.env['TERM'] !== 'dumb';
    this.nextDrawAt = canDraw ? performance.now() + QUIET_START_MS : Infinity;
  }

  /** Cheap enough to call at every step. `share` is from 0 to 1. */
  show(describe: () => string, share: number): void {
    if (this.nextDrawAt === Infinity || performance.now() < this.nextDrawAt) return;
    this.nextDrawAt = performance.now() + REDRAW_MS;
    this.isShown = true;
    const bar = '█'.repeat(Math.floor(share * BAR_WIDTH)).padEnd(BAR_WIDTH, '░');
    const line = `${bar} ${describe()}`.slice(0, (process.stderr.columns || 80) - 1);
    process.stderr.write(CLEAR_LINE + line);
  }

  clear(): void {
    if (this.isShown) process.stderr.write(CLEAR_LINE);
    this.isShown = false;
  }
}
