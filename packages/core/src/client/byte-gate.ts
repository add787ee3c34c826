/** Starts work, in order, while less than a number of bytes is under way. */
export class ByteGate {
  private bytes = 0;
  private readonly waiting = new Set<() => void>();

  constructor(private readonly limitBytes: number) {}

  /** Work that waits has made nothing yet. Once started, it calls `hold` before it first awaits. */
  pass<T>(work: (hold: (bytes: number) => void) => Promise<T>): Promise<T> {
    return new Promise((resolve) => {
      this.waiting.add(() => {
        let held = 0;
        const working = work((bytes) => (this.bytes += held = bytes));
        resolve(working.finally(() => this.release(held)));
      });
      this.release(0);
    });
  }

  private release(bytes: number): void {
    this.bytes -= bytes;
    for (const start of this.waiting) {
      if (this.bytes >= this.limitBytes) return;
      this.waiting.delete(start);
      start();
    }
  }
}
