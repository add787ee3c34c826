/** Lets work through, in order, while less than a number of bytes is under way. */
export class ByteGate {
  private bytes = 0;
  private readonly waiting = new Set<{ readonly bytes: number; enter(): void }>();

  constructor(private readonly limitBytes: number) {}

  async pass<T>(bytes: number, work: () => Promise<T>): Promise<T> {
    if (this.bytes < this.limitBytes) this.bytes += bytes;
    else await new Promise<void>((enter) => this.waiting.add({ bytes, enter }));
    try {
      return await work();
    } finally {
      this.leave(bytes);
    }
  }

  private leave(bytes: number): void {
    this.bytes -= bytes;
    for (const next of this.waiting) {
      if (this.bytes >= this.limitBytes) return;
      this.waiting.delete(next);
      this.bytes += next.bytes;
      next.enter();
    }
  }
}
