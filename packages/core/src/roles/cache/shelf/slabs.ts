const MOST_PER_SLAB = 64;

/**
 * Buffers of one size, cut from larger slabs. Allocated one by one, they would lie among
 * short-lived network buffers, and the holes between them would cost a quarter as much again.
 */
export class Slabs {
  /** The unused buffers of each slab that has any. A slab with none in use is let go. */
  private readonly unused = new Map<ArrayBufferLike, Buffer[]>();
  private inUse = 0;

  constructor(private readonly bufferBytes: number) {}

  take(): Buffer {
    const [slab, buffers] = this.unused.entries().next().value ?? this.addSlab();
    if (buffers.length === 1) this.unused.delete(slab);
    this.inUse++;
    return buffers.pop() as Buffer;
  }

  giveBack(buffer: Buffer): void {
    const slab = buffer.buffer;
    const buffers = this.unused.get(slab) ?? [];
    this.unused.set(slab, buffers);
    this.inUse--;
    const isWhollyUnused = buffers.push(buffer) * this.bufferBytes === slab.byteLength;
    // The last spare room is kept, or a cache on the edge of a slab would make one for every buffer.
    if (isWhollyUnused && this.unused.size > 1) this.unused.delete(slab);
  }

  private addSlab(): [ArrayBufferLike, Buffer[]] {
    const { bufferBytes } = this;
    const length = Math.min(Math.ceil((this.inUse + 1) / 8), MOST_PER_SLAB);
    const slab = new ArrayBuffer(length * bufferBytes);
    const buffers = Array.from({ length }, (_, at) =>
      Buffer.from(slab, at * bufferBytes, bufferBytes),
    );
    this.unused.set(slab, buffers);
    return [slab, buffers];
  }
}
